"""Surrogate-assisted search: when to fit, to which evaluations, and how much to leave to evolve."""

import numpy as np

from optfw.drivers.contract import Batch, Search, Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.evolve.search import EvolveSearch
from optfw.drivers.surrogate.encoding import Features, responses, widened
from optfw.drivers.surrogate.infill import find_candidates, select_infill, with_expected
from optfw.drivers.surrogate.outside import outside_points
from optfw.drivers.surrogate.subproblem import Prediction, Subproblem
from optfw.numerics.dominance import front_rows
from optfw.numerics.gaussian_process.warped import WarpedGP
from optfw.numerics.penalties import penalty_mask
from optfw.numerics.sampling import latin_hypercube
from optfw.numerics.threads import one_thread

# With more evaluations than this, each round fits only so many, around one design of the front.
_MOST_ROWS = 100
_LARGEST_PLAN = 48
# Widths of the confidence bounds. Each round draws one, as none suits every problem.
_EXPLORATION = (-0.5, 0.0, 0.5)
_SAFETY = (-0.5, 0.5, 1.0, 1.0)
_LOCAL_SAFETY = (0.5, 1.0)
# A noisy design is of use only if it lies far enough inside its limits to be confirmed.
_NOISY_SAFETY = (1.5, 2.0, 3.0)
# The least and the most of a round that the models get.
_LEAST_SHARE, _MOST_SHARE = 0.2, 0.7
_SMALL_FRONT = 12
# With many objectives the bounds on gains are loose, and a short list misses the front's edges.
_SHORTLIST = 150


