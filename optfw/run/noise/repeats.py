"""When a noisy run repeats designs, and which ones. It is the same for every driver."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import extent, front_rows
from optfw.numerics.hypervolume import scalarize
from optfw.problem.noisy import spread_to
from optfw.run.noise.estimates import CONFIDENCE, Estimates, Fits
from optfw.storage.design_index import design_keys

# The share of the budget for repeats: where noise reaches a constraint, and where it does not.
_SHARE, _SHARE_WITHOUT_LIMITS = 0.3, 0.12
# At these points of the search, a few of them show the noise, and confirm a first front.
_CHECKPOINTS, _AT_A_CHECKPOINT = (0.4, 0.6, 0.8), 1 / 12
_AT_THE_END = 0.04  # the share of the budget that is kept in any case
# A new design adds about this share of the hypervolume, over the square of the front's size.
_WORTH_OF_A_DESIGN = 0.2
_LEAST_WITHOUT_BUDGET = 20
_DIRECTIONS, _REFERENCE = 512, 1.2
_MOST_CANDIDATES = 2000
_MOST_FAILURES = 2
_FORMED_FRONT = 8
_OPTIMISM = 1.5  # standard errors


class Repeats:
    """Keeps a part of the budget from the driver, and spends it.

    Attributes:
        reserve, least: the most and the fewest evaluations that the driver does not get.
        is_flexible: the search may be cut off anywhere, so it gets what the repeats do not need.
        search_ends: the number of evaluations at which only repeats are left.
    """

    def __init__(self, problem: Problem, budget: float, spent: int, earlier: np.ndarray) -> None:
        """Of the `budget`, so much is `spent` on the `earlier` designs and the initial ones."""
        self._problem, self._budget = problem, budget
        self._fits: Fits = {}
        compiled = problem.compiled
        declared = compiled.needed if problem.noisy is True else problem.noisy or ()
        noisy = spread_to(compiled.formulas, declared)
        limited = any(constraint.names & noisy for constraint in compiled.constraints.values())
        self._share = _SHARE if limited else _SHARE_WITHOUT_LIMITS
        self.reserve, self.least, self.search_ends = 0, 0, budget
        self.is_flexible = False
        self._checkpoints: list[float] = []
        if spent < budget < np.inf:
            left, done = int(budget) - spent, len(earlier) - len(np.unique(design_keys(earlier)))
            owed = min(self._share * budget - done, left if done else left / 2)
            self.reserve = min(round(max(self._share * left, owed, 2 * (left > 5))), left)
            self._early = int(self.reserve * _AT_A_CHECKPOINT)
            if self._early and self.reserve < left / 2:
                self._checkpoints = [spent + at * (left - self.reserve) for at in _CHECKPOINTS]
            self.search_ends = budget - self.reserve + self._early * len(self._checkpoints)
            self.least = self.reserve
            if self._checkpoints and len(problem.objectives) > 1:
                self._last = min(max(round(_AT_THE_END * left), 2), int(budget - self.search_ends))
                self.least = self._early * len(self._checkpoints) + self._last

    def limit(self, designs: int) -> int:
        """The number of evaluations at the end of a run whose search gave so many designs."""
        if self._budget < np.inf:
            return int(self._budget)
        return designs + max(math.ceil(self._share * designs), _LEAST_WITHOUT_BUDGET)

    def review(self, batch: Batch) -> float:
        """The new `search_ends`. It moves on if few repeats would add more than new designs do."""
        left = self._budget - self.search_ends
        if self.is_flexible and self.least < self.reserve and left >= self._last + 2:
            estimates = Estimates(self._problem, batch, self._fits)
            worth = _WORTH_OF_A_DESIGN / max(len(estimates.front), 1) ** 2
            nothing = np.zeros(len(estimates.places), dtype=int)
            needed = _to_confirm(
                estimates, _usable(estimates), nothing, int(left), int(left), worth
            )
            spare = left - self._last - 2 * len(needed)
            self.is_flexible = spare >= 2 and len(estimates.front) >= _FORMED_FRONT
            self.search_ends += math.ceil(2 * spare / 3) if self.is_flexible else 0
        return self.search_ends

    def during_search(self, spent: int) -> int:
        """How many repeats are due now. Each checkpoint counts once."""
        due = [at for at in self._checkpoints if at <= spent]
        self._checkpoints = self._checkpoints[len(due) :]
        return int(max(min(len(due) * self._early, self.search_ends - spent), 0)) if due else 0

    def after_search(self, left: int, parallel: int) -> int:
        """How many of the evaluations that are `left` to plan at once: first many, then few."""
        count = max(math.ceil(0.4 * left), 2, self.reserve // 20)
        return min(count + -count % parallel, left)

    def choose(self, batch: Batch, pending: np.ndarray, count: int, left: int) -> np.ndarray:
        """`count` designs to repeat, or none if no design has worked. One may come several times.

        First come those that promise the confirmed front the most hypervolume for each repeat,
        then those whose place on the front is least certain.
        """
        estimates = Estimates(self._problem, batch, self._fits)
        designs, usable = estimates.batch, _usable(estimates)
        if not usable.any():
            return batch.x[:0]
        keys, flying = design_keys(designs.x), np.sort(design_keys(pending))
        planned = flying.searchsorted(keys, "right") - flying.searchsorted(keys)
        chosen = _to_confirm(estimates, usable, planned, count, left)
        if len(chosen) < count:
            rows = _contenders(self._problem, estimates, usable)
            have = (estimates.results + planned + np.bincount(chosen, minlength=len(keys)))[rows]
            chosen += _evenly(rows, have, count - len(chosen))
        return designs.x[chosen]


def _usable(estimates: Estimates) -> np.ndarray:
    """Mask of the designs that have results, and do not keep failing."""
    worked = np.isfinite(estimates.batch.objectives).all(axis=1) & ~estimates.batch.failed
    usable: np.ndarray = worked & (
        estimates.failures < np.maximum(estimates.results, _MOST_FAILURES)
    )
    return usable


def _to_confirm(
    estimates: Estimates,
    usable: np.ndarray,
    planned: np.ndarray,
    count: int,
    left: int,
    least: float = 0.0,
) -> list[int]:
    """Greedy expected hypervolume gain for each repeat, by random scalarizations.

    It ends where a repeat adds no more than the share `least` of the hypervolume.
    """
    objectives, feasible = estimates.batch.objectives, estimates.batch.feasible
    rows = np.flatnonzero(usable & feasible & ~estimates.confirmed)
    if not len(rows):
        return []
    ideal, span = extent(objectives[front_rows(objectives, feasible)], objectives[feasible])
    if len(rows) > _MOST_CANDIDATES:
        rows = _best_layers(objectives, rows, _MOST_CANDIDATES)
    scaled = (objectives[np.append(rows, estimates.front)] - ideal) / span
    lead = np.maximum(_REFERENCE - scaled, 1e-3 / (1 + scaled)).T[:, :, None]
    scores = scalarize(lead, _DIRECTIONS, np.random.default_rng(0))[:, 0]
    reached, scores = scores[len(rows) :].max(axis=0, initial=0.0), scores[: len(rows)]
    chance, cost = _prospects(estimates.chance[rows], estimates.evidence[rows], left)
    for place in np.flatnonzero(planned[rows]).tolist():
        reached = reached + chance[place] * np.maximum(scores[place] - reached, 0)
    rate = np.where(planned[rows] > 0, 0.0, chance / cost)
    chosen: list[int] = []
    while len(chosen) < count:
        gains = rate * np.maximum(scores - reached, 0).sum(axis=1)
        if gains[place := int(gains.argmax())] <= least * reached.sum():
            break
        chosen += [int(rows[place])] * math.ceil(cost[place] / 2)
        reached = reached + chance[place] * np.maximum(scores[place] - reached, 0)
        rate[place] = 0.0
    return chosen[:count]


def _prospects(
    chance: np.ndarray, evidence: np.ndarray, left: int
) -> tuple[np.ndarray, np.ndarray]:
    """The probability that repeats will confirm a design, at the number of them that pays best."""
    z = ndtri(np.clip(chance, 0.01, 0.999))
    z[evidence == 0] = 0.0  # nothing is known yet, not even the size of the noise
    costs = 2 ** np.arange(max(left, 1).bit_length())[:8, None]
    added = costs / np.maximum(evidence, 0.5)
    # The preposterior distribution of the z-score, after that much more evidence.
    chances = ndtr((z * np.sqrt(1 + added) - ndtri(CONFIDENCE)) / np.sqrt(added))
    best = (chances / costs).argmax(axis=0)
    return chances[best, np.arange(len(z))], costs[best, 0]


def _contenders(problem: Problem, estimates: Estimates, usable: np.ndarray) -> np.ndarray:
    """The front, then the designs that an error of their estimates may keep off it."""
    designs = estimates.batch
    rows = np.flatnonzero(usable & designs.feasible)
    if not len(rows):
        rows = np.flatnonzero(usable)
        return rows[np.argsort(designs.violation[rows], kind="stable")[:3]]
    sure = np.flatnonzero(usable & estimates.confirmed)
    rows = _best_layers(designs.objectives, sure if len(sure) else rows, _MOST_CANDIDATES)
    errors, points = estimates.errors(rows), designs.objectives[rows]
    reach = np.array([errors.get(name, np.zeros(len(rows))) for name in problem.objectives]).T
    hoped = points - _OPTIMISM * np.nan_to_num(reach)
    on_front = front_rows(points, np.ones(len(rows), dtype=bool))
    beaten = np.zeros(len(rows), dtype=bool)
    for point in points[on_front]:
        beaten |= (point <= hoped).all(axis=1)
    beaten[on_front] = False
    return rows[~beaten][: len(on_front) + max(len(on_front), 4)]


def _best_layers(objectives: np.ndarray, rows: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` of the rows, by non-dominated sorting."""
    if objectives.shape[1] == 1:
        return rows[np.argsort(objectives[rows, 0], kind="stable")[:most]]
    left, layers = np.ones(len(rows), dtype=bool), list[int]()
    while left.any() and len(layers) < most:
        layer = front_rows(objectives[rows], left)
        left[layer] = False
        layers += np.random.default_rng(0).permutation(layer).tolist()
    return rows[layers[:most]]


def _evenly(rows: np.ndarray, have: np.ndarray, count: int) -> list[int]:
    """`count` picks among the rows, each time of the one that has the fewest results."""
    turns = have[:, None] + np.arange(min(count, count // len(rows) + 1 + np.ptp(have)))
    picks = np.argsort(turns.ravel(), kind="stable")[:count] // turns.shape[1]
    return [int(row) for row in rows[picks]]
