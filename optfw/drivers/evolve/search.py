"""The evolutionary search: which operator makes each design, and what is learnt from it."""

import numpy as np

from optfw.drivers.contract import Batch, Search, Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.evolve.differential_evolution import DifferentialEvolution
from optfw.drivers.evolve.variation import OPERATOR_COUNT, breed

_SMALLEST_BATCH, _LARGEST_BATCH = 16, 256
_TOLD_PER_BATCH_ROW = 40
_FIRST_SAMPLE = 48
_ATTEMPTS = 8
# Inadmissible designs are passed over at first, as that is cheaper than repairing them.
_REPAIR_FROM = 2
_RESTARTS, _RANDOM, _OFFERED, _SOURCE_COUNT = range(OPERATOR_COUNT, OPERATOR_COUNT + 4)
# Differential evolution pays off late, so its share rises over the first evaluations.
_RESTART_SHARE, _RESTART_RAMP = 0.25, 4000
# The operators share this much of the offspring evenly, and the rest by probability matching.
_EVEN_SHARE = 0.3
_CREDIT_KEPT_PER_BATCH = 0.9


class EvolveSearch(Search):
    """Adaptive operator selection: it favours the operators whose offspring enter the archive.

    Attributes:
        archive: the best designs so far.
        told: how many different designs it has results for.
    """

    def __init__(self, task: Task, first_sample: int = _FIRST_SAMPLE) -> None:
        self._first_sample = first_sample
        self._task, self._space, self._rng = task, task.space, task.rng
        self.archive = ParetoArchive(task.space.dimension, len(task.problem.objectives), task.rng)
        self._restarts = DifferentialEvolution(task.space, self.archive, task.rng)
        self._seen: set[bytes] = set()
        self._earned, self._used = np.zeros(_SOURCE_COUNT), np.zeros(_SOURCE_COUNT)
        self._sources, self._controls = np.empty(0, dtype=int), np.empty((0, 3))
        # By pending design: its source, its controls, and which population that is for.
        self._origins: dict[bytes, tuple[int, np.ndarray, int]] = {}
        self._set_batch_size()

    @property
    def told(self) -> int:
        return len(self._seen)

    def ask(self, n: int, offered: np.ndarray | None = None) -> np.ndarray:
        """Designs `offered` by another search come first, if they are new and admissible."""
        return self._new_designs(n, offered, set())

    def ask_ahead(
        self, n: int, pending: np.ndarray, offered: np.ndarray | None = None
    ) -> np.ndarray:
        x = self._new_designs(n, offered, set(_keys(pending)))
        for key, source, control in zip(_keys(x), self._sources, self._controls, strict=True):
            self._origins[key] = source, control, self._restarts.starts
        return x

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        self._sources, self._controls = np.full(len(asked), _RANDOM), np.zeros((len(asked), 3))
        for row, key in enumerate(_keys(asked)):
            source, control, starts = self._origins.pop(key, (_RANDOM, np.zeros(3), 0))
            # A design of an earlier population would lead the new one back to the same optimum.
            if source != _RESTARTS or starts == self._restarts.starts:
                self._sources[row], self._controls[row] = source, control
        self.tell(batch)

    def _new_designs(self, n: int, offered: np.ndarray | None, taken: set[bytes]) -> np.ndarray:
        parts, pending = [], len(taken)
        if offered is not None:
            rows = self.pick_new(offered, n, taken)
            parts.append([offered[rows], np.full(len(rows), _OFFERED), np.zeros((len(rows), 3))])
        for attempt in range(_ATTEMPTS):
            if not (missing := n + pending - len(taken)):
                break
            # What keeps giving repeats or inadmissible designs gives way to a widening random draw.
            at_random = (
                attempt >= _ATTEMPTS - 3 or self.told < self._first_sample or len(self.archive) < 2
            )
            proposal = self._propose((missing + 4 + missing // 8) * 2**attempt, at_random)
            if attempt >= _REPAIR_FROM:
                first = proposal[0][: 2 * missing + 8]
                first[:] = self._task.spread(first) if at_random else self._task.repair(first)
            rows = self.pick_new(proposal[0], missing, taken)
            parts.append([column[rows] for column in proposal])
        if len(taken) == pending:  # the runner knows whether the space is used up
            parts.append([column[:n] for column in proposal])
        x, self._sources, self._controls = (np.concatenate(c) for c in zip(*parts, strict=True))
        return x

    def offered_credit(self) -> float:
        """How offered designs have lately done against its own: 0.5 if alike, 1 if far better."""
        offered = self._earned[_OFFERED] / (self._used[_OFFERED] + 1) + 1e-300
        own = self._earned[:OPERATOR_COUNT].sum() / (self._used[:OPERATOR_COUNT].sum() + 1)
        return float(offered / (offered + own))

    def pick_new(self, x: np.ndarray, most: int, taken: set[bytes]) -> list[int]:
        """The first rows that are admissible, unevaluated and not in `taken`, which they join."""
        rows: list[int] = []
        keys = _keys(x)
        for row in np.flatnonzero(self._task.admissible(x)).tolist():
            if len(rows) == most:
                break
            if (key := keys[row]) not in self._seen and key not in taken:
                taken.add(key)
                rows.append(row)
        return rows

    def tell(self, batch: Batch) -> None:
        sources, controls = self._sources[: len(batch)], self._controls[: len(batch)]
        earned = self.absorb(batch)
        fading = _CREDIT_KEPT_PER_BATCH ** (len(batch) / self.batch_size)
        self._earned = fading * self._earned + np.bincount(sources, earned, _SOURCE_COUNT)
        self._used = fading * self._used + np.bincount(sources, None, _SOURCE_COUNT)
        if (own := sources == _RESTARTS).any():
            unit = self._space.to_unit(batch.x[own])
            self._restarts.update(controls[own], unit, batch.objectives[own], batch.violation[own])

    def learn(self, batch: Batch) -> None:
        self.absorb(batch)

    def absorb(self, batch: Batch) -> np.ndarray:
        """Take in results. Returns the weight in the archive that each has earned."""
        self._seen.update(_keys(batch.x))
        self._set_batch_size()
        return self.archive.add(self._space.to_unit(batch.x), batch.objectives, batch.violation)

    def _propose(self, count: int, at_random: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Designs, the source of each, and the controls of differential evolution."""
        rng, controls = self._rng, np.zeros((count, 3))
        if at_random:
            return self._space.sample(count, rng), np.full(count, _RANDOM), controls
        credit = (self._earned / (self._used + 1))[:OPERATOR_COUNT] + 1e-300
        odds = _EVEN_SHARE / OPERATOR_COUNT + (1 - _EVEN_SHARE) * credit / credit.sum()
        sources = np.searchsorted(np.cumsum(odds)[:-1], rng.random(count))
        unit = breed(self.archive, sources, self._space, rng)
        restarted = rng.random(count) < _RESTART_SHARE * min(1.0, self.told / _RESTART_RAMP)
        if restarted.any():
            sources[restarted] = _RESTARTS
            unit[restarted], controls[restarted] = self._restarts.propose(int(restarted.sum()))
        return self._space.from_unit(unit), sources, controls

    def _set_batch_size(self) -> None:
        # Small batches learn fastest; once progress is slow, large ones save the driver's time.
        size = min(
            max(self.told // _TOLD_PER_BATCH_ROW // 16 * 16, _SMALLEST_BATCH), _LARGEST_BATCH
        )
        self.batch_size: int = max(size, self._task.parallel)


def _keys(x: np.ndarray) -> list[bytes]:
    rows = np.ascontiguousarray(x)
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
