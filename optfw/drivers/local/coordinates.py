"""The unit cube in which local steps are taken, and the evaluated points in it."""

from typing import NamedTuple

import numpy as np

from optfw.drivers.contract import Batch, Task
from optfw.drivers.local.equalities import exact_pairs, tightened
from optfw.drivers.members import Request, Steps
from optfw.drivers.surrogate.encoding import responses
from optfw.problem.variables import Real

WIDE, DECADES = 10.0, 500.0


class Point(NamedTuple):
    """An evaluated design: its objectives, then its constraint rows, which must be at most 0.

    `batch` holds the design's results, perhaps among others.
    """

    x: np.ndarray
    z: np.ndarray
    values: np.ndarray
    violation: float
    batch: Batch


class Coordinates:
    """Maps the real variables of a design to the unit cube. All other variables are held.

    A positive variable whose bounds are at least `ratio` apart is taken by its logarithm, whether
    or not it was declared so. That evens out power laws, but hides gains near the lower bound.

    Attributes:
        columns: the variables that move.
        logarithmic: which of those are taken by their logarithm.
    """

    def __init__(self, task: Task, ratio: float) -> None:
        self.task, space = task, task.space
        self.columns = np.flatnonzero(space.is_real)
        self._lower, self._upper = space.lower[self.columns], space.upper[self.columns]
        declared = np.array([isinstance(v, Real) and v.log for v in space.variables], dtype=bool)
        wide = (self._lower > 0) & (self._upper / ratio >= self._lower)
        self.logarithmic = declared[self.columns] | wide
        self._start = self._warp(self._lower)
        self._span = self._warp(self._upper) - self._start

    def of(self, x: np.ndarray) -> np.ndarray:
        """The coordinates of designs."""
        return np.asarray((self._warp(x[..., self.columns]) - self._start) / self._span)

    def designs(self, held: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The designs at these rows of coordinates, with their other variables as in `held`."""
        reals = self._start + z * self._span
        reals[:, self.logarithmic] = np.exp(reals[:, self.logarithmic])
        reals = np.where(z <= 1e-14, self._lower, np.where(z >= 1 - 1e-14, self._upper, reals))
        x = np.array(np.broadcast_to(held, (len(z), held.shape[-1])))
        x[:, self.columns] = np.clip(reals, self._lower, self._upper)
        return x

    def stretches(self, x: np.ndarray) -> np.ndarray:
        """How fast each moving variable changes with its coordinate, at a design."""
        return np.where(self.logarithmic, x[self.columns], 1.0) * self._span

    def evaluate(self, x: np.ndarray) -> Steps[list[Point]]:
        """Have designs evaluated."""
        batch = yield Request(x)
        values = self._responses(batch)
        rows = zip(batch.x, self.of(batch.x), values, batch.violation.tolist(), strict=True)
        return [Point(*row, batch) for row in rows]

    def probe(self, x: np.ndarray) -> Steps[np.ndarray]:
        """The responses at difference steps, a row each."""
        batch = yield Request(x, probes=True)
        return self._responses(batch)

    def derivatives(self, point: Point) -> np.ndarray:
        """The slopes that formulas and the model's gradient give, a row for each coordinate."""
        slopes = self.task.jacobian(point.x[None])[0].T[self.columns]
        slopes = np.where(np.isfinite(slopes), slopes * self.stretches(point.x)[:, None], np.nan)
        return tightened(slopes, exact_pairs(self.task))

    def visit(self, held: np.ndarray, z: np.ndarray) -> Steps[Point]:
        """Have the design at these coordinates evaluated."""
        return (yield from self.evaluate(self.designs(held, z[None])))[0]

    def _responses(self, batch: Batch) -> np.ndarray:
        return tightened(responses(self.task, batch)[:, :-1], exact_pairs(self.task))

    def _warp(self, reals: np.ndarray) -> np.ndarray:
        return np.log(reals, out=np.array(reals, dtype=float), where=self.logarithmic)
