"""Joint adjustment towards targets that lie beyond reach, with the constraints kept.

All design parameters move together, the spare ones too, and each constraint's margin is one more
row of the design matrix. The design ends where no objective can gain without another's loss.
"""

from dataclasses import dataclass, replace

import numpy as np

from optfw.drivers.axiomatic.moves import (
    Plan,
    Point,
    Slopes,
    differentiate,
    least_change,
    room,
    shifted,
    visit,
)
from optfw.problem.space import Space

# Weights against the length of a step: objectives outweigh it, and constraints outweigh both.
_SOFT, _HARD = 3e2, 1e6
_INSIDE = 1e-6  # how far inside a constraint to aim, as a share of the variables' ranges
_RETRIES = 4
_CORRECTIONS = 4


@dataclass(frozen=True)
class Goal:
    """Targets for the minimized objectives, kept at least `reach` scales ahead of the design."""

    targets: np.ndarray
    scales: np.ndarray
    reach: float

    def ahead_of(self, point: Point) -> "Goal":
        lead = np.fmax.reduce((point.objectives - self.targets) / self.scales)
        if not lead < self.reach:
            return self
        return replace(self, targets=self.targets - (self.reach - lead) * self.scales)

    def distance(self, objectives: np.ndarray) -> np.ndarray:
        """How far designs fall short, in scales; infinite where undefined."""
        shortfall = np.maximum((objectives - self.targets) / self.scales, 0.0)
        distance = np.hypot.reduce(shortfall, axis=-1)
        return np.where(np.isnan(distance), np.inf, distance)

    def rank(self, point: Point) -> tuple[float, ...]:
        """Lower is better: first being defined, then feasible, then near."""
        undefined = np.inf if np.isinf(point.violation) else np.isnan(point.margins).sum()
        return float(undefined), point.violation, float(self.distance(point.objectives))


def improve(
    space: Space,
    point: Point,
    goal: Goal,
    movable: np.ndarray,
    *,
    steps: int,
    radius: float,
    enough: float,
    slopes: Slopes | None = None,
) -> Plan[Point]:
    """Become feasible, then approach the goal until a step gains less than `enough` scales.

    Each variable has its own limit on a step, which starts at `radius`, shrinks when the variable
    turns back and grows while it keeps going. `slopes` stand in for the first differences.
    """
    if np.isinf(point.violation) or not movable.any():
        return point
    limits = np.maximum(radius, 1 / space.levels) * movable
    ceilings = np.full(len(point.margins), np.inf)
    previous = np.zeros(space.dimension)
    for _ in range(steps):
        if slopes is None:
            slopes = yield from differentiate(space, point, np.flatnonzero(movable).tolist())
        goal = goal.ahead_of(point)
        for _ in range(_RETRIES):
            change = _step(space, point, goal, slopes, limits, ceilings)
            promised = goal.distance(point.objectives + slopes.objectives @ change)
            if point.violation == 0 and goal.distance(point.objectives) - promised < enough:
                return point
            trial = yield from visit(space, point, change)
            if trial is point:
                return point
            trial = yield from _corrected(space, point, trial, slopes, movable, ceilings)
            if goal.rank(trial) < goal.rank(point):
                break
            limits = np.minimum(limits, np.abs(change).max()) * 0.35
        else:
            return point
        change = space.to_unit(trial.x) - space.to_unit(point.x)
        limits *= np.where(change * previous < 0, 0.5, np.where(abs(change) > 0.9 * limits, 1.5, 1))
        point, previous, slopes = trial, change, None
    return point


def _step(
    space: Space, point: Point, goal: Goal, slopes: Slopes, limits: np.ndarray, ceilings: np.ndarray
) -> np.ndarray:
    """The best change by the linear model. Stepped variables are rounded, the others re-solved."""
    lower, upper = room(space, point)
    lower, upper = np.maximum(lower, -limits), np.minimum(upper, limits)
    rows, needed = _constraint_rows(slopes.margins, point.margins, ceilings)
    weights = np.full(len(rows), _HARD if point.violation == 0 else _SOFT)
    if point.violation == 0:
        shortfall = (point.objectives - goal.targets) / goal.scales
        gains = -slopes.objectives / goal.scales[:, None]
        size = max(float(np.abs(gains).max()), float(shortfall.max()))
        rows, needed = np.vstack([rows, gains / size]), np.concatenate([needed, shortfall / size])
        weights = np.concatenate([weights, np.full(len(gains), _SOFT)])
    change = least_change(rows, needed, weights, lower, upper)
    if change[~space.is_real].any():
        rounded = space.to_unit(shifted(space, point.x, change)) - space.to_unit(point.x)
        lower, upper = (np.where(space.is_real, end, rounded) for end in (lower, upper))
        change = least_change(rows, needed, weights, lower, upper)
    return change


def _constraint_rows(
    slopes: np.ndarray, margins: np.ndarray, ceilings: np.ndarray, overshoot: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Conditions on a change, as distances, so that the constraints' units do not matter."""
    norms = np.hypot.reduce(slopes, axis=1)
    norms[norms == 0] = 1.0
    two_sided = np.isfinite(ceilings)
    needed = _INSIDE - margins / norms * np.where((margins < 0) & ~two_sided, 1 + overshoot, 1.0)
    below_ceiling = (margins - ceilings) / norms - 2 * _INSIDE
    rows = slopes / norms[:, None]
    return np.vstack([rows, -rows[two_sided]]), np.concatenate([needed, below_ceiling[two_sided]])


def _corrected(
    space: Space,
    base: Point,
    trial: Point,
    slopes: Slopes,
    movable: np.ndarray,
    ceilings: np.ndarray,
) -> Plan[Point]:
    """Bring a step back inside the constraints that curved away from it.

    The margin of an equality or a band rises and falls again. Where a correction reveals that,
    the margin's peak goes into `ceilings`, and later steps stay on the near side of it.
    """
    rows, free = slopes.margins.copy(), movable & space.is_real
    expected = base.margins + rows @ (space.to_unit(trial.x) - space.to_unit(base.x))
    peaks = np.maximum((expected + trial.margins) / 2, 0.0)
    best = trial
    for _ in range(_CORRECTIONS):
        if not 0 < trial.violation < np.inf or np.isnan(trial.margins).any():
            break
        conditions, needed = _constraint_rows(rows, trial.margins, ceilings, overshoot=0.05)
        lower, upper = room(space, trial)
        weights = np.full(len(needed), _HARD / 10)
        moved = yield from visit(
            space, trial, least_change(conditions, needed, weights, lower * free, upper * free)
        )
        change = space.to_unit(moved.x) - space.to_unit(trial.x)
        if not change.any():
            break
        promised, gained = rows @ change, moved.margins - trial.margins
        turned = (trial.margins < 0) & (promised > 0) & (gained < -promised / 2)
        ceilings[turned] = np.fmin(ceilings, peaks)[turned]
        surprise = np.where(turned, 0.0, np.nan_to_num(gained - promised))
        rows += np.outer(surprise, change) / (change @ change)
        rows[turned] *= -1
        if moved.violation < best.violation and not np.isnan(moved.margins).any():
            best = moved
        if not turned.any() and not moved.violation < 0.7 * trial.violation:
            break
        trial = moved
    return best
