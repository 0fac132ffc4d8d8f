import numpy as np
import pytest

import optfw as of
from optfw.drivers import NSGA2
from optfw.numerics import orders


@pytest.mark.parametrize("size", [2, 3, 11])
def test_every_operator_gives_orders_of_its_kind(size):
    rng = np.random.default_rng(0)
    first, second = rng.random((2, 200, size)).argsort(axis=2)
    mutants = [mutation(first, rng) for mutation in orders.MUTATIONS]
    children = [crossover(first, second, rng) for crossover in orders.CROSSOVERS]
    assert (np.sort([*mutants, *children]) == np.arange(size)).all()
    assert (np.array(mutants) != first).any(axis=2).all()
    assert ((mutants[0] != first).sum(axis=1) == 2).all()
    assert ((children[1] == first) | (children[1] == second)).all()
    for crossover in orders.CROSSOVERS:
        assert np.array_equal(crossover(first, first, rng), first)


@pytest.mark.parametrize("driver", ["auto", NSGA2(20)])
def test_the_shortest_tour_of_a_polygon_is_found_beside_a_real_variable(driver):
    corners = np.exp(2j * np.pi * np.arange(12) / 12)

    def tour(order, x):
        legs = np.abs(corners[order] - corners[np.roll(order, 1, axis=1)])
        return {"length": legs.sum(axis=1) + (x - 0.3) ** 2}

    variables = [of.Permutation("order", range(12)), of.Real("x", 0, 1)]
    problem = of.Problem("tour", tour, variables=variables, minimize="length", vectorized=True)
    best = of.optimize(problem, driver, budget=2500).front["length"].min()
    assert best == pytest.approx(24 * np.sin(np.pi / 12), abs=0.01)
