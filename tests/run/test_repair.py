"""Constraints on inputs in a run: what a driver is told, and what the budget buys."""

from dataclasses import dataclass

import numpy as np
import pytest

import optfw as of
from optfw.drivers import Driver, Search

TOLD = []


class _Blind(Search):
    batch_size = 8

    def __init__(self, task, exact):
        self.task, self.exact = task, exact

    def ask(self, n):
        self.asked = self.task.space.sample(n, self.task.rng)
        return self.asked

    def tell(self, batch):
        TOLD.append((self.asked, batch))


@dataclass(frozen=True)
class Blind(Driver):
    """It knows nothing of constraints."""

    name = "blind"
    out_of_order = True
    exact: bool = False

    def start(self, task):
        TOLD.clear()
        return _Blind(task, self.exact)


def blend(rule="sum(w) == 1", **more):
    return of.Problem(
        "blend",
        lambda w: {"cost": w @ [1, 2, 3]},
        variables=[of.Real("w", 0, 1, size=3)],
        minimize="cost",
        constraints={"rule": rule},
        **more,
    )


def test_a_driver_is_told_what_was_evaluated_row_for_row():
    result = of.optimize(blend("sum(w) <= 1.5"), Blind(), budget=40)
    assert result.evaluations["feasible"].sum() == 40
    for asked, batch in TOLD:
        inside = asked.sum(axis=1) <= 1.5
        assert np.array_equal(batch.x[inside], asked[inside])
        assert batch.objectives[:, 0] == pytest.approx(batch.x @ [1, 2, 3])
    on_border = [np.isclose(batch.x.sum(axis=1), 1.5).sum() for _, batch in TOLD]
    assert on_border[0] == 0 < on_border[-1]


def test_exact_designs_are_left_alone():
    result = of.optimize(blend(), Blind(exact=True), budget=16)
    assert all(np.array_equal(asked, batch.x) for asked, batch in TOLD)
    assert result.front.empty


@pytest.mark.parametrize("driver", ["sobol", "evolve", "nsga2"])
def test_a_linear_equality_is_exact_and_an_extended_run_equals_a_whole_one(driver, tmp_path):
    whole = of.optimize(blend(), driver, budget=130).evaluations
    assert whole.filter(like="w[").sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-12)
    of.optimize(blend(), driver, budget=50, out=tmp_path)
    longer = of.optimize(blend(), driver, budget=130, out=tmp_path, same_model=True)
    assert longer.evaluations.equals(whole)


@pytest.mark.parametrize("driver", ["sobol", "evolve", Blind()])
def test_an_asynchronous_run_is_repaired_too(driver):
    result = of.optimize(blend(), driver, budget=24, asynchronous=True)
    assert result.evaluations["feasible"].sum() == 24


def test_the_run_ends_when_the_admissible_designs_are_used_up():
    problem = blend("sum(w) == 3").replace(variables=[of.Integer("w", 0, 9, size=3)])
    result = of.optimize(problem, Blind(), budget=100)
    assert len(result.evaluations) == result.evaluations["feasible"].sum() == 10
    assert "All designs that meet" in result.summary()


def test_an_impossible_rule_is_named():
    assert "breaks rule" in of.optimize(blend("sum(w) >= 4"), "evolve", budget=20).summary()


class _Bookkeeper(Search):
    batch_size = 8

    def __init__(self, task):
        self.task, self.awaited = task, set()

    def ask(self, n):
        x = self.task.space.sample(n, self.task.rng)
        self.awaited = {row.tobytes() for row in x}
        return x

    def tell(self, batch):
        assert {row.tobytes() for row in batch.x} == self.awaited
        assert np.array_equal(batch.feasible, self.task.admissible(batch.x))
        assert not batch.failed.any()
        self.learn(batch.take(np.flatnonzero(batch.feasible)))

    def learn(self, batch):
        assert batch.outputs["cost"] == pytest.approx(batch.x @ [1, 2, 3])
        TOLD.extend(batch.x)


@dataclass(frozen=True)
class Bookkeeper(Driver):
    """It finds its proposals by `batch.x`, as the first release allowed."""

    def start(self, task):
        TOLD.clear()
        return _Bookkeeper(task)


def test_a_driver_that_takes_no_repairs_keeps_its_designs_under_an_inequality():
    table = of.optimize(blend("sum(w) <= 1.5"), Bookkeeper(), budget=32).evaluations
    too_much = table.filter(like="w[").sum(axis=1) > 1.5
    assert too_much.any() and table["feasible"].equals(~too_much)


def test_a_driver_that_takes_no_repairs_learns_those_of_an_equality():
    result = of.optimize(blend(), Bookkeeper(), budget=32)
    assert result.evaluations["feasible"].sum() == len(TOLD) == 32
