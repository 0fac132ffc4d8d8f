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
            yield from self._tracing.settle(self._tracing.blend(x[pairs[chosen]]))
