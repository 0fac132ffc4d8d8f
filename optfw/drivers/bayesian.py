"""Optuna's samplers as a driver."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from threading import Lock
from typing import Any

import numpy as np

from optfw.drivers.contract import Batch, Driver, Search, Task
from optfw.drivers.imputation import FAILED_VIOLATION, WorstValueImputer
from optfw.drivers.orders import refuse_orders
from optfw.errors import InputError, check_count, check_known
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import best_rows
from optfw.problem.variables import Choice, Real

# Optuna's time for a trial grows with their number, so it learns only the best reused rows.
_MOST_LEARNT = 1000


@dataclass(frozen=True)
class Bayesian(Driver):
    """Bayesian search by Optuna, for small budgets.

    Args:
        sampler: "tpe", "gp" (needs the extra `gp`), or an Optuna sampler object. Such an object
            keeps its own seed.
        startup: random designs before "tpe" or "gp" starts to model.

    >>> import optfw as of
    >>> len(of.optimize("spring", Bayesian(startup=4), budget=6).evaluations)
    6
    """

    sampler: Any = "tpe"
    startup: int = 10

    name = "bayesian"
    out_of_order = True

    def __post_init__(self) -> None:
        check_count("startup", self.startup)
        if isinstance(self.sampler, type) or not hasattr(self.sampler, "sample_relative"):
            check_known("sampler", [self.sampler], ["tpe", "gp"])

    def default_budget(self, problem: Problem) -> int:
        return 200  # TPE slows down as its trials grow

    def start(self, task: Task) -> Search:
        from optuna.samplers import GPSampler, TPESampler

        refuse_orders(self, task)
        wants_gp = self.sampler == "gp" or isinstance(self.sampler, GPSampler)
        if wants_gp and find_spec("torch") is None:
            raise InputError('the sampler "gp" needs PyTorch: install optfw with the extra "gp"')
        with _quietly():
            if isinstance(self.sampler, str):
                kind = GPSampler if wants_gp else TPESampler
                sampler = kind(seed=int(task.rng.integers(2**31)), n_startup_trials=self.startup)
            else:
                sampler = _copied(self.sampler)
            return _OptunaSearch(task, sampler, models_margins=wants_gp)


class _OptunaSearch(Search):
    def __init__(self, task: Task, sampler: Any, models_margins: bool) -> None:
        import optuna

        objectives, constraints = len(task.problem.objectives), len(task.problem.constraints)
        self._study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
        self._distributions = _distributions(task)
        self._is_real = task.space.is_real
        self._models_margins = models_margins and constraints > 0
        self._worst_objectives = WorstValueImputer(objectives)
        self._largest_margins = WorstValueImputer(constraints)
        self._trials: list[Any] = []
        # Optuna's samplers steer clear of running trials, which are kept here by their design.
        self._running: dict[bytes, list[Any]] = {}
        self._has_asked = False
        self._repairs = bool(task.problem.compiled.input_constraints)

    def ask(self, n: int) -> np.ndarray:
        with _quietly():
            self._trials = [self._study.ask(self._distributions) for _ in range(n)]
        self._asked = np.array([[t.params[k] for k in self._distributions] for t in self._trials])
        return self._asked

    def tell(self, batch: Batch) -> None:
        if self._repairs:  # the sampler learns the design that was evaluated
            for row in np.flatnonzero((self._asked != batch.x).any(axis=1)).tolist():
                self._drop(self._trials[row])
                self._trials[row] = self._trial_of(batch.x[row])
        self._complete(self._trials, batch)

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        if not self._has_asked:  # what is pending now was proposed before this search began
            self._running = {row.tobytes(): [self._trial_of(row)] for row in pending}
            self._has_asked = True
        x = self.ask(n).astype(float)
        for row, trial in zip(x, self._trials, strict=True):
            self._running.setdefault(row.tobytes(), []).append(trial)
        return x

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        for wanted, evaluated in zip(asked, batch.x, strict=True):
            if not np.array_equal(wanted, evaluated):
                self._drop(self._trial_of(wanted))
        self.learn(batch)

    def learn(self, batch: Batch) -> None:
        if len(batch) > _MOST_LEARNT:
            batch = batch.take(best_rows(batch.objectives, batch.violation, _MOST_LEARNT))
        self._complete([self._trial_of(row) for row in batch.x], batch)

    def _trial_of(self, x: np.ndarray) -> Any:
        """The running trial of a design, or else a new one."""
        if running := self._running.get(x.tobytes()):
            return running.pop()
        codes = [v if real else int(v) for v, real in zip(x.tolist(), self._is_real, strict=True)]
        with _quietly():
            self._study.enqueue_trial(dict(zip(self._distributions, codes, strict=True)))
            return self._study.ask(self._distributions)

    def _drop(self, trial: Any) -> None:
        from optuna.trial import TrialState

        with _quietly():
            self._study.tell(trial, state=TrialState.FAIL)

    def _complete(self, trials: list[Any], batch: Batch) -> None:
        """Tell a failure as complete and infeasible: told as failed, TPE would keep going there."""
        objectives = self._worst_objectives.fill(batch.objectives).tolist()
        with _quietly():
            for trial, values, excess in zip(trials, objectives, self._excess(batch), strict=True):
                for number, value in enumerate(excess):
                    trial.set_constraint(str(number), value)
                self._study.tell(trial, values)

    def _excess(self, batch: Batch) -> np.ndarray:
        """Optuna's constraints, met at or below zero."""
        if not self._models_margins:
            # These samplers add the violations up unscaled, so they get our scaled sum.
            broken = np.where(batch.failed, FAILED_VIOLATION, batch.violation)
            if not batch.margins.shape[1]:
                broken = np.where(batch.failed, 1.0, -1.0)
            return broken[:, None]
        undefined = ~np.isfinite(batch.margins) | batch.failed[:, None]
        largest = self._largest_margins.fill(np.where(undefined, np.nan, np.abs(batch.margins)))
        imputed = np.where(largest > 0, largest, 1.0)
        unlimited = np.isposinf(batch.margins) & ~batch.failed[:, None]
        return np.where(undefined, np.where(unlimited, -imputed, imputed), -batch.margins)


def _copied(sampler: Any) -> Any:
    """A deep copy, so that a run leaves the user's sampler as it was. Locks are made anew."""
    locks = [value for value in vars(sampler).values() if isinstance(value, type(Lock()))]
    return copy.deepcopy(sampler, {id(lock): Lock() for lock in locks})


def _distributions(task: Task) -> dict[str, Any]:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    space = task.space
    distributions: dict[str, Any] = {}
    for variable, low, high in zip(space.variables, space.lower, space.upper, strict=True):
        if isinstance(variable, Real):
            distributions[variable.name] = FloatDistribution(low, high, log=variable.log)
        elif isinstance(variable, Choice):
            distributions[variable.name] = CategoricalDistribution(range(int(high) + 1))
        else:
            distributions[variable.name] = IntDistribution(int(low), int(high))
    return distributions


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence Optuna's line for each trial, and leave its settings as they were."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
