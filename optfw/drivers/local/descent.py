"""One run of sequential quadratic programming (SQP), from a start to a local optimum."""

from typing import NamedTuple

import numpy as np

from optfw.drivers.local.coordinates import Coordinates, Point
from optfw.drivers.local.derivatives import Differences
from optfw.drivers.local.equalities import PLAY, exact_pairs
from optfw.drivers.members import Steps
from optfw.drivers.optimality import State
from optfw.numerics.constrained_step import Linearization, Step
from optfw.numerics.curvature import Curvature
from optfw.numerics.quadratic_program import inverse_factor

_FIRST_RADIUS, _LEAST_RADIUS = 0.2, 0.02
_TRIALS, _CORRECTIONS = 8, 3
_OVERSHOOTS = (0.02, 0.1, 0.3, 1.0, 1.0, 3.0)
_SLOW_STEPS = 3


class Goal(NamedTuple):
    """What a descent minimizes: the largest entry of `weights @ objectives - offsets`.

    It has converged once a step promises less than `absolute + relative * abs(value)`.
    """

    weights: np.ndarray
    offsets: np.ndarray
    absolute: float
    relative: float = 0.0

    def pieces(self, values: np.ndarray) -> np.ndarray:
        """The entries, from responses or objectives along the last axis."""
        return np.asarray(values[..., : self.weights.shape[1]] @ self.weights.T - self.offsets)

    def value(self, point: Point) -> float:
        """What is minimized."""
        return float(self.pieces(point.values).max())


