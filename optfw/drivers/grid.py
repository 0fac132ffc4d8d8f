"""Every permutation of the variables' levels, each exactly once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optfw.drivers.contract import Batch, Driver, Search, Task
from optfw.drivers.grid_levels import Axis, axes_of, fit_to_budget
from optfw.errors import InputError, check_known
from optfw.evaluation.problem import Problem

LARGEST_GRID = 10**10
# Only a cheap model gets a huge grid, and only there does the cost of each chunk tell.
_CHUNK, _HUGE_GRID, _CHUNK_OF_HUGE_GRID = 16_384, 2_000_000, 65_536
_PROBES = 16


@dataclass(frozen=True)
class Grid(Driver):
    """Tries every permutation of the variables' levels.

    Args:
        levels: the name of one of the problem's sets of levels (by default its first); or a number
            of levels for every real variable; or, by variable, a number of levels or a list.
        keep: which rows are stored: "all", "feasible" or "front". The counts cover them all.

    >>> import optfw as of
    >>> line = of.Problem("line", variables=[of.Real("x", 0, 1)], outputs={"f": "x"}, minimize="f")
    >>> of.optimize(line, Grid(levels=3)).evaluations["x"].tolist()
    [0.0, 0.5, 1.0]
    """

    levels: str | int | Mapping[str, int | Sequence[Any]] | None = None
    keep: str = "all"

    name = "grid"
    out_of_order = True
    ignores_results = True
    plans_by_budget = True
    ends_by_itself = True

    def __post_init__(self) -> None:
        check_known("value of keep", [self.keep], ["all", "feasible", "front"])

    def default_budget(self, problem: Problem) -> None:
        return None

    def start(self, task: Task) -> Search:
        return _GridSearch(task, axes_of(task.problem, self.levels))


class _GridSearch(Search):
    planned: int

    def __init__(self, task: Task, axes: list[Axis]) -> None:
        self._task = task
        self._axes = axes
        self._next, self._begun = 0, False
        self._plan(task.budget)
        chunk = _CHUNK_OF_HUGE_GRID if self.planned > _HUGE_GRID else _CHUNK
        self.batch_size = chunk if task.problem.vectorized else max(1024, 64 * task.parallel)

    def _plan(self, budget: int | None) -> None:
        counts = fit_to_budget(self._axes, budget)
        self.planned = math.prod(counts)
        if self.planned > LARGEST_GRID:
            raise InputError(
                f"the grid has {float(self.planned):.3g} designs, over the limit of "
                f"{LARGEST_GRID:.0e}; give a budget or fewer levels"
            )
        self._levels = [axis.pick(count) for axis, count in zip(self._axes, counts, strict=True)]
        # A run stops if its first evaluations all raise. Begin with a few designs from all over
        # the grid, so that one bad corner is not taken for a broken model.
        self._probes = np.empty(0, dtype=np.int64)
        if not self._task.problem.vectorized and self.planned > _PROBES:
            spread = (np.arange(_PROBES) * (math.sqrt(5) - 1) / 2) % 1
            self._probes = np.unique((spread * self.planned).astype(np.int64))
        self._probes_left = self._probes

    def learn(self, batch: Batch) -> None:
        """Designs already evaluated are free, which may bring the whole grid within the budget."""
        whole = math.prod(axis.count for axis in self._axes)
        if self._task.budget is None or self._begun:
            return
        if not self.planned < whole <= self._task.budget + len(batch):
            return
        columns = zip(batch.x.T, self._axes, strict=True)
        on_grid = np.all([np.isin(codes, axis.pick(axis.count)) for codes, axis in columns], axis=0)
        if whole <= self._task.budget + on_grid.sum():
            self._plan(whole)

    def ask(self, n: int) -> np.ndarray:
        self._begun = True
        numbers, self._probes_left = self._probes_left[:n], self._probes_left[n:]
        while len(numbers) == 0 and self._next < self.planned:
            numbers = np.arange(self._next, min(self._next + n, self.planned))
            self._next += len(numbers)
            if len(self._probes):
                numbers = np.setdiff1d(numbers, self._probes, assume_unique=True)
        x = np.empty((len(self._levels), len(numbers)))
        for column, levels in reversed(list(enumerate(self._levels))):
            quotient = numbers // len(levels)
            np.take(levels, numbers - quotient * len(levels), out=x[column], mode="clip")
            numbers = quotient
        return x.T

    def tell(self, batch: Batch) -> None:
        pass

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        pass

    def notes(self) -> list[str]:
        pairs = list(zip(self._axes, self._levels, strict=True))
        shape = " × ".join(f"{len(levels)} {axis.name}" for axis, levels in pairs)
        notes = [f"The grid has {self.planned:,} designs: {shape}."]
        thinned = [a.name for a, levels in pairs if len(levels) < a.count and not a.automatic]
        if thinned:
            notes.append(f"To fit the budget it has fewer levels of {', '.join(thinned)}.")
        return notes
