"""pymoo, pygmo and Optuna, each run by its own loop with its default settings.

They share only the model with optfw. Each returns the objectives of the feasible designs among
its first `budget` evaluations.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np

import optfw as of
from optfw.drivers import Batch

POPULATION = 100
_WORST = 1e15


class Recorder:
    """Evaluates encoded designs, and keeps the feasible results."""

    def __init__(self, problem: of.Problem, budget: int) -> None:
        self.problem, self.left = problem, budget
        self._found = [np.empty((0, len(problem.objectives)))]

    def __call__(self, x: np.ndarray) -> Batch:
        batch = self.problem.evaluator(self.problem.space.snap(np.array(x, dtype=float)))
        counted = max(self.left, 0)
        self._found.append(batch.objectives[:counted][batch.feasible[:counted]])
        self.left -= len(batch)
        return batch

    def __deepcopy__(self, memo: Any) -> "Recorder":
        return self  # pygmo copies its problem

    def found(self) -> np.ndarray:
        return np.concatenate(self._found)


def pymoo_run(algorithm: str, problem: of.Problem, budget: int, seed: int) -> np.ndarray:
    """Whole-number variables are rounded by a repair; the constraint is the scaled violation."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.optimize import minimize

    space, record = problem.space, Recorder(problem, budget)
    padding = np.where(space.is_real, 0.0, 0.499)

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            batch = record(x)
            out["F"] = np.minimum(batch.objectives, _WORST)
            out["G"] = np.minimum(batch.violation, _WORST)

    class Round(Repair):
        def _do(self, problem: Any, x: np.ndarray, **_: Any) -> np.ndarray:
            return space.snap(x)

    wrapped = Wrapped(
        space.dimension,
        len(problem.objectives),
        n_ieq_constr=1,
        xl=space.lower - padding,
        xu=space.upper + padding,
    )
    repair = {} if space.is_real.all() else {"repair": Round()}
    search = {"nsga2": NSGA2, "sms": SMSEMOA, "de": DE}[algorithm](pop_size=POPULATION, **repair)
    with warnings.catch_warnings(action="ignore"):
        minimize(wrapped, search, ("n_eval", budget), seed=seed)
    return record.found()


def pygmo_run(problem: of.Problem, budget: int, seed: int) -> np.ndarray:
    """pygmo's NSGA-II takes no constraints, so infeasible designs rank last, by violation."""
    import pygmo

    space, record = problem.space, Recorder(problem, budget)
    padding = np.where(space.is_real, 0.0, 0.499)

    class Wrapped:
        def batch_fitness(self, flat: np.ndarray) -> np.ndarray:
            batch = record(flat.reshape(-1, space.dimension))
            penalty = _WORST * (1 + np.minimum(batch.violation, _WORST))
            return np.where(batch.feasible[:, None], batch.objectives, penalty[:, None]).ravel()

        fitness = batch_fitness

        def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
            return space.lower - padding, space.upper + padding

        def get_nobj(self) -> int:
            return len(problem.objectives)

    in_batches = pygmo.bfe(pygmo.member_bfe())
    search = pygmo.nsga2(gen=budget // POPULATION - 1, seed=seed)
    search.set_bfe(in_batches)
    start = pygmo.population(pygmo.problem(Wrapped()), POPULATION, b=in_batches, seed=seed)
    pygmo.algorithm(search).evolve(start)
    return record.found()


def optuna_run(sampler: str, problem: of.Problem, budget: int, seed: int) -> np.ndarray:
    """Each constraint is given apart. A failure is told as complete and infeasible."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space, record = problem.space, Recorder(problem, budget)

    def suggest(trial: Any, column: int) -> float:
        name, low, high = space.names[column], space.lower[column], space.upper[column]
        if space.is_choice[column]:
            return trial.suggest_categorical(name, range(int(high) + 1))
        if space.is_real[column]:
            return trial.suggest_float(name, low, high, log=space.variables[column].log)
        return trial.suggest_int(name, int(low), int(high))

    def objective(trial: Any) -> list[float]:
        batch = record(np.array([[suggest(trial, column) for column in range(space.dimension)]]))
        for name, margin in zip(problem.constraints, batch.margins[0], strict=True):
            trial.set_constraint(name, float(np.nan_to_num(-margin, nan=1.0)))
        return batch.objectives[0].tolist()

    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(
            directions=["minimize"] * len(problem.objectives),
            sampler=getattr(optuna.samplers, sampler)(seed=seed),
        )
        study.optimize(objective, n_trials=budget)
    return record.found()


PEERS = {
    "pymoo-nsga2": partial(pymoo_run, "nsga2"),
    "pymoo-sms-emoa": partial(pymoo_run, "sms"),
    "pymoo-de": partial(pymoo_run, "de"),
    "pygmo-nsga2": pygmo_run,
    "optuna-tpe": partial(optuna_run, "TPESampler"),
    "optuna-gp": partial(optuna_run, "GPSampler"),
}
