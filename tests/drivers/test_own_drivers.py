"""evolve, surrogate and auto, against exact fronts and exact volumes."""

import moocore
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import optfw as of
from optfw.drivers import Surrogate
from optfw.drivers.evolve.archive import ParetoArchive

# The front is the quarter circle of radius 1, where every slack variable is 0.3.
RING = of.Problem(
    "ring",
    variables=[of.Real(name, 0, 1.5) for name in ("x", "y", "a", "b")],
    outputs={"f": "x + (a - 0.3)^2", "g": "y + (b - 0.3)^2"},
    minimize=["f", "g"],
    constraints={"outside": "x^2 + y^2 >= 1"},
)
RING_VOLUME = 1.1**2 - np.pi / 4


def share_of_ring(result):
    return moocore.hypervolume(result.front[["f", "g"]].to_numpy(), ref=1.1) / RING_VOLUME


@pytest.mark.parametrize(
    ("driver", "budget", "least"),
    [("surrogate", 60, 0.9), ("auto", 500, 0.98), ("evolve", 5000, 0.98)],
)
def test_it_reaches_an_exact_front_sooner_than_nsga2(driver, budget, least):
    ours, peer = (share_of_ring(of.optimize(RING, d, budget=budget)) for d in (driver, "nsga2"))
    assert max(peer, least) < ours <= 1


@pytest.mark.parametrize(("driver", "budget"), [("surrogate", 80), ("evolve", 5000)])
def test_it_finds_a_mixed_constrained_optimum(driver, budget):
    bar = of.Problem(
        "bar",
        variables=[
            of.Real("area", 1, 1000, log=True),
            of.Integer("bars", 1, 12),
            of.Choice("metal", ["iron", "steel", "brass"]),
        ],
        outputs={
            "stress": "36000 / (bars * area) / {'iron': 1, 'steel': 2, 'brass': 0.8}[metal]",
            "cost": "bars * area + 3 * (bars - 5)^2",
        },
        minimize="cost",
        constraints={"strength": "stress <= 100"},
    )
    best = of.optimize(bar, driver, budget=budget).front.iloc[0]
    assert (best["metal"], best["bars"]) == ("steel", 5)
    assert best["cost"] == pytest.approx(180, rel=2e-3)


@pytest.mark.parametrize(("driver", "budget"), [("surrogate", 80), ("evolve", 1000)])
def test_it_learns_to_avoid_a_failing_region(driver, budget):
    def model(x, y):
        return {"f": np.where(y < 0.6, np.nan, x + y), "g": 1 - x + y}

    variables = [of.Real("x", 0, 1), of.Real("y", 0, 1)]
    problem = of.Problem("cliff", model, variables=variables, minimize=["f", "g"], vectorized=True)
    result = of.optimize(problem, driver, budget=budget)
    assert (result.evaluations["status"].tail(budget // 2) == "failed").mean() < 0.45
    assert result.front["y"].median() < 0.65


@pytest.mark.parametrize(("driver", "budget"), [("auto", 250), ("evolve", 1500)])
def test_a_long_run_resumes_exactly(driver, budget, tmp_path):
    class Stopping:
        def __init__(self, calls):
            self.left = calls

        def fingerprint(self):
            return {}

        def __call__(self, x, y, a, b):
            self.left -= 1
            if self.left < 0:
                raise KeyboardInterrupt
            return {"f": x + a, "g": y + b}

    def run(calls, out=None):
        problem = of.Problem(
            "plane",
            Stopping(calls),
            variables=RING.variables,
            minimize=["f", "g"],
            constraints={"outside": "f^2 + g^2 >= 1"},
        )
        return of.optimize(problem, driver, budget=budget, out=out).evaluations

    with pytest.raises(of.Interrupted):
        run(budget * 3 // 4, tmp_path)
    # One call more than what is left: a stored design is evaluated again, to check the model.
    assert run(budget - budget * 3 // 4 + 1, tmp_path).equals(run(budget))


def test_the_rows_do_not_depend_on_the_threads_of_the_linear_algebra():
    tables = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            tables.append(of.optimize("spring", budget=150).evaluations)
    assert tables[0].equals(tables[1])


def test_auto_enumerates_a_space_that_fits_the_budget():
    variables = [of.Integer("n", 1, 70), of.Choice("kind", ["a", "b"])]
    problem = of.Problem("few", variables=variables, outputs={"f": "n"}, minimize="f")
    result = of.optimize(problem, budget=140)
    assert len(result.evaluations) == 140 and "auto chose to enumerate" in result.summary()


@pytest.mark.parametrize(
    ("count", "budget", "chosen"),
    [
        (2, 12, "surrogate"),
        (2, 20_001, "evolve"),
        (51, 12, "evolve"),
    ],
)
def test_auto_says_what_it_chose(count, budget, chosen):
    variables = [of.Real(f"x{number}", 0, 1) for number in range(count)]
    problem = of.Problem("wide", variables=variables, outputs={"f": "x0 + x1"}, minimize="f")
    assert f"auto chose {chosen}" in of.optimize(problem, budget=budget).summary()


def test_surrogate_refuses_what_it_cannot_do():
    variables = [of.Real(f"x{number}", 0, 1) for number in range(101)]
    wide = of.Problem("wide", variables=variables, outputs={"f": "x0"}, minimize="f")
    with pytest.raises(of.InputError, match="at most 100 variables, not 101; use evolve"):
        of.optimize(wide, "surrogate")
    with pytest.raises(of.InputError, match="rounds"):
        Surrogate(rounds=0)


def test_near_copies_do_not_crowd_out_the_runners_up():
    unit = np.vstack([0.55 + 1e-3 * np.random.default_rng(0).random((50, 2)), [[0.1, 0.9]]])
    archive = ParetoArchive(2, 1, np.random.default_rng(0))
    archive.add(unit, np.arange(51.0)[:, None], np.zeros(51))
    assert archive.objectives.ravel().tolist() == [0, 50]
