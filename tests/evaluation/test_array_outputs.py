import shutil

import numpy as np
import pytest

import optfw as of
from optfw.evaluation import array_outputs
from optfw.evaluation.constraint_rows import ConstraintRows, governing_elements
from optfw.run import evaluation_log

LOADS = np.array([1.0, -4.0, 2.0])


def stresses(a):
    return {"mass": a.sum(axis=-1), "stress": LOADS / a}


def bars(model=stresses, **changes):
    arguments = {
        "variables": [of.Real("a", 0.5, 5, size=3)],
        "minimize": "mass",
        "constraints": {"strength": "abs(stress) <= 2"},
    }
    return of.Problem("bars", model, **arguments | changes)


def curve(x):
    if x > 0.9:
        raise ValueError("no mesh")
    return {"f": x, "curve": x * np.arange(2 + int(5 * x))}


def curved(model=curve, **changes):
    return of.Problem("c", model, variables=[of.Real("x", 0, 1)], minimize="f", **changes)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_margins_are_those_of_the_worst_element(vectorized, count):
    a = np.array([[1, 2, 1], [0.25, 1, 4], [2, 8, 0.4], [1, 1, 1]])[:count]
    problem = bars(vectorized=vectorized, outputs={"last": "stress[-1]", "ratio": "stress / 2"})
    rows = problem.evaluate([{"a": row} for row in a])
    assert rows["margin.strength"].tolist() == (2 - abs(LOADS / a).max(axis=1)).tolist()
    assert rows["last"].tolist() == (2 / a[:, 2]).tolist()
    assert "stress" not in rows and "ratio" not in rows


def test_a_square_batch_is_never_read_by_the_wrong_axis():
    def model(x):
        return {"f": x, "s": np.outer(x, [1, 2, 3]), "limit": np.array([9.0, 9.0, 1.0])}

    problem = curved(model, vectorized=True, constraints={"c": "s <= limit"})
    designs = [{"x": x} for x in (0, 0.25, 1)]
    assert problem.evaluate(designs)["margin.c"].tolist() == [1, 0.25, -2]
    turned = problem.replace(model=lambda x: {**model(x), "s": np.outer([1, 2, 3], x)})
    assert all("one row for each design" in error for error in turned.evaluate(designs).error)


@pytest.mark.parametrize(
    ("stress", "rule", "word"),
    [
        ([1, np.nan, 1], "stress <= 2", "NaN at stress[1]"),
        ([1, None, 1], "max(stress) <= 2", "NaN"),
        (None, "diff(stress) <= 2", "no output"),
        (np.nan, "stress[1:] <= 2", "NaN"),
        ([], "stress <= 2", "without elements"),
        (["a", "b"], "stress <= 2", "real numbers"),
        ([1, 1], "stress[2] <= 2", "no element 2"),
        ([1, 1], "stress <= a", "2 and 3"),
        ([[1, 1], [1, 1]], "abs(stress)[0] <= 2", "one axis"),
    ],
)
def test_a_bad_array_fails_its_design_alone(stress, rule, word):
    def model(a):
        return {"mass": 1.0, "stress": stress if a[0] == 1 else [0.0, 1.0, 0.5]}

    rows = bars(model, constraints={"c": rule}).evaluate([{"a": 2}, {"a": 1}, {"a": 3}])
    assert rows.status.tolist() == ["ok", "failed", "ok"] and word in rows.error[1]


def test_an_objective_must_be_one_number():
    assert "not an array of 3" in bars(minimize="stress").evaluate()["error"]


def test_a_robust_margin_is_the_worst_of_elements_and_corners():
    problem = bars(tolerances={"a": 0.5}, robust=True)
    assert problem.evaluate({"a": [1, 1.5, 2]})["margin.strength"] == -2


def test_drivers_see_every_element_even_after_a_failed_start():
    def model(a):
        return stresses(a) if a[0] < 4 else 1 / 0

    problem = bars(model, constraints={"c": "-2 <= stress <= 4", "m": "mass <= 10"})
    rows = ConstraintRows(problem)
    early = rows(problem.evaluator(np.full((1, 3), 5.0)))
    batch = problem.evaluator(np.array([[1.0, 1, 2], [5, 5, 5]]))
    table = rows(batch)
    assert table[0].tolist() == [-1.5, 1, -1.5, -0.75, -2, -0.75, -0.6]
    assert np.isnan(table[1]).all() and rows.widened(early).shape == (1, 7)
    assert rows.owners.tolist() == [0] * 6 + [1]
    assert governing_elements(problem, batch)[0] == {"c": "stress[1]"}


