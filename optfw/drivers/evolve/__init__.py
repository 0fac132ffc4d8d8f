"""A first, plain evolutionary search."""

from dataclasses import dataclass

import moocore
import numpy as np

from optfw.drivers.contract import Batch, Driver, Search, Task


@dataclass(frozen=True)
class Evolve(Driver):
    """Evolves the front by differential steps and mutation. For cheap models."""

    name = "evolve"

    def start(self, task: Task) -> Search:
        return EvolveSearch(task)


class EvolveSearch(Search):
    def __init__(self, task: Task, size: int = 32) -> None:
        self._task, self._size = task, size
        self.batch_size = max(size, task.parallel) if task.parallel > 16 else size
        self._u = np.empty((0, task.space.dimension))
        self._f = np.empty((0, len(task.problem.objectives)))
        self._v = np.empty(0)
        self._weight = np.empty(0)

    def ask(self, n: int) -> np.ndarray:
        x = self._task.space.from_unit(self._offspring(3 * n))
        return x[np.argsort(~self._task.admissible(x), kind="stable")[:n]]

    def _offspring(self, n: int) -> np.ndarray:
        rng, u = self._task.rng, self._u
        shape = (n, u.shape[1])
        if len(u) < 8:
            return rng.random(shape)
        parent = u[rng.choice(len(u), n, p=self._weight)]
        a, b = u[rng.integers(len(u), size=(2, n))]
        child = parent + (a - b) * rng.uniform(0.1, 0.9, (n, 1)) * (rng.random((n, 1)) < 0.7)
        step = rng.normal(size=shape) * 10 ** rng.uniform(-2.5, -0.3, (n, 1))
        step = np.where(self._task.space.is_real, step, rng.normal(0, 0.3, shape))
        return np.clip(child + step * (rng.random(shape) < 1 / max(shape[1], 2)), 0, 1)

    def tell(self, batch: Batch) -> None:
        ran = ~batch.failed
        u = np.vstack([self._u, self._task.space.to_unit(batch.x[ran])])
        f = np.vstack([self._f, batch.objectives[ran]])
        v = np.concatenate([self._v, batch.violation[ran]])
        rows = np.unique(u, axis=0, return_index=True)[1]
        if not len(rows):
            return
        u, f, v = u[rows], f[rows], v[rows]
        ok = v == 0
        rank, share = np.full(len(v), np.inf), np.zeros(len(v))
        if ok.any():
            rank[ok] = moocore.pareto_rank(f[ok]) if f.shape[1] > 1 else f[ok, 0]
            best = rank == rank.min()
            share[best] = 1.0
            if 1 < f.shape[1] < 4:
                scaled = (f[best] - f[best].min(0)) / (np.ptp(f[best], axis=0) + 1e-300)
                share[best] = moocore.hv_contributions(scaled, ref=1.1) + 1e-12
        count = int(np.clip(np.count_nonzero(share), self._size, 500))
        keep = np.lexsort((self._task.rng.random(len(v)), -share, rank, v))[:count]
        self._u, self._f, self._v = u[keep], f[keep], v[keep]
        weight = share[keep] / max(share.sum(), 1e-300) + 0.3 / len(keep)
        self._weight = weight / weight.sum()

    learn = tell
