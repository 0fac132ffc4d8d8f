"""Repair and sampling of the region that the constraints on inputs leave."""

import numpy as np
import pytest
from scipy import stats

import optfw as of

UNIT = [of.Real("w", 0, 1, size=6)]
METAL = of.Choice("metal", ["steel", "brass", "wood"])
CASES = {
    "simplex": (UNIT, ["sum(w) == 1"]),
    "large simplex": ([of.Real("w", 0, 1, size=80)], ["sum(w) == 1", "w[0] >= 2 * w[1]"]),
    "two planes": (UNIT, ["sum(w) == 2", "w[0] - 3 * w[1] == 0", "w[2] + w[3] <= 0.1"]),
    "band": (UNIT, ["sum(w) == 1 +- 0.001"]),
    "sphere and plane": (UNIT, ["norm(w) == 1", "sum(w) == 1.8"]),
    "thin shell": (UNIT, ["0.999 <= sum(w^2) <= 1"]),
    "small ball": (UNIT, ["sum((w - 0.3)^2) - 0.0001 <= 0"]),
    "strict order": ([of.Real("w", 0, 1, size=25)], ["diff(w) > 0"]),
    "whole order": ([of.Integer("w", 1, 25, size=10)], ["diff(w) > 0"]),
    "whole sum": ([of.Integer("w", 0, 40, size=8)], ["sum(w) == 37"]),
    "coins": ([of.Integer("w", 0, 90, size=3)], ["7 * w[0] + 11 * w[1] + 13 * w[2] == 400"]),
    "stock": ([of.Discrete("w", [1, 2, 5, 10, 20, 50], size=7)], ["sum(w) == 40"]),
    "decades": ([of.Real("w", 1e-6, 1e3, log=True, size=3)], ["w[0] * w[1] * w[2] == 2"]),
    "mixed": (
        [*UNIT, of.Integer("n", 1, 30), METAL],
        ["n * sum(w) * {'steel': 7.8, 'brass': 8.5, 'wood': 0.001}[metal] == 20", "n >= 9 * w[0]"],
    ),
    "conditional": (
        [*UNIT, METAL, of.Real("t", 0, 50, when="metal == 'steel'")],
        ["sum(w) + t == 1"],
    ),
    "permutation": (
        [*UNIT, of.Permutation("jobs", [1, 2, 3, 4, 5, 6])],
        ["diff(jobs[:4]) > 0", "sum(w * jobs) == 4"],
    ),
    "steps": (UNIT, ["floor(10 * w[0]) + floor(10 * w[1]) == 3", "sum(w) <= 2"]),
}


def declared(variables, rules):
    constraints = {f"c{k}": rule for k, rule in enumerate(rules)}
    return of.Problem(
        "p", variables=variables, outputs={"f": "sum(w)"}, minimize="f", constraints=constraints
    )


@pytest.mark.parametrize("name", CASES)
def test_every_design_is_brought_inside_and_they_stay_apart(name):
    problem, rng = declared(*CASES[name]), np.random.default_rng(1)
    x = problem.space.sample(60, rng)
    for found in (problem.region.repair(x), problem.region.spread(x, rng)):
        assert problem.compiled.admissible(found).all()
        assert np.array_equal(problem.space.snap(found), found)
        assert len(np.unique(found, axis=0)) >= 20
        assert np.array_equal(problem.region.repair(found), found)


def test_repair_is_the_projection():
    simplex = declared([of.Real("w", 0, 1, size=3)], ["sum(w) == 1"]).region
    repaired = simplex.repair(np.array([[0.9, 0.7, 0.1], [0.5, 0.3, 0.20003]]))
    assert repaired[0] == pytest.approx([0.6, 0.4, 0])
    assert repaired.sum(axis=1) == pytest.approx(1, abs=1e-13)
    ordered = declared([of.Real("w", 0, 1, size=4)], ["diff(w) >= 0"]).region
    assert ordered.repair(np.array([[0.1, 0.8, 0.3, 0.4]]))[0] == pytest.approx(
        [0.1, 0.5, 0.5, 0.5]
    )


@pytest.mark.parametrize(
    ("rule", "size", "first"),
    [
        ("sum(w) == 1", 6, stats.beta(1, 5)),
        ("diff(w) >= 0", 7, stats.beta(1, 7)),
        ("sum(w) <= 1", 2, stats.beta(1, 2)),
    ],
)
def test_samples_are_uniform_in_the_region(rule, size, first):
    problem, rng = declared([of.Real("w", 0, 1, size=size)], [rule]), np.random.default_rng(0)
    x = problem.region.spread(problem.space.sample(500, rng), rng)
    assert stats.kstest(x[:, 0], first.cdf).statistic < 0.1


def test_designs_stay_where_nothing_is_admissible():
    problem = declared(UNIT, ["sum(w) == 7"])
    x = problem.space.sample(5, np.random.default_rng(0))
    assert np.array_equal(problem.region.repair(x), x)
