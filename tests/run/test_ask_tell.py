import pytest

import optfw as of
from optfw.drivers import NSGA2

OUTPUTS = ["mass", "deflection", "stress"]


@pytest.fixture
def lab(cantilever):
    return cantilever.replace(model=None, returns=OUTPUTS)


def test_telling_in_any_order_over_several_sittings_equals_optimize(cantilever, lab, tmp_path):
    settings = {"driver": NSGA2(6), "budget": 25}
    while True:
        with of.AskTell(lab, **settings, out=tmp_path) as search:
            if search.done:
                break
            search.tell(cantilever.evaluate(search.ask().iloc[::-1].head(4))[OUTPUTS])
    assert search.ask().empty
    assert of.load(tmp_path).evaluations.equals(of.optimize(cantilever, **settings).evaluations)


def test_a_reported_failure_is_data(lab):
    with of.AskTell(lab, "sobol", budget=1) as search:
        search.tell({0: {"error": "the specimen slipped"}})
    assert search.result().evaluations["error"].tolist() == ["the specimen slipped"]


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ({9: {}}, "9 is not awaited"),
        ({0: {"mass": 1, "deflection": 1}}, "no value is given for stress"),
        ({0: {"mas": 1}}, "did you mean 'mass'"),
        ({0: {"mass": "heavy", "deflection": 1, "stress": 1}}, "must be a number"),
        ({0: {"height": 20.0}}, "50.0 was asked for"),
    ],
)
def test_a_wrong_result_records_nothing(lab, results, message):
    with of.AskTell(lab, "sobol", budget=5) as search:
        with pytest.raises(of.InputError, match=message):
            search.tell(results)
        assert search.ask().index.tolist() == [0]


def test_optimize_needs_a_model(lab):
    with pytest.raises(of.InputError, match="through AskTell"):
        of.optimize(lab)


def test_settings_may_come_back_rounded():
    rig = of.Problem("r", variables=[of.Real("x", -1, 1)], returns=["f"], minimize="f")
    with of.AskTell(rig, "sobol", budget=1, initial=[{"x": 0.0123}]) as search:
        designs = search.ask().assign(f=1.0)
        for wrong in (1.02, "0,012"):
            with pytest.raises(of.InputError, match=r"0\.0123 was asked for"):
                search.tell(designs.assign(x=wrong))
        search.tell(designs.round(3))
    assert search.result().evaluations["x"].tolist() == [0.0123]