class Descent:
    """Each iteration takes a Jacobian, solves a quadratic program in a trust region, and searches
    along its step. A trial costs one evaluation and a Jacobian many, so that search is thorough.

    Attributes:
        point: where it stands. This may break constraints until `restore` has run.
        best: the best feasible point that it has seen, if any.
        state: "stalled" if it ended although a step promised a gain, as at a kink.
        promise: the gain in the goal that its last linearization predicted.
        travel: how much the goal has changed over all its steps.
        tangential: the slopes across equalities on inputs are unknown.
        jacobian, multipliers: of all responses, at the last linearization.
    """

    def __init__(
        self,
        cube: Coordinates,
        differences: Differences,
        start: Point,
        goal: Goal,
        curvature: Curvature | None = None,
    ) -> None:
        self.cube, self._differences, self.point, self.goal = cube, differences, start, goal
        self._count = goal.weights.shape[1]
        fresh = Curvature(len(start.values), len(start.z))
        self.curvature = fresh if curvature is None else curvature
        self.best = start if start.violation == 0 else None
        self.state: State = "gaining" if np.isfinite(start.values).all() else "stalled"
        self.promise, self.travel, self.iterations = np.inf, 0.0, 0
        self.jacobian = np.zeros((len(start.values), len(start.z)))
        self.multipliers = np.zeros(len(start.values))
        self.multipliers[: self._count] = goal.weights.mean(axis=0)
        self._linearized_at = start.z
        self._radius, self._penalty, self._slow = _FIRST_RADIUS, 0.0, 0
        self._central = self.tangential = False

    def iterate(self, thorough: bool = True) -> Steps[None]:
        """Take one step, or end. If `thorough`, it doubts its derivatives before it gives up."""
        point = self.point
        jacobian = yield from self._differences.forward(self.cube, point)
        if self._central:
            jacobian = yield from self._differences.central(self.cube, point, jacobian)
        if self.iterations:
            self.curvature.add(point.z - self._linearized_at, jacobian - self.jacobian)
        self.iterations += 1
        self._linearize(jacobian)
        if (point.values[self._count :] > 0)[np.isinf(self._model.scales)].any():
            self.state = "stalled"  # no real variable moves a broken constraint
            return
        if (yield from self._advance(self.curvature)):
            return
        if thorough and self._differences.cost and not self._central:
            self._central = True
            self._linearize((yield from self._differences.central(self.cube, point, jacobian)))
            if (yield from self._advance(self.curvature)):
                return
        verdict = self.promise, self.multipliers
        if len(self.curvature) and (yield from self._advance(None)):
            return
        self.promise, self.multipliers = verdict
        self.state = "converged" if self._stationary() else "stalled"

    def restore(self) -> Steps[None]:
        """Step back inside the constraints, which SQP approaches from outside."""
        point = self.point
        for overshoot in _OVERSHOOTS if self.iterations else ():
            if point.violation == 0 or not self._distances(point).max(initial=0.0) > 0:
                break
            move = self._model.correction(point.z, self._distances(point), overshoot)
            if move is None:
                break
            trial = yield from self._visit(point.z + move)
            if not trial.violation < 2 * point.violation:
                break
            point = trial

    def residual(self) -> float:
        """The promise, and the most that the slope of the Lagrangian gains on a short step."""
        z, slope = self._linearized_at, self.multipliers @ self.jacobian
        room = np.minimum(np.where(slope > 0, z, 1 - z), _LEAST_RADIUS)
        return float(np.abs(slope) @ room + self.promise)

    def leeway(self) -> float:
        """What the tolerances of equalities on inputs could still gain; it does not use them."""
        pairs = exact_pairs(self.cube.task)
        widths = -self.point.values[pairs].mean(axis=0) / PLAY
        return float(np.abs(self.multipliers[pairs]).sum(axis=0) @ widths)

    def _linearize(self, jacobian: np.ndarray) -> None:
        self.jacobian, self._linearized_at = jacobian, self.point.z
        self.tangential = self._differences.tangential
        slopes = self.goal.weights @ jacobian[: self._count]
        self._model = Linearization(self.point.z, slopes, jacobian[self._count :])

    def _stationary(self) -> bool:
        """Whether the Karush-Kuhn-Tucker conditions hold.

        A small promise alone does not show that: at a kink it is small as the curvature is huge.
        """
        error = 30 * self._differences.step * np.abs(self._model.slopes).sum() * _LEAST_RADIUS
        level = max(1e4 * self.tolerance(), 1e8 * self.goal.absolute, error)
        flat = self.iterations == 1 and not self._model.slopes.any()
        return self.residual() <= level and not flat

    def tolerance(self) -> float:
        """The least gain that counts, given the goal and the noise."""
        noise = self._differences.noise
        blur = 0.0 if noise is None else 0.1 * float(np.abs(self.multipliers) @ noise)
        blur += 4 * PLAY * self.leeway()
        return self.goal.absolute + self.goal.relative * abs(self.goal.value(self.point)) + blur

    def _advance(self, curvature: Curvature | None) -> Steps[bool]:
        """Move to a better point, if one is found. Without a curvature, go straight downhill."""
        model, point = self._model, self.point
        steepness = float(np.abs(model.slopes).max()) or 1.0
        radius = self._radius if curvature is not None else _LEAST_RADIUS
        if curvature:
            hessian = curvature.hessian(self.multipliers, 1e-5 * steepness)
        else:
            hessian = np.eye(len(point.z)) * steepness / radius
        factor = inverse_factor(hessian)
        pieces, distances = self.goal.pieces(point.values), self._distances(point)
        step = model.step(factor, pieces, distances, radius)
        if step is None:
            self.promise = np.inf
            return False
        broken = _excess(distances)
        left = _excess(distances + model.normals @ step.move)
        relaxed = left > 1e-3 * broken > 0
        self._weigh(step, steepness if relaxed else 0.0, broken - left)
        self.promise = self._predicted(step.move)
        if self.promise <= self.tolerance() and (not relaxed or left > 0.99 * broken):
            return False
        found = yield from self._search(step.move, factor, 3 if curvature is None else _TRIALS)
        if found is None:
            return False
        gain = self._merit(point) - self._merit(found)
        length = float(np.abs(found.z - point.z).max())
        shortened = length < 0.5 * np.abs(step.move).max()
        self._radius = min(max(3 * length, radius / 3 if shortened else radius, _LEAST_RADIUS), 1.0)
        self.travel += abs(self.goal.value(found) - self.goal.value(point))
        self.point = found
        stuck = relaxed and _excess(self._distances(found)) > 0.97 * broken
        self._slow = self._slow + 1 if stuck or gain <= self.tolerance() else 0
        return self._slow < _SLOW_STEPS and (curvature is not None or gain > self.tolerance())

    def _weigh(self, step: Step, steepness: float, restored: float) -> None:
        """Update the multipliers, and the merit function's penalty on violation (Powell's rule)."""
        self.multipliers = np.concatenate(
            [step.weights @ self.goal.weights, step.multipliers / self._model.scales]
        )
        needed = max(1.5 * float(np.linalg.norm(step.multipliers)), 10 * steepness)
        if restored > 1e-14:
            cost = float((self._model.slopes @ step.move).max())
            needed = max(needed, 2 * cost / restored, 1e-3 * np.abs(self._model.slopes).max() or 1)
        self._penalty = max(needed, np.sqrt(needed * self._penalty), 0.1 * self._penalty)

    def _search(self, move: np.ndarray, factor: np.ndarray, trials: int) -> Steps[Point | None]:
        """The best point along a step, by parabolas through the merit function."""
        point, cost = self.point, self._differences.cost + 1
        start, best, best_gain, best_length = self._merit(point), None, 0.0, 0.0
        softness = 1.0
        for _ in range(trials):
            predicted, length = self._predicted(move), float(np.abs(move).max())
            if not predicted > 0 or length < 1e-13:
                break
            trial = yield from self._corrected(move, predicted)
            gain = start - self._merit(trial)
            ratio = gain / predicted
            scale = 0.3 if np.isinf(gain) else np.clip(0.5 / max(1 - ratio, 1e-9), 0.1, 4.0)
            if gain > best_gain:
                best, best_gain, best_length = trial, gain, length
                # Another trial must promise more than an evaluation gains on average.
                if scale * (1 - (1 - ratio) * scale) / ratio - 1 < 0.3 / cost:
                    break
            else:
                beyond_best = best is None or 1.5 * best_length < scale * length < length
                if not beyond_best or predicted * scale < 0.1 * self.tolerance():
                    break
            if scale < 1:
                move, softness = scale * move, scale * softness
                continue
            softness *= scale
            longer = self._model.step(
                factor * np.sqrt(softness),
                self.goal.pieces(point.values),
                self._distances(point),
                scale * length,
            )
            if longer is None or self._predicted(longer.move) < (1 + 0.3 / cost) * predicted:
                break
            move = longer.move
        return best

    def _corrected(self, move: np.ndarray, predicted: float) -> Steps[Point]:
        """Try a move, with second-order corrections where curved constraints spoil its gain."""
        allowed = np.maximum(self._distances(self.point) + self._model.normals @ move, 0.0)
        trial = yield from self._visit(self.point.z + move)
        for _ in range(_CORRECTIONS):
            distances = self._distances(trial) - allowed
            if not self._penalty * _excess(distances) > 0.2 * predicted:
                break
            back = self._model.correction(trial.z, distances, 0.0)
            if back is None or np.linalg.norm(back) > np.linalg.norm(move):
                break
            corrected = yield from self._visit(trial.z + back)
            if not self._merit(corrected) < self._merit(trial):
                break
            trial = corrected
            if _excess(self._distances(trial) - allowed) > 0.6 * _excess(distances):
                break
        return trial

    def _visit(self, z: np.ndarray) -> Steps[Point]:
        point = yield from self.cube.visit(self.point.x, z)
        value = self.goal.value
        if point.violation == 0 and (self.best is None or value(point) < value(self.best)):
            self.best = point
        return point

    def _distances(self, point: Point) -> np.ndarray:
        return np.asarray(point.values[self._count :] / self._model.scales)

    def _merit(self, point: Point) -> float:
        if not np.isfinite(point.values).all():
            return np.inf
        return self.goal.value(point) + self._penalty * _excess(self._distances(point))

    def _predicted(self, move: np.ndarray) -> float:
        """The gain in merit that the linearization predicts."""
        pieces, distances = self.goal.pieces(self.point.values), self._distances(self.point)
        restored = _excess(distances) - _excess(distances + self._model.normals @ move)
        gained = pieces.max() - (pieces + self._model.slopes @ move).max()
        return float(gained + self._penalty * restored)


def _excess(distances: np.ndarray) -> float:
    return float(np.linalg.norm(np.maximum(distances, 0.0)))
