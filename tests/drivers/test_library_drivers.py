import sys
from importlib.util import find_spec

import moocore
import numpy as np
import pytest

import optfw as of
from optfw.drivers import NSGA2, NSGA3, Bayesian
from optfw.drivers.registry import as_driver


def cliff(x, y):
    if x > 0.4:
        raise RuntimeError("diverged")
    return {"f": y + (x - 0.2) ** 2, "g": (1 - y) ** 2 + (x - 0.2) ** 2}


CLIFF = of.Problem(
    "cliff", cliff, variables=[of.Real("x", 0, 1), of.Real("y", 0, 1)], minimize=["f", "g"]
)


def test_nsga2_reaches_its_share_of_the_best_hypervolume_on_the_spring():
    fronts = [of.optimize("spring", "nsga2", budget=10_000, seed=seed).front for seed in range(2)]
    volumes = [moocore.hypervolume(f[["mass", "shear_stress"]], ref=[16, 700]) for f in fronts]
    assert min(volumes) / 3250 >= 0.93


@pytest.mark.parametrize(("driver", "budget"), [(NSGA2(20), 400), ("bayesian", 120)])
def test_the_search_learns_to_avoid_a_failing_region(driver, budget):
    status = of.optimize(CLIFF, driver, budget=budget).evaluations["status"]
    assert np.mean(status[budget // 2 :] == "failed") < 0.3  # of random designs, 0.6 fail


def test_nsga3_repeats_itself_although_failures_tie():
    first, second = (of.optimize(CLIFF, NSGA3(20), budget=200).evaluations for _ in range(2))
    assert first.equals(second)


def test_options_without_an_order_are_searched_as_such():
    names = [f"c{k}" for k in range(6)]
    prices = "{'a': 2, 'b': 5, 'c': 9, 'd': 0, 'e': 8, 'f': 3}"
    problem = of.Problem(
        "catalogue",
        variables=[of.Choice(name, list("abcdef")) for name in names],
        outputs={"cost": " + ".join(f"{prices}[{name}]" for name in names)},
        minimize="cost",
    )
    assert of.optimize(problem, NSGA2(20), budget=600).front["cost"].tolist() == [0]


def pymoo_objects():
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.algorithms.moo.spea2 import SPEA2

    directions = np.linspace([0, 1], [1, 0], 12)
    return SPEA2(pop_size=12), MOEAD(directions, n_neighbors=4)


def test_any_pymoo_algorithm_is_a_driver_and_is_left_untouched():
    for algorithm in pymoo_objects():
        first, second = (of.optimize(CLIFF, algorithm, budget=80).evaluations for _ in range(2))
        assert len(first) == 80 and first.equals(second)
        assert algorithm.problem is None


def test_an_algorithm_that_takes_no_constraints_is_refused(cantilever):
    with pytest.raises(of.InputError, match="MOEAD does not suit"):
        of.optimize(cantilever, pymoo_objects()[1], budget=50)


def test_any_optuna_sampler_is_a_driver(cantilever, capfd):
    from optuna.samplers import NSGAIISampler

    sampler = NSGAIISampler(population_size=8, seed=1)
    first, second = (of.optimize(cantilever, sampler, budget=40).evaluations for _ in range(2))
    assert len(first) == 40 and first.equals(second)
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(not find_spec("torch"), reason="the extra gp is not installed")
def test_the_gp_sampler_takes_constraints_and_failures():
    problem = CLIFF.replace(constraints={"low": "f <= 0.5"})
    result = of.optimize(problem, Bayesian(sampler="gp", startup=6), budget=8)
    assert len(result.evaluations) == 8 and result.record["counts"]["failed"]


def test_missing_torch_is_found_before_the_first_evaluation(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(of.InputError, match='extra "gp"'):
        of.optimize(CLIFF, Bayesian(sampler="gp"), budget=1)


def test_wrong_names_and_options_are_refused():
    with pytest.raises(of.InputError, match="did you mean 'nsga2'"):
        as_driver("nsga-2")
    with pytest.raises(of.InputError, match="did you mean 'population'"):
        as_driver("nsga2", populaton=5)
    with pytest.raises(of.InputError, match="at least 4"):
        NSGA2(population=0)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "sms-emoa"])
def test_pymoo_leaves_a_failing_region_of_an_unconstrained_problem(name):
    variables = [of.Real("x", 0, 1), of.Real("y", 0, 1)]
    outputs = {"f": "x + 0 * sqrt(y - 0.7)", "g": "1 - x + (y - 0.85)^2"}
    problem = of.Problem("ledge", variables=variables, outputs=outputs, minimize=["f", "g"])
    failed = of.optimize(problem, name, budget=800).evaluations["status"] == "failed"
    assert failed.head(100).mean() > 0.6 and failed.tail(200).mean() < 0.1
