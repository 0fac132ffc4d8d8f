"""The adapter between ask and tell on arrays and a pymoo algorithm."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from optfw.drivers.contract import Batch, Search, Task
from optfw.drivers.imputation import FAILED_VIOLATION, WorstValueImputer
from optfw.drivers.pymoo_operators import adapt_to_space
from optfw.errors import InputError
from optfw.numerics.dominance import best_rows

Config.warnings["not_compiled"] = False


class PymooSearch(Search):
    """Hands out a generation in pieces of any size, and advances pymoo when all are told."""

    def __init__(self, algorithm: Any, task: Task) -> None:
        self._algorithm = algorithm
        self._task = task
        self._seeds: Batch | None = None
        self._infills: Any = None
        self._waiting = np.empty((0, task.space.dimension))
        self._told: list[Batch] = []
        self._worst = WorstValueImputer(len(task.problem.objectives))
        self.batch_size = max(getattr(algorithm, "pop_size", None) or 100, task.parallel)
        adapt_to_space(algorithm, task.space)
        try:
            self._set_up(constraints=1)
        except Exception as error:  # pymoo refuses with AssertionError or a bare Exception
            try:
                # Some algorithms take no constraint; there, a failure only gets the worst values.
                self._set_up(constraints=len(task.problem.constraints))
            except Exception:
                name = type(algorithm).__name__
                raise InputError(f"pymoo's {name} does not suit this problem: {error}") from None

    def _set_up(self, constraints: int) -> None:
        self._constrained = constraints > 0
        shape = Problem(
            n_var=self._task.space.dimension,
            n_obj=len(self._task.problem.objectives),
            n_ieq_constr=min(constraints, 1),
            xl=0.0,
            xu=1.0,
        )
        seed = int(self._task.rng.integers(2**31))
        self._algorithm.setup(shape, seed=seed, termination=NoTermination())
        if not self._task.problem.constraints:
            # Sorting out the infeasible takes a sixth of pymoo's time, so it waits for a failure.
            self._algorithm.problem.n_ieq_constr = 0

    def learn(self, batch: Batch) -> None:
        if not self._algorithm.is_initialized:
            self._seeds = batch

    def ask(self, n: int) -> np.ndarray:
        if len(self._waiting) == 0:
            self._waiting = self._next_generation()
        x, self._waiting = self._waiting[:n], self._waiting[n:]
        return x

    def tell(self, batch: Batch) -> None:
        self._told.append(batch)
        if len(self._waiting):
            return
        generation, self._told = Batch.join(self._told), []
        if self._infills is None:
            return
        if self._constrained and generation.violation.any():
            self._algorithm.problem.n_ieq_constr = 1
        if self._task.problem.compiled.input_constraints:
            self._adopt_repairs(generation.x)
        objectives = self._worst.fill(generation.objectives)
        # NSGA-III settles a tie between violations with an unseeded generator: leave it no ties.
        jitter = 1 + 1e-9 * self._task.rng.random(len(generation))
        violations = np.minimum(generation.violation, FAILED_VIOLATION) * jitter
        for individual, values, violation in zip(
            self._individuals(), objectives, violations[:, None], strict=True
        ):
            individual.F = values
            if self._constrained:
                individual.G = individual.CV = violation
            individual.evaluated.update("FGH")
        self._algorithm.evaluator.n_eval += len(generation)
        with _quietly():
            self._algorithm.tell(infills=self._infills)

    def _next_generation(self) -> np.ndarray:
        space = self._task.space
        with _quietly():
            self._infills = self._algorithm.ask()
        if self._infills is None or not self._individuals():
            self._infills = None  # pymoo has no new offspring, so sample at random
            return space.sample(self.batch_size or 1, self._task.rng)
        individuals = self._individuals()
        x = space.from_unit(np.array([individual.X for individual in individuals], dtype=float))
        if self._seeds is not None:
            seeds, self._seeds = self._seeds, None
            best = seeds.x[best_rows(seeds.objectives, seeds.violation, len(x))]
            x[: len(best)] = best
            for individual, unit in zip(individuals, space.to_unit(best), strict=False):
                individual.X = unit
        return x

    def _adopt_repairs(self, x: np.ndarray) -> None:
        """A repaired design breeds as it was evaluated (Lamarckian repair)."""
        space, individuals = self._task.space, self._individuals()
        asked = space.from_unit(np.array([one.X for one in individuals], dtype=float))
        rows = np.flatnonzero((asked != x).any(axis=1))
        for row, unit in zip(rows.tolist(), space.to_unit(x[rows]), strict=True):
            individuals[row].X = unit

    def _individuals(self) -> list[Individual]:
        return [self._infills] if isinstance(self._infills, Individual) else list(self._infills)


@contextmanager
def _quietly() -> Iterator[None]:
    """pymoo divides by ranges that may be zero, and changes the warning filters as it goes."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        yield
