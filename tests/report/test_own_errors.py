"""Verdicts and error bars follow the error of each prediction, not the fit's typical one."""

import pytest

import optfw as of
from optfw.report.baseline import against_baseline
from optfw.report.limits import constraint_limits


def run(own, typical, **more):
    """The best design gains 1 on the baseline, and has the error `own`."""

    def model(x):
        return {"y": x, "z": x, "prediction_error.y": 0.01 + (own - 0.01) * x}

    problem = of.Problem(
        "fit",
        model,
        variables=[of.Discrete("x", [0, 1])],
        maximize="y",
        constraints={"most": "y <= 1.5"},
        predicted={"y": typical},
        baselines={"today": {"x": 0}},
        **more,
    )
    return of.optimize(problem, "grid")


@pytest.mark.parametrize(("own", "typical"), [(3.0, 0.1), (0.1, 3.0)])
def test_the_designs_own_error_decides(own, typical):
    result = run(own, typical)
    choice = result.pick()
    verdict = against_baseline(result, choice["design"], "today")
    assert ("within the fit's error" in verdict.text) == (own > 1) == (verdict.tone != "good")
    assert constraint_limits(result, choice["row"])[0].error == pytest.approx(own)
    star = next(t for t in result.plot(x="x", y="y").data if t.meta["group"] == "recommended")
    assert star.error_y.value == pytest.approx(own)
    traded = run(own, typical, minimize="z").pick("weights", weights={"z": 1})
    assert ("within the fit's error" in traded.text) == (own > 1)