@pytest.mark.parametrize(
    ("rule", "element"),
    [
        ("2 * a[1:] <= 9", "a[2]"),
        ("diff(a) >= 0", "diff(a)[0]"),
        ("limit <= stress / sum(a)", "stress[1]"),
        ("max(a) <= 9", None),
    ],
)
def test_the_governing_element_has_the_users_index(rule, element):
    problem = bars(constraints={"c": rule}, parameters={"limit": [0, 0, 0]})
    batch = problem.evaluator(np.array([[2.0, 1, 3]]))
    assert governing_elements(problem, batch)[0].get("c") == element


def assert_curves(result):
    assert result.evaluations.status.eq("failed").any()
    for row, design in result.evaluations.iterrows():
        if design.status == "failed":
            with pytest.raises(of.InputError, match="no mesh"):
                result.array("curve", row)
        else:
            assert result.array("curve", row).tolist() == curve(design.x)["curve"].tolist()
            assert result.array("twice", design).tolist() == (2 * curve(design.x)["curve"]).tolist()


def test_curves_of_unequal_length_survive_a_kill_and_a_resume(tmp_path):
    calls = []

    def model(x):
        calls.append(x)
        if len(calls) == 15:  # what a kill would leave
            shutil.copytree(tmp_path / "run", tmp_path / "killed")
        return curve(x)

    problem = curved(model, outputs={"twice": "2 * curve"}, constraints={"c": "twice <= 4"})
    whole = of.optimize(problem, "sobol", budget=20, out=tmp_path / "run")
    assert list(whole.evaluations)[:3] == ["x", "f", "margin.c"]
    assert_curves(whole)
    assert_curves(of.load(tmp_path / "run"))
    assert_curves(of.load(tmp_path / "killed"))
    of.optimize(problem, "sobol", budget=30, out=tmp_path / "killed", same_model=True)
    assert_curves(of.load(tmp_path / "killed"))
    assert list(of.load(tmp_path / "killed").evaluations) == list(whole.evaluations)


def test_curves_of_a_vectorized_model_and_their_shared_axis():
    def model(x):
        t = np.arange(3.0)
        y = np.outer(x, t)
        return {"f": x, "t": t, "y": y, "ragged": [t[: 2 + (v > 0.5)] for v in x], "all": y.sum(0)}

    result = of.optimize(curved(model, vectorized=True), "grid")
    last = result.evaluations.index[-1]
    for name in ("t", "y", "ragged"):
        assert result.array(name, last).tolist() == [0, 1, 2]
    assert len(result.array("ragged", 0)) == 2 and "all" not in result.rows.batch.arrays


def test_told_arrays():
    with of.AskTell(bars(None, returns=["mass", "stress"]), "sobol", budget=2) as search:
        while not search.done:
            search.tell({n: {"mass": 1, "stress": [1, -3, 0]} for n in search.ask().index})
    assert search.result().evaluations["margin.strength"].tolist() == [-1, -1]
    assert search.result().array("stress", 1).tolist() == [1, -3, 0]


def test_too_large_an_array_is_judged_but_not_kept(tmp_path):
    def model(x):
        field = np.full(array_outputs.MOST_NUMBERS + 1, x)
        return {"f": x, "field": field, "other": field}

    problem = curved(model, constraints={"c": "field <= 2"})
    of.optimize(problem, "sobol", budget=1, initial={"x": 0.5}, out=tmp_path)
    result = of.load(tmp_path)
    assert result.evaluations["margin.c"][0] == 1.5
    for name in ("field", "other"):
        with pytest.raises(of.InputError, match="too large"):
            result.array(name, 0)


def test_a_full_run_keeps_the_arrays_of_its_front_and_baseline(monkeypatch):
    monkeypatch.setattr(evaluation_log, "MOST_IN_A_RUN", 40)
    result = of.optimize(curved(baselines={"old": {"x": 0.5}}), "sobol", budget=40)
    assert sum(map(array_outputs.size, result.rows.batch.arrays["curve"])) <= 40
    assert len(result.array("curve", "old")) == 4
    assert len(result.array("curve", result.front.index[0])) == 2
