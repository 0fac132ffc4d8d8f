"""Coordinate search: the whole range of one variable at a time, with the others held."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.members import Request, Routine, Steps

_LEAST_POINTS, _MOST_POINTS = 4, 20
_RIVALS = 3


class Scanning(Routine):
    """Moves the best design along each variable in turn. For one objective.

    It needs no slope, and sees past the nearest optimum. It gains where variables act apart.
    """

    name = "scans"
    floor = 0.05

    def __init__(self, task: Task, archive: ParetoArchive) -> None:
        self._space, self._archive, self._rng = task.space, archive, task.rng
        self._queue: list[int] = []
        self._scanned: set[int] = set()

    def urgency(self, left: float) -> float:
        return float(len(self._archive) > 0 and not self._space.is_order.all())

    def turn(self, length: int) -> Steps[None]:
        columns = np.flatnonzero(~self._space.is_order)
        unit, stop, size = self._archive.unit[0].copy(), self.left - length, len(columns)
        for scanned in range(size):
            if scanned >= min(3, size) and self.left <= stop:
                break
            if not self._queue:
                self._queue = self._rng.permutation(columns).tolist()
                self._points = int(np.clip(self.left / size / 5, _LEAST_POINTS, _MOST_POINTS))
            column = self._queue.pop()
            line = hash((column, *np.delete(unit, column).tolist()))
            if self._space.is_real[column] or line not in self._scanned:
                self._scanned.add(line)
                unit[column] = yield from self._scan(unit, column)

    def _scan(self, unit: np.ndarray, column: int) -> Steps[float]:
        """The best place on a line: a grid, then halvings beside its best local optima."""
        count = self._points
        new = np.append((np.arange(count) + self._rng.random()) / count, unit[column])
        known = np.empty((0, 3))  # place, objective and violation, in the order of the places
        for rivals in [_RIVALS] * (count // 10) + [1] * 5 + [0]:
            line = np.tile(unit, (len(new), 1))
            line[:, column] = new
            x = self._space.from_unit(line)
            places, rows = np.unique(self._space.to_unit(x)[:, column], return_index=True)
            if (fresh := ~np.isin(places, known[:, 0])).any():
                batch = yield Request(x[rows[fresh]])
                found = np.column_stack([places[fresh], batch.objectives[:, 0], batch.violation])
                known = np.vstack([known, found])
                known = known[np.argsort(known[:, 0])]
            # Of equal designs the one nearest to the start wins, so that nothing drifts.
            order = np.lexsort((np.abs(known[:, 0] - unit[column]), known[:, 1], known[:, 2]))
            rank = np.pad(np.argsort(order), 1, constant_values=len(order))
            optima = order[((rank[1:-1] < rank[:-2]) & (rank[1:-1] < rank[2:]))[order]][:rivals]
            edges = np.concatenate([[-known[0, 0]], known[:, 0], [2 - known[-1, 0]]])
            new = (edges[optima + 1] + edges[[optima, optima + 2]]).ravel() / 2
        return float(known[order[0], 0])