class SurrogateSearch(Search):
    """Each round fits models and plans designs on them. `evolve` supplies the rest of the round.

    Attributes:
        archive: the best designs so far.
        first_sample: how many designs come from a Latin hypercube.
    """

    def __init__(self, task: Task, rounds: int) -> None:
        self._task, self._space, self._rng = task, task.space, task.rng
        budget = task.budget or rounds
        self._longest_round = -(-budget // rounds)
        wanted = max(task.space.dimension + 4, min(budget // 16, _MOST_ROWS))
        self.first_sample = max(min(wanted, budget // 3), 4)
        # With a small budget on top of reused rows, use only the fits, and fit more rows.
        self._small_budget = budget < _MOST_ROWS
        self._noisy = bool(task.problem.noisy)
        self._most_rows = _MOST_ROWS * (2 if self._small_budget or self._noisy else 1)
        self._evolve = EvolveSearch(task, self.first_sample)
        self.archive = self._evolve.archive
        self._features = Features(task.space)
        self._outside = outside_points(task, self._features)
        self._processes: list[WarpedGP] = []
        # Points of the unit cube, their responses and their violations, batch by batch.
        self._history: list[tuple[np.ndarray, ...]] = []
        self._plan = self._warm_start = np.empty((0, task.space.dimension))
        self._round_ends = 0
        self._set_batch_size()

    def ask(self, n: int) -> np.ndarray:
        told = self._evolve.told
        if not len(self._plan) and told >= self._round_ends:
            length = max(self._round_length(), n)
            if told < self.first_sample or len(self._evolve.archive) < 3:
                count = max(self.first_sample - told, n)
                unit = latin_hypercube(count, self._space.dimension, self._rng)
                self._plan = self._task.spread(self._space.from_unit(unit))
            else:
                count = min(int(self._share() * length + self._rng.random()), _LARGEST_PLAN)
                with one_thread():
                    self._plan = self._infill(count, self._plan) if count else self._plan
                self._round_ends = told + length
        offered, self._plan = self._plan[:n], self._plan[n:]
        return self._evolve.ask(n, offered)

    def tell(self, batch: Batch) -> None:
        self._evolve.tell(batch)
        self._record(batch)

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        told = self._evolve.told
        proposed = told + len(pending)
        if told < max(self.first_sample // 2, 4) or len(self._evolve.archive) < 3:
            if (missing := n - len(self._plan)) > 0:
                count = max(self.first_sample - proposed, missing)
                unit = latin_hypercube(count, self._space.dimension, self._rng)
                sample = self._task.spread(self._space.from_unit(unit))
                self._plan = np.vstack([self._plan, sample])
        elif len(self._plan) < n and proposed + n > self._round_ends:
            length = max(self._round_length(), n) - len(self._plan)
            count = min(int(self._share() * length + self._rng.random()), _LARGEST_PLAN)
            self._round_ends = proposed + len(self._plan) + length
            if count:
                with one_thread():
                    planned = self._infill(count, np.vstack([pending, self._plan]))
                self._plan = np.vstack([self._plan, planned])
        offered, self._plan = self._plan[:n], self._plan[n:]
        return self._evolve.ask_ahead(n, pending, offered)

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        self._evolve.tell_some(asked, batch)
        self._record(batch)

    def learn(self, batch: Batch) -> None:
        self._evolve.learn(batch)
        self._record(batch)

    def _record(self, batch: Batch) -> None:
        table = responses(self._task, batch)
        self._history.append((self._space.to_unit(batch.x), table, batch.violation))
        self._set_batch_size()

    def _share(self) -> float:
        """How much of a round the models get: in the end, what their designs have lately earned."""
        if self._evolve.told <= _MOST_ROWS or self._small_budget:
            return 1.0
        if self._noisy:  # with noise, a measured gain says little about its method
            return 1.0 if self._evolve.told <= 4 * _MOST_ROWS else _MOST_SHARE
        # Before a front has formed, refining its few designs would trap the search beside them.
        formed = _SMALL_FRONT if len(self._task.problem.objectives) > 1 else 1
        if self._evolve.archive.front_size < formed:
            return _LEAST_SHARE
        return min(max(self._evolve.offered_credit(), _LEAST_SHARE), _MOST_SHARE)

    def _round_length(self) -> int:
        """Short at first, while each evaluation still changes the models much."""
        return min(max(self._evolve.told // 6, 1), self._longest_round)

    def _set_batch_size(self) -> None:
        left = max(self.first_sample, self._round_ends) - self._evolve.told
        wanted = left if left > 0 else self._round_length()
        wanted = min(wanted, max(self._evolve.batch_size, _LARGEST_PLAN))
        self.batch_size = wanted + -wanted % self._task.parallel

    def _infill(self, count: int, pending: np.ndarray) -> np.ndarray:
        """Up to `count` designs that the models expect to improve on the front and on `pending`."""
        task, rng, archive = self._task, self._rng, self._evolve.archive
        goals = len(task.problem.objectives)
        history = [(unit, widened(task, table), rest) for unit, table, rest in self._history]
        self._history = [tuple(map(np.concatenate, zip(*history, strict=True)))]
        unit, table, violation = self._history[0]
        if local := len(unit) > self._most_rows:
            rows = self._around(archive.unit[archive.draw(1)[0]], unit)
            unit, table, violation = unit[rows], table[rows], violation[rows]
        inside = len(unit)
        if self._outside:  # add reused rows from outside the bounds, up to the row limit
            points, answers = (part[: max(_MOST_ROWS - inside, 0)] for part in self._outside)
            unit, table = np.vstack([unit, points]), np.vstack([table, widened(task, answers)])
        if len(penalized := np.flatnonzero(penalty_mask(table).any(axis=1))):  # fitted as failures
            table = table.copy()
            table[penalized] = np.nan
            table[penalized, -1] = 1.0
        if (~np.isnan(table[:, :goals])).sum(axis=0).min() < 3:
            return unit[:0]
        if len(self._processes) != table.shape[1]:
            self._processes = [
                WarpedGP(self._features.count, column < goals, self._noisy)
                for column in range(table.shape[1])
            ]
        exploration = 0.0 if local else rng.choice(_EXPLORATION)
        safety = rng.choice(_NOISY_SAFETY if self._noisy else _LOCAL_SAFETY if local else _SAFETY)
        subproblem = Subproblem(
            task, self._features, self._processes, unit, table, exploration, safety
        )

        unit, table = unit[:inside], table[:inside]
        # A design known to be infeasible ranks behind any that is only expected to be.
        pool = ParetoArchive(self._space.dimension, goals, rng)
        objectives, front = table[:, :goals], archive.objectives[: archive.front_size]
        if self._noisy:  # the fits judge the evaluated designs too, as their best results are luck
            _, objectives, violation, _ = subproblem.predict(unit)
            front = objectives[front_rows(objectives, violation == 0)]
        pool.add(unit, np.nan_to_num(objectives, nan=1e100), violation + 50 * (violation > 0))
        starts = unit[:0] if local else np.vstack([self._warm_start, rng.random((96, len(unit.T)))])
        if len(pending):
            front = with_expected(front, subproblem.predict(self._space.to_unit(pending)))
        found = find_candidates(task, subproblem, pool, starts, front, count)
        self._warm_start = pool.unit[pool.draw(32)]

        x = self._space.from_unit(found.unit)
        new = self._evolve.pick_new(x, len(x), {row.tobytes() for row in pending})
        unseen = Prediction(*(column[new] for column in found))
        return x[new][select_infill(unseen, front, count, shortlist=_SHORTLIST + 3 * count)]

    def _around(self, anchor: np.ndarray, unit: np.ndarray) -> np.ndarray:
        """The rows to fit: most of those near the anchor, and ever fewer further away."""
        offset = np.where(self._space.is_choice, 0.5 * (unit != anchor), unit - anchor)
        order = np.argsort((offset**2).sum(axis=1), kind="stable")
        place = np.arange(len(order)) * self._rng.random(len(order))
        return order[np.argsort(place, kind="stable")[:_MOST_ROWS]]
