"""Filling a front: between two optimal designs lies a nearly optimal one."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.local.tracing import Tracing, neighbouring_pairs
from optfw.drivers.members import Routine, Steps
from optfw.numerics.hypervolume import select_by_volume

_CANDIDATES = 500
# A gap of less than this share of the widest one can wait until that has been halved.
_WORTHWHILE = 0.25


class Filling(Routine):
    """Evaluates the midpoints of neighbours on the front that should add the most hypervolume."""

    name = "blends"
    floor = 0.02

    def __init__(self, task: Task, archive: ParetoArchive, tracing: Tracing) -> None:
        self._space, self._rng, self._archive, self._tracing = (
            task.space,
            task.rng,
            archive,
            tracing,
        )
        self._tried: set[float] = set()

    def urgency(self, left: float) -> float:
        return float(self._archive.front_size > 1)

    def turn(self, length: int) -> Steps[None]:
        archive, size = self._archive, self._archive.front_size
        front, x = archive.objectives[:size], self._space.from_unit(archive.unit[:size])
        scaled = (front - archive.ideal) / archive.span
        pairs = neighbouring_pairs(scaled, x[:, ~self._space.is_real], self._rng)
        keys = front[pairs].sum(axis=1) @ np.sqrt(2.0 + np.arange(front.shape[1]))
        keys, rows = np.unique(keys, return_index=True)
        new = np.array([key not in self._tried for key in keys.tolist()], dtype=bool)
        pairs, keys = pairs[rows[new]], keys[new]
        if not len(pairs):
            return
        count = max(int(min(length, self.left / 3)), 1)
        if front.shape[1] == 2:
            room = np.abs(scaled[pairs[:, 0]] - scaled[pairs[:, 1]]).prod(axis=1)
            chosen = np.argsort(-room, kind="stable")[:count]
            chosen = chosen[room[chosen] >= _WORTHWHILE * room.max()]
        else:
            some = self._rng.permutation(len(pairs))[:_CANDIDATES]
            count, middles = min(count, size // 2), front[pairs[some]].mean(axis=1)
            chosen = some[select_by_volume(middles, np.ones(len(some)), front, count, 2 * count)]
        if len(chosen):
            self._tried.update(keys[chosen].tolist())
            cube, pairs = self._tracing.cube, pairs[chosen]
            z = cube.of(x)
            middles = z[pairs].mean(axis=1)
            if front.shape[1] == 2:
                middles += _bends(scaled[:, 0] - scaled[:, 1], z, pairs)
            yield from self._tracing.settle(cube.designs(x[pairs[:, 0]], middles))


def _bends(places: np.ndarray, z: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """How far the curve of optimal designs runs from the midpoint of each pair.

    A parabola through the pair and a design further on estimates that, once on each side. Where
    the two disagree, as at a corner of the curve, the midpoint stands.
    """
    order = np.argsort(places, kind="stable")
    (low, high), (start, end) = places[pairs].T[:, :, None], z[pairs].swapaxes(0, 1)
    width, estimates = high - low, []
    for beyond in (low - 0.7 * width, high + 0.7 * width):
        found = np.searchsorted(places[order], beyond[:, 0]) - (beyond < low)[:, 0]
        rows = order[np.clip(found, 0, len(order) - 1)]
        third = places[rows, None]
        miss = z[rows] - start - (end - start) * (third - low) / width
        bend = -miss * width**2 / 4 / ((third - low) * (third - high))
        estimates.append(np.where(((found >= 0) & (found < len(order)))[:, None], bend, np.nan))
    first, second = np.where(np.isnan(estimates), estimates[::-1], estimates)
    gap, size = (np.linalg.norm(v, axis=1, keepdims=True) for v in (first - second, first + second))
    chord = np.linalg.norm(end - start, axis=1, keepdims=True)
    return np.where((gap < 0.5 * size) & (size < 0.5 * chord), (first + second) / 2, 0.0)
