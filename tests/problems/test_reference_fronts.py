"""The stored reference fronts are feasible, true to their models, and free of outliers."""

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.evaluation.table import minimized
from optfw.problem.constraint import ROUNDING


@pytest.fixture
def reference(repository):
    def read(name):
        problem = of.load_study(repository / f"studies/{name}.toml").problem
        return problem, pd.read_csv(repository / f"results/reference/fronts/{name}.csv")

    return read


@pytest.mark.parametrize("name", [*of.list_problems(), "harvester-linkage-stress"])
def test_every_design_is_feasible_and_none_dominates_another(name, reference):
    problem, stored = reference(name)
    found = problem.evaluate(stored[list(problem.space.names)])
    points = minimized(problem, found)
    assert found["feasible"].all()
    np.testing.assert_allclose(points, minimized(problem, stored), rtol=1e-5, atol=1e-9)
    gains, rounding = points[:, None] - points, ROUNDING * np.abs(points[:, None])
    assert not ((gains >= -rounding).all(axis=2) & (gains > rounding).any(axis=2)).any()


def test_no_other_speed_gives_a_spindle_a_clearly_higher_removal_rate(reference):
    problem, stored = reference("spindle-chatter")
    speeds = pd.DataFrame({"spindle_speed": np.linspace(8000, 18000, 21)})
    designs = stored[list(problem.space.names)].drop(columns="spindle_speed")
    found = problem.evaluate(designs.merge(speeds, how="cross"))
    rates = found["removal_rate"].where(found["feasible"], 0).to_numpy().reshape(len(stored), -1)
    assert (rates.max(axis=1) <= 1.01 * stored["removal_rate"]).all()


def test_the_harvesters_stress_limit_binds(reference):
    problem, stored = reference("harvester-linkage-stress")
    stress = problem.evaluate(stored[list(problem.space.names)])["rocker_stress"]
    assert stress.max() == pytest.approx(237, rel=0.01)
