"""A quick, seeded part of the benchmark suites: a loss of quality in auto fails here."""

from pathlib import Path

import moocore
import numpy as np
import pytest

import optfw as of


@pytest.fixture
def cases(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks" / "quality")
    from kinds import CASES

    return CASES


@pytest.mark.parametrize(
    ("name", "budget", "error"),
    [("g5", 200, 1e-5), ("hs71", 200, 1e-5), ("g10", 400, 1e-5), ("ellipsoid", 600, 1e-5)],
)
def test_one_objective_gets_five_digits(cases, name, budget, error):
    case = cases[name]
    best = of.optimize(case.build(), budget=budget).front["f1"].min()
    assert best == pytest.approx(case.optimum, rel=error, abs=error)


def test_a_kinked_objective_gets_two_digits(cases):
    assert of.optimize(cases["absolute_sum"].build(), budget=3000).front["f1"].min() < 1e-2


def test_a_concave_front_of_60_variables_is_found_to_1_percent(cases):
    front = of.optimize(cases["zdt2_inside"].build(), budget=4500).front[["f1", "f2"]]
    assert moocore.hypervolume(front.to_numpy(), ref=1.1) > 0.99 * (1.21 - 2 / 3)


def test_a_front_with_two_equalities_is_found_to_1_percent(cases):
    first, second = (v.ravel() for v in np.meshgrid(*[np.geomspace(0.1, 8, 300)] * 2))
    between = (np.sqrt(1 + 4 * first) - 1) / (2 * first)
    left = (np.sqrt(1 + 6 * second * between) - 1) / (3 * second)
    exact = np.column_stack([first + 1.3 * second, left])
    front = of.optimize(cases["two_reactors"].build(), budget=400).front[["f1", "f2"]].to_numpy()
    found, best = (moocore.hypervolume(f, ref=exact.max(axis=0)) for f in (front, exact))
    assert found > 0.99 * best
