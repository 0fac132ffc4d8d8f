"""Do suggested trials beat a space-filling plan, is noise warned of, and do intervals cover?

Usage: python benchmarks/experiments.py
"""

import moocore
import numpy as np
import pandas as pd
from scipy.stats import norm

import optfw as of

SEEDS = 10
FIRST, ROUNDS, PER_ROUND = 12, 3, 4
SCATTER = 0.03  # of a response's standard deviation over the whole space

PROCESSES = {
    "turning": of.Problem(
        "turning",
        variables=[
            of.Real("speed", 120, 240),
            of.Real("feed", 0.1, 0.3),
            of.Choice("insert", ["carbide", "cermet"]),
        ],
        outputs={
            "roughness": "32 * feed**2 + 110 / speed - 0.3 * (insert == 'cermet')",
            "time": "1000 / (speed * feed)",
            "wear": "0.2 * (speed / 180)**1.6"
            " * (1.1 * (feed / 0.2)**0.8 if insert == 'cermet' else (feed / 0.2)**0.35)",
        },
        minimize=["roughness", "time"],
        constraints={"tool_life": "wear <= 0.25"},
    ),
    "zdt1, 4 factors": of.Problem(
        "zdt1",
        variables=[of.Real(name, 0, 1) for name in "abcd"],
        outputs={
            "first": "a",
            "second": "(1 + 3 * (b + c + d)) * (1 - sqrt(a / (1 + 3 * (b + c + d))))",
        },
        minimize=["first", "second"],
    ),
    "fonseca, 2 factors": of.Problem(
        "fonseca",
        variables=[of.Real(name, -2, 2) for name in "ab"],
        outputs={
            "first": "1 - exp(-(a - 0.7)**2 - (b - 0.7)**2)",
            "second": "1 - exp(-(a + 0.7)**2 - (b + 0.7)**2)",
        },
        minimize=["first", "second"],
    ),
}


def campaign(truth: of.Problem, spread: pd.Series, seed: int, *, adaptive: bool) -> pd.DataFrame:
    """The true results of the trials made, which were planned from results with scatter."""
    rng = np.random.default_rng(seed)
    factors, responses = [variable.name for variable in truth.variables], list(truth.outputs)

    def measure(plan: pd.DataFrame) -> pd.DataFrame:
        scatter = SCATTER * spread.to_numpy() * rng.standard_normal((len(plan), len(responses)))
        return plan[factors].join(truth.evaluate(plan)[responses] + scatter)

    trials = measure(of.suggest(truth, FIRST + (not adaptive) * ROUNDS * PER_ROUND, seed=seed))
    for _ in range(ROUNDS * adaptive):
        fitted = of.table_problem(
            trials,
            variables=truth.variables,
            minimize=truth.minimize,
            constraints=truth.constraints,
        )
        trials = pd.concat([trials, measure(of.suggest(fitted, PER_ROUND, seed=seed))])
    return truth.evaluate(trials)


def shares_of_best(truth: of.Problem) -> dict[str, str]:
    """Hypervolume as a share of that of a long search on the true process, over the seeds."""
    objectives = list(truth.objectives)
    best = of.optimize(truth, "nsga2", budget=10_000).front[objectives].to_numpy()
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    spread = of.optimize(truth, "sobol", budget=512).evaluations[list(truth.outputs)].std()
    shares = {}
    for label, adaptive in (("space-filling", False), ("suggest", True)):
        runs = [campaign(truth, spread, seed, adaptive=adaptive) for seed in range(SEEDS)]
        volumes = [
            moocore.hypervolume(r[r.feasible][objectives].to_numpy(), ref=reference) for r in runs
        ]
        low, median, high = np.quantile(volumes, [0, 0.5, 1]) / moocore.hypervolume(
            best, ref=reference
        )
        shares[label] = f"{median:.2f} ({low:.2f} to {high:.2f})"
    return shares


def warnings_on_noise(tables: int) -> int:
    """How many tables of 15 trials, 3 factors and a response of pure noise get the warning."""
    warned = 0
    for seed in range(tables):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(rng.random((15, 3)), columns=list("abc")).assign(y=rng.normal(size=15))
        notes = of.table_problem(table, factors=list("abc"), minimize="y").notes
        warned += any("hardly predicts" in note for note in notes)
    return warned


def bowl(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return 80 + 3 * a + 2 * b - 2 * c - 6 * a**2 - 5 * b**2 - 4 * c**2 + 3 * a * b


def waves(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return 5 * np.sin(3 * a) + 3 * np.cos(2 * b + a) + c


def coverage(tables: int) -> pd.DataFrame:
    """How often a new result lies in its 95 % interval: anywhere, and at the predicted optimum."""
    cube = [of.Real(name, -1, 1) for name in "abc"]
    empty = of.Problem("cube", variables=cube, returns=["y"], maximize="y")
    cases = {
        "quadratic, Box-Behnken, scatter 0.3": (bowl, {"plan": "box-behnken"}, "quadratic", 0.3),
        "quadratic, composite, scatter 2": (bowl, {"plan": "central-composite"}, "quadratic", 2),
        "auto, composite, scatter 2": (bowl, {"plan": "central-composite"}, "auto", 2),
        "auto, waves, 40 trials, scatter 0.3": (waves, {"count": 40}, "auto", 0.3),
    }
    shares = {}
    for label, (process, options, fit, scatter) in cases.items():
        plan, rng, hits = of.suggest(empty, **options), np.random.default_rng(0), []
        for _ in range(tables):
            y = process(plan.a, plan.b, plan.c) + rng.normal(0, scatter, len(plan))
            fitted = of.table_problem(plan.assign(y=y), factors=cube, maximize="y", fit=fit)
            tried = fitted.evaluate(
                pd.DataFrame(rng.uniform(-1, 1, (2000, 3)), columns=list("abc"))
            )
            tried = tried[tried.feasible]
            off = process(tried.a, tried.b, tried.c) - tried.y
            reach = tried["prediction_interval.y"]
            chance = norm.cdf((reach - off) / scatter) - norm.cdf((-reach - off) / scatter)
            hits.append((chance.mean(), chance[tried.y.argmax()]))
        shares[label] = np.mean(hits, axis=0).round(3)
    return pd.DataFrame(shares, index=["anywhere", "at the optimum"]).T


if __name__ == "__main__":
    print(pd.DataFrame({name: shares_of_best(truth) for name, truth in PROCESSES.items()}).T)
    print(f"Warned of {warnings_on_noise(200)} of 200 fits to noise.")
    print(coverage(200))
