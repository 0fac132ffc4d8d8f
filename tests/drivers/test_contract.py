from dataclasses import dataclass

import numpy as np
import pytest

import optfw as of
from optfw.drivers import NSGA2, NSGA3, SMSEMOA, Driver, Search
from optfw.testing import DRIVER_CHECKS, check_driver

# Small populations, so that the checks' budgets span several generations.
SMALL = {"nsga2": NSGA2(population=12), "nsga3": NSGA3(population=12), "sms-emoa": SMSEMOA(12)}


@pytest.mark.parametrize("check", DRIVER_CHECKS)
@pytest.mark.parametrize("name", of.list_drivers())
def test_every_driver_keeps_the_contract(name, check):
    check(SMALL.get(name, name))


def driver_asking(ask):
    class Asking(Search):
        def __init__(self, task):
            self.task = task

        def ask(self, n):
            return ask(self.task, n)

        def tell(self, batch):
            pass

    @dataclass(frozen=True)
    class Custom(Driver):
        def start(self, task):
            return Asking(task)

    return Custom()


def test_a_few_lines_make_a_driver():
    check_driver(driver_asking(lambda task, n: task.space.sample(n, task.rng)))


def test_an_unseeded_driver_is_caught():
    with pytest.raises(AssertionError, match="same seed"):
        check_driver(driver_asking(lambda task, n: task.space.sample(n, np.random.default_rng())))


def test_a_stuck_driver_is_helped_and_the_user_is_told(cantilever):
    stuck = driver_asking(lambda task, n: task.space.lower[None])
    result = of.optimize(cantilever, stuck, budget=30, initial=[])
    assert len(result.evaluations) == 30
    assert "29 designs are random" in result.summary()


def test_a_malformed_proposal_names_the_driver(cantilever):
    with pytest.raises(of.InputError, match=r"Custom: ask\(\) must return .* \(rows, 3\)"):
        of.optimize(cantilever, driver_asking(lambda task, n: np.zeros((1, 2))), budget=5)
