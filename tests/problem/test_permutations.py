import itertools
import math

import numpy as np
import pytest

import optfw as of
from optfw.models.external.template import Template
from optfw.problem.lattice import nth_orders

JOBS = {"drill": 3, "mill": 1, "grind": 4, "paint": 2}


def shop(calls=None, **changes):
    def model(order):
        if calls is not None:
            calls.append(order)
        return {"waiting": float(np.cumsum([JOBS[job] for job in order]).sum())}

    arguments = {"variables": [of.Permutation("order", list(JOBS))], "minimize": "waiting"}
    return of.Problem("shop", model, **arguments | changes)


@pytest.mark.parametrize("driver", ["auto", "grid", "sobol", "evolve"])
def test_a_small_permutation_is_used_up(driver):
    calls = []
    result = of.optimize(shop(calls), driver, budget=100)
    assert sorted(map(tuple, calls)) == sorted(itertools.permutations(JOBS))
    assert shop().design(result.front.iloc[0]) == {"order": ["mill", "paint", "drill", "grind"]}


def test_orders_are_numbered_as_in_a_dictionary():
    assert nth_orders(np.arange(120), 5).tolist() == list(
        map(list, itertools.permutations(range(5)))
    )
    assert shop().space.size == math.factorial(4)


def test_samples_are_uniform():
    x = shop().space.sample(24_000, np.random.default_rng(0))
    counts = np.unique(x, axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert np.abs(counts - 1000).max() < 130  # four standard deviations


def test_rows_are_stored_and_can_be_given_back(tmp_path):
    problem = shop(baselines={"today": {"order": list(JOBS)[::-1]}})
    table = of.optimize(problem, "sobol", budget=10, out=tmp_path).evaluations
    assert table.loc[0, "order[0]"] == "paint"
    assert of.load(tmp_path).evaluations.equals(table)
    assert of.load(tmp_path).problem.variables == problem.variables
    assert problem.evaluate(table).equals(table)
    assert Template("{{ order }}; {{ order[1] }}").fill(problem.design()) == (
        "paint, grind, mill, drill; grind"
    )


def test_an_inactive_permutation_keeps_its_listed_order():
    order = of.Permutation("order", list(JOBS), when="free")
    calls = []
    problem = shop(
        calls, variables=[of.Choice("free", [False, True]), order], outputs={"g": "free"}
    )
    table = of.optimize(problem, "grid").evaluations
    assert len(table) == problem.space.size == 25
    assert calls.count(list(JOBS)) == 2
    assert table["order[3]"].notna().equals(table["free"])


@pytest.mark.parametrize(
    ("order", "word"),
    [(["mill"] * 4, "twice"), (["mill"], "4 elements"), (["a", "b", "c", "d"], "option")],
)
def test_what_is_no_order_of_the_items_is_refused(order, word):
    with pytest.raises(of.InputError, match=word):
        shop().evaluate({"order": order})


def test_a_grid_refuses_too_many_orders():
    with pytest.raises(of.InputError, match="at least 24"):
        of.optimize(shop(), "grid", budget=10)
    with pytest.raises(of.InputError, match="at most 13"):
        of.optimize(shop(variables=[of.Permutation("order", range(30))]), "grid")
