"""Sequential adjustment: each requirement is set to its target by its own design parameter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optfw.axiomatic.coupling import Coupling, Pair
from optfw.axiomatic.steps import Point, Procedure, differentiate, step_bounds, step_to
from optfw.numerics.least_distance import least_change
from optfw.problem.space import Space

_SCAN = 9
_HALVINGS = 6
_PENALTY = 1e5


@dataclass(frozen=True)
class Targets:
    """A value for each requirement, the size that its error is relative to, and the limits.

    Attributes:
        steps: the most iterations for one requirement or one block.
        fd_step: the step of the finite differences.
        scan: look along a parameter's whole range before calling a target out of reach.
    """

    values: np.ndarray
    scales: np.ndarray
    tolerance: float
    sweeps: int
    steps: int
    fd_step: float
    scan: bool = False

    def errors(self, point: Point) -> np.ndarray:
        return (point.requirements - self.values) / self.scales

    def error_norm(self, point: Point, rows: Sequence[int]) -> float:
        """The size of the error in some requirements; infinite if one is undefined."""
        size = float(np.linalg.norm(self.errors(point)[list(rows)]))
        return np.inf if np.isnan(size) else size


def solving_order(coupling: Coupling) -> list[list[Pair]]:
    """The matrix's blocks, or one block of everything if sweeping through them would diverge."""
    return [coupling.pairs] if coupling.factor >= 1 else coupling.blocks


def adjust_to(
    space: Space,
    point: Point,
    blocks: Sequence[Sequence[Pair]],
    targets: Targets,
    slopes: np.ndarray,
) -> Procedure[list[Point]]:
    """Sweep through the blocks until all targets are met. Returns the point after each sweep."""
    rows = [row for block in blocks for row, _ in block]
    history = [point]
    while len(history) <= targets.sweeps and targets.error_norm(point, rows) > targets.tolerance:
        for block in blocks:
            if len(block) == 1:
                point = yield from _set_one(space, point, block[0], targets, slopes[block[0]])
            else:
                own_rows, columns = zip(*block, strict=True)
                point = yield from set_jointly(space, point, list(own_rows), columns, targets)
        if np.abs(space.to_unit(point.x) - space.to_unit(history[-1].x)).max() < 1e-12:
            break
        history.append(point)
    return history


def set_jointly(
    space: Space, point: Point, rows: list[int], columns: Sequence[int], targets: Targets
) -> Procedure[Point]:
    """Solve some requirements for some parameters by Newton's method, within the bounds."""
    movable = np.isin(np.arange(space.dimension), columns)
    for _ in range(targets.steps):
        error_norm = targets.error_norm(point, rows)
        if error_norm <= targets.tolerance / 10 or np.isinf(error_norm):
            break
        slopes = (yield from differentiate(space, point, columns, targets.fd_step)).requirements
        slopes, errors = (slopes / targets.scales[:, None])[rows], targets.errors(point)[rows]
        lower, upper = step_bounds(space, point)
        change = least_change(
            np.array([slopes, -slopes]),
            np.array([-errors, errors]),
            np.full(len(rows), _PENALTY),
            lower * movable,
            upper * movable,
        )
        for halving in range(min(_HALVINGS, targets.steps)):
            trial = yield from step_to(space, point, change / 2**halving)
            if targets.error_norm(trial, rows) < error_norm * (1 - 1e-6):
                point = trial
                break
        else:
            break
    return point


def _set_one(
    space: Space, start: Point, pair: Pair, targets: Targets, slope: float
) -> Procedure[Point]:
    """Solve one requirement for one parameter: secant steps, kept inside a bracket once found."""
    row, column = pair
    axis = np.eye(space.dimension)[column]
    lowest, highest = (reach[column] for reach in step_bounds(space, start))
    origin = space.to_unit(start.x)[column]
    tried = {0.0: start}  # by the parameter's change

    def error(change: float) -> float:
        return float(targets.errors(tried[change])[row])

    def attempt(change: float) -> Procedure[bool]:
        point = yield from step_to(space, start, axis * min(max(change, lowest), highest))
        change = float(space.to_unit(point.x)[column] - origin)
        fresh = change not in tried
        tried[change] = point
        return fresh

    def closest() -> list[float]:
        return sorted((c for c in tried if not np.isnan(error(c))), key=lambda c: abs(error(c)))

    if np.isnan(error(0.0)):
        return start
    scanned = not targets.scan
    for _ in range(targets.steps):
        best, *others = closest()
        if abs(error(best)) <= targets.tolerance / 10:
            break
        rate = slope / targets.scales[row]
        if others and error(others[0]) != error(best):
            rate = (error(others[0]) - error(best)) / (others[0] - best)
        guess = best - error(best) / rate if rate else highest
        # The root, or the edge of where the model is defined, lies before any of these.
        barriers = [c for c in tried if not error(c) * error(best) > 0]
        across = [c for c in barriers if not np.isnan(error(c))]
        ahead = across or [c for c in barriers if (c - best) * np.sign(guess - best) > 0]
        middle = None
        if ahead:
            barrier = min(ahead, key=lambda c: abs(c - best))
            inside = [c for c in tried if 0 <= (c - best) / (barrier - best) < 1]
            near = min(inside, key=lambda c: abs(c - barrier))
            middle = (near + barrier) / 2
            if not min(near, barrier) < guess < max(near, barrier):
                guess = middle
        if (yield from attempt(guess)) or (middle is not None and (yield from attempt(middle))):
            continue
        if scanned or across:
            break
        scanned = True
        for change in np.linspace(lowest, highest, _SCAN):
            yield from attempt(float(change))
    return tried[closest()[0]]
