"""What the summary says of rows that may mislead, and conditions on array outputs."""

import itertools

import numpy as np
import pytest

import optfw as of


def line(model, **more):
    more = {"minimize": "x", **more}
    return of.Problem("line", model, variables=[of.Real("x", 1, 9)], **more)


@pytest.mark.parametrize(
    ("scale", "rule", "warns"),
    [
        (1e-7, "h == 0", True),
        (1e-7, "h == goal", True),
        (1e-7, "h == 0 +- 1e-12", False),
        (1e-7, "h == 1e-7", False),
        (1.0, "h == 0", False),
    ],
)
def test_an_equality_whose_tolerance_swallows_its_values_is_named(scale, rule, warns):
    problem = line(
        lambda x: {"h": (x - 3) * scale}, constraints={"c": rule}, parameters={"goal": 0}
    )
    assert ("State a tolerance" in of.optimize(problem, "sobol", budget=8).summary()) == warns


def test_failures_before_the_first_success_point_to_retry():
    calls = itertools.count()
    late = line(lambda x: {"f": x / (next(calls) >= 4)}, minimize="f")
    assert "first 4 evaluations failed" in of.optimize(late, "sobol", budget=12).summary()
    partial = line(lambda x: {"f": x / (x > 5)}, minimize="f")
    assert "retry" not in of.optimize(partial, "sobol", budget=12).summary()


def rod(x):
    return {"stress": np.array([10, 40]) / x, "curve": np.arange(int(x) + 1.0), "sag": 1 / x}


@pytest.mark.parametrize(
    ("condition", "least"),
    [("max(stress) <= 8", 5), ("stress <= 8", 5), ("stress[0] * 2 <= 5", 4), ("curve[6] > 0", 6)],
)
def test_pick_and_stop_when_read_array_outputs(condition, least):
    problem = line(rod, constraints={"stiff": "sag <= 0.5", "strong": "stress <= 30"})
    result = of.optimize(problem, "sobol", budget=16)
    x = result.evaluations["x"]
    assert result.pick(where=condition)["row"] == x[x >= least].idxmin()
    stopped = of.optimize(problem, "sobol", budget=64, stop_when=condition)
    assert stopped.record["stopped_by"]["row"] == (x >= least).idxmax()
