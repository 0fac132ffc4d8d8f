"""The front that one optimizer reports on one noisy problem, kept in a cache.

    python benchmarks/noise/noisy_runs.py OPTIMIZER SEEDS [BUDGET]

fills the cache. For `released`, run it with the Python of an environment that has that release.
"""

import json
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

from noisy_problems import CASES, Case

import optfw as of

CACHE = Path(os.environ.get("OPTFW_BENCHMARK_CACHE", Path(tempfile.gettempdir(), "optfw-noise")))
BUDGET = 100


def gp_sampler(case: Case, budget: int, seed: int) -> list[dict[str, float]]:
    """Optuna's defaults, under which it fits the noise. It reports `best_trials`."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    model = case.model(1000 + seed)

    def objective(trial: optuna.Trial) -> list[float]:
        outputs = model(**{k: trial.suggest_float(k, *pair) for k, pair in case.bounds.items()})
        for name, top in case.limits.items():
            trial.set_constraint(name, float(outputs[name] / top - 1))
        return [float(outputs[name]) for name in case.objectives]

    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(seed=seed)
        study = optuna.create_study(directions=["minimize"] * len(case.objectives), sampler=sampler)
        study.optimize(objective, n_trials=budget)
    return [trial.params for trial in study.best_trials]


def auto(case: Case, budget: int, seed: int, **declared: object) -> list[dict[str, float]]:
    front = of.optimize(case.problem(1000 + seed, **declared), budget=budget, seed=seed).front
    return front.select_dtypes("number").to_dict("records")


OPTIMIZERS = {
    "optuna-gp": gp_sampler,
    "released": auto,
    "undeclared": auto,
    "noisy": lambda case, budget, seed: auto(case, budget, seed, noisy=case.noisy),
}


def path_of(name: str, optimizer: str, budget: int, seed: int) -> Path:
    return CACHE / f"{name}-{optimizer}-{budget}-{seed}.json"


def fill(optimizer: str, seeds: int, budget: int = BUDGET) -> None:
    """Make the runs that the cache lacks."""
    CACHE.mkdir(parents=True, exist_ok=True)
    for seed in range(seeds):
        for name, case in CASES.items():
            if not (path := path_of(name, optimizer, budget, seed)).exists():
                start = time.process_time()
                front = OPTIMIZERS[optimizer](case, budget, seed)
                path.write_text(json.dumps({"front": front, "cpu": time.process_time() - start}))


if __name__ == "__main__":
    fill(sys.argv[1], *map(int, sys.argv[2:]))
