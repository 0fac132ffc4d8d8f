"""Goal attainment by sequential linearization with move limits, with the constraints kept.

All design parameters move together, the spare ones too, and each constraint's margin is one more
row of the design matrix. The design ends where no objective can gain without another's loss.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optfw.axiomatic.steps import (
    Point,
    Procedure,
    Slopes,
    differentiate,
    shifted,
    step_bounds,
    step_to,
)
from optfw.numerics.least_distance import least_change
from optfw.problem.space import Space

# Weights against the length of a step: objectives outweigh it, and constraints outweigh both.
_SOFT, _HARD = 3e2, 1e6
_INSIDE = 1e-6  # how far inside a constraint to aim, as a share of the variables' ranges
_RETRIES = 4
_CORRECTIONS = 4
_REMEMBERED = 4

Tangent = tuple[Point, Slopes]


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


@dataclass(frozen=True)
class StepControl:
    """The limits of one goal attainment.

    Attributes:
        steps: the most steps.
        radius: the first limit on a step, as a share of each variable's range.
        tolerance: the gain, in the goal's scales, that is too small to take another step for.
        fd_step: the step of the finite differences.
    """

    steps: int
    radius: float
    tolerance: float
    fd_step: float


def attain_goal(
    space: Space,
    point: Point,
    goal: Goal,
    movable: np.ndarray,
    control: StepControl,
    slopes: Slopes | None = None,
) -> Procedure[Point]:
    """Become feasible, then approach the goal. `slopes` replace the first differences.

    Each variable has its own move limit, which shrinks when the variable turns back and
    grows while it keeps going.
    """
    if np.isinf(point.violation) or not movable.any():
        return point
    columns = np.flatnonzero(movable).tolist()
    limits = np.maximum(control.radius, 1 / space.levels) * movable
    nearby: deque[Tangent] = deque(maxlen=_REMEMBERED)
    previous = np.zeros(space.dimension)
    for _ in range(control.steps):
        if slopes is None:
            slopes = yield from differentiate(space, point, columns, control.fd_step)
        goal = goal.ahead_of(point)
        for retry in range(_RETRIES):
            change = _step(space, goal, [(point, slopes), *nearby], limits)
            linear = goal.distance(point.objectives + slopes.objectives @ change)
            if (
                point.violation == 0
                and goal.distance(point.objectives) - linear < control.tolerance
            ):
                return point
            trial = yield from step_to(space, point, change)
            if trial is point:
                return point
            trial = yield from _corrected(space, trial, slopes, movable & space.is_real)
            if goal.rank(trial) < goal.rank(point):
                break
            limits = np.minimum(limits, np.abs(change).max()) * 0.4
            if retry < 2 and trial.violation < np.inf:
                # There may be a ridge between here and there.
                beyond = yield from differentiate(space, trial, columns, control.fd_step)
                nearby.append((trial, beyond))
        else:
            return point
        nearby.append((point, slopes))
        change = space.to_unit(trial.x) - space.to_unit(point.x)
        limits *= np.where(change * previous < 0, 0.5, np.where(abs(change) > 0.9 * limits, 1.5, 1))
        point, previous, slopes = trial, change, None
    return point


def _step(space: Space, goal: Goal, tangents: Sequence[Tangent], limits: np.ndarray) -> np.ndarray:
    """The best change from the first tangent's point. Stepped variables are rounded.

    An output such as a peak or a band's margin has a ridge, of which one tangent sees one side.
    So each output is predicted by the worst of its tangents, none worse here than the truth.
    """
    point = tangents[0][0]
    here = space.to_unit(point.x)
    count, constraints = len(point.objectives), len(point.margins)
    rows, needed = [], []
    for other, slopes in tangents if point.violation == 0 else tangents[:1]:
        rises = np.vstack([-slopes.objectives, slopes.margins])
        truth = np.concatenate([goal.targets - point.objectives, point.margins])
        there = np.concatenate([goal.targets - other.objectives, other.margins])
        error = np.abs(there + rises @ (here - space.to_unit(other.x)) - truth)
        rows.append(rises)
        needed.append(-truth - error)

    # Margins become distances, so that their units do not matter.
    sizes = np.concatenate([goal.scales, _norms(np.abs(rows).max(axis=0)[count:])])
    if point.violation == 0:
        spans = np.abs(rows[0][:count]).max(axis=1)
        sizes[:count] *= (np.maximum(spans, needed[0][:count]) / goal.scales).max()
        weights = np.repeat([_SOFT, _HARD], [count, constraints])
    else:
        sizes[:count], weights = np.nan, np.full(count + constraints, _SOFT)
    conditions = np.array(rows) / sizes[:, None]
    gains = np.array(needed) / sizes + np.repeat([0.0, _INSIDE], [count, constraints])

    lower, upper = step_bounds(space, point)
    lower, upper = np.maximum(lower, -limits), np.minimum(upper, limits)
    change = least_change(conditions, gains, weights, lower, upper)
    if change[~space.is_real].any():
        rounded = space.to_unit(shifted(space, point.x, change)) - here
        lower, upper = (np.where(space.is_real, end, rounded) for end in (lower, upper))
        change = least_change(conditions, gains, weights, lower, upper)
    return change


def _corrected(space: Space, trial: Point, slopes: Slopes, free: np.ndarray) -> Procedure[Point]:
    """Second-order correction, with Broyden updates: back inside constraints that are curved."""
    rows, best, overshoot = slopes.margins.copy(), trial, 0.05
    for _ in range(_CORRECTIONS):
        if not 0 < trial.violation < np.inf or np.isnan(trial.margins).any():
            break
        norms, (lower, upper) = _norms(rows), step_bounds(space, trial)
        needed = _INSIDE - (trial.margins + overshoot * np.minimum(trial.margins, 0.0)) / norms
        weights = np.full(len(rows), _HARD / 10)
        change = least_change(
            (rows / norms[:, None])[None], needed[None], weights, lower * free, upper * free
        )
        moved = yield from step_to(space, trial, change)
        if moved is trial:
            break
        predicted, gained = rows @ change, moved.margins - trial.margins
        # A margin that fell instead is that of a band or an equality, seen from its other side.
        turned = (trial.margins < 0) & (predicted > 0) & (gained < -predicted / 2)
        rows[turned] *= -1
        rows += np.outer(np.nan_to_num(gained - rows @ change), change) / (change @ change)
        if moved.violation < best.violation and not np.isnan(moved.margins).any():
            best = moved
        if not turned.any() and not moved.violation < 0.7 * trial.violation:
            break
        trial, overshoot = moved, 0.0
    return best


def _norms(rows: np.ndarray) -> np.ndarray:
    norms = np.hypot.reduce(rows, axis=1)
    return np.where(norms > 0, norms, 1.0)
