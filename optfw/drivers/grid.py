"""Every permutation of the variables' levels, each exactly once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optfw.drivers.contract import Batch, Driver, Search, Task
from optfw.drivers.grid_levels import Axis, axes_of, fit_conditional, fit_to_budget, lattice_of
from optfw.errors import InputError, check_known
from optfw.evaluation.problem import Problem
from optfw.problem.lattice import TooManyCases

LARGEST_GRID = 10**10
# A huge grid implies a cheap model, where the overhead of each chunk matters.
_CHUNK, _HUGE_GRID, _CHUNK_OF_HUGE_GRID = 16_384, 2_000_000, 65_536
_PROBES = 16
_MOST_CONDITIONAL_LEVELS = 10**8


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
        space, axes = self._task.space, self._axes
        if space.conditions and budget is not None:
            self._counts = fit_conditional(space, axes, budget)
        else:
            self._counts = fit_to_budget(axes, budget)
        self.planned = self._size(self._counts)
        if self.planned > LARGEST_GRID:
            raise InputError(
                f"the grid has {float(self.planned):.3g} designs, over the limit of "
                f"{LARGEST_GRID:.0e}; give a budget or fewer levels"
            )
        self._lattice = lattice_of(space, axes, self._counts)
        # A run stops if its first evaluations all raise. Begin with a few designs from all over
        # the grid, so that one bad corner is not taken for a broken model.
        self._probes = np.empty(0, dtype=np.int64)
        if not self._task.problem.vectorized and self.planned > _PROBES:
            spread = (np.arange(_PROBES) * (math.sqrt(5) - 1) / 2) % 1
            self._probes = np.unique((spread * self.planned).astype(np.int64))
        self._probes_left = self._probes

    def _size(self, counts: list[int]) -> int:
        """How many designs a grid has with so many levels on each axis."""
        if self._task.space.conditions and max(counts) <= _MOST_CONDITIONAL_LEVELS:
            return lattice_of(self._task.space, self._axes, counts).count
        return math.prod(counts)

    def learn(self, batch: Batch) -> None:
        """Designs already evaluated are free, which may bring the whole grid within the budget."""
        if self._task.budget is None or self._begun:
            return
        try:
            whole = self._size([axis.count for axis in self._axes])
        except TooManyCases:
            return
        if not self.planned < whole <= self._task.budget + len(batch):
            return
        columns = zip(batch.x.T, self._axes, strict=True)
        on_axis = [np.isin(codes, axis.pick(axis.count)) for codes, axis in columns]
        on_grid = np.all(on_axis | ~self._task.space.active(batch.x).T, axis=0)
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
        return self._lattice.designs(numbers)

    def tell(self, batch: Batch) -> None:
        pass

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        pass

    def notes(self) -> list[str]:
        pairs = list(zip(self._axes, self._counts, strict=True))
        counts = {axis.name: count for axis, count in reversed(pairs)}
        names = dict.fromkeys(axis.name for axis in self._axes)
        shape = " × ".join(f"{counts[name]} {name}" for name in names)
        if self.planned < math.prod(self._counts):
            shape += ", without those that differ only in inactive variables"
        notes = [f"The grid has {self.planned:,} designs: {shape}."]
        thinned = [a.name for a, count in pairs if count < a.count and not a.automatic]
        if thinned:
            notes.append(f"To fit the budget it has fewer levels of {', '.join(thinned)}.")
        return notes
