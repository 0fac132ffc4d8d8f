"""Jacobians: the model's own derivatives, and finite differences that suit its precision."""

import numpy as np
from scipy.linalg import qr

from optfw.drivers.contract import Task
from optfw.drivers.local.coordinates import Coordinates, Point
from optfw.drivers.members import Steps
from optfw.numerics.differences import combine

_RUNGS = np.array([1e-7, 1e-5, 1e-4, 1e-3, 1e-2])
_LEAST_STEP, _LARGEST_STEP = 1e-8, 0.02
_ROUNDING = 4e-16
# Repair leaves a design a little inside a limit, so a step that is repaired must be longer.
_LEAST_REPAIRED_STEP = 1e-6
# Where the noise cannot be measured, this step suits most solvers.
_CAUTIOUS_STEP = 1e-4
# No response is so steep, for its size: the step has met a penalty value.
_CLIFF = 1e11


def expected_cost(task: Task) -> int:
    """How many evaluations a Jacobian should take."""
    return 0 if task.has_derivatives else int(task.space.is_real.sum())


class Differences:
    """Measures the model's noise, and takes differences for the derivatives that are not given.

    Attributes:
        cost: how many evaluations the last Jacobian took.
        noise: the error of each response, such as its rounding; None until it is measured.
        step: the length of a forward difference, in the unit cube.
        tangential: the last steps could only run along an equality on inputs, so the slopes
            across it are unknown.
    """

    def __init__(self, task: Task) -> None:
        self._rng, self.cost = task.rng, expected_cost(task)
        self.noise: np.ndarray | None = None
        self.step, self.tangential = _LEAST_STEP, False

    @property
    def rough(self) -> bool:
        """Whether the noise is too large for differences to say much."""
        return self.step >= _LARGEST_STEP

    def doubt(self, stalled: bool) -> None:
        """Have the noise measured anew, if a kink may have passed for it or it may be missed."""
        if stalled or self.step > 100 * _LEAST_STEP:
            self.noise = None

    def forward(self, cube: Coordinates, point: Point) -> Steps[np.ndarray]:
        """The Jacobian, one row a response. Where a step fails, the other side is tried."""
        given = cube.derivatives(point)
        needed = np.isnan(given).any(axis=1)
        self.cost, self.tangential, self._oblique = int(needed.sum()), False, False
        self._given = given
        if not self.cost:
            return given.T
        if self.noise is None:
            yield from self._measure(cube, point)
        ahead, behind = (_possible(cube, point, needed * way * self.step) for way in (1, -1))
        self._steps = np.where(ahead, self.step, -self.step) * needed
        if (needed & ~ahead & ~behind).any():
            self._oblique = True
            slopes = yield from self._along_limits(cube, point)
        else:
            slopes = yield from self._slopes(cube, point, self._steps)
            failed = np.isnan(slopes).any(axis=1) & ahead & behind
            slopes[failed] = (yield from self._slopes(cube, point, -self._steps * failed))[failed]
            self._steps[failed | ~(ahead & behind)] = 0.0
        return np.nan_to_num(np.where(np.isnan(given), slopes, given).T)

    def central(self, cube: Coordinates, point: Point, forward: np.ndarray) -> Steps[np.ndarray]:
        """A better Jacobian, from the steps opposite to those that have just given `forward`."""
        if not self.cost or self._oblique:
            return forward
        backward = (yield from self._slopes(cube, point, -self._steps)).T
        return np.where(np.isnan(self._given.T), combine(forward, backward), forward)

    def _slopes(self, cube: Coordinates, point: Point, steps: np.ndarray) -> Steps[np.ndarray]:
        """A row for each coordinate; NaN where its step is 0 or fails."""
        slopes = np.full((len(steps), len(point.values)), np.nan)
        if len(moved := np.flatnonzero(steps)):
            x = cube.designs(point.x, point.z + np.diag(steps)[moved])
            slopes[moved] = _quotients(point, (yield from cube.probe(x)), steps[moved])
        return slopes

    def _along_limits(self, cube: Coordinates, point: Point) -> Steps[np.ndarray]:
        """The slopes where constraints on inputs keep some variable from moving alone.

        Steps along the axes are repaired, and those that are most independent are evaluated.
        """
        size, step = len(point.z), max(self.step, _LEAST_REPAIRED_STEP)
        x = cube.designs(point.x, point.z + step * np.vstack([np.eye(size), -np.eye(size)]))
        x = cube.task.repair(x)
        moves = (cube.of(x) - point.z) / step
        held = (x == point.x)[:, ~cube.task.space.is_real].all(axis=1)
        moves[~held | (np.abs(moves).max(axis=1) > 100)] = 0.0
        _, triangle, order = qr(moves.T, mode="economic", pivoting=True)
        chosen = order[: (np.abs(triangle.diagonal()) > 0.03).sum()]
        self.tangential = len(chosen) < size
        if not len(chosen):
            return np.zeros((size, len(point.values)))
        along = _quotients(point, (yield from cube.probe(x[chosen])), np.full(len(chosen), step))
        sound = np.isfinite(along).all(axis=1)
        return np.asarray(np.linalg.pinv(moves[chosen][sound]) @ along[sound])

    def _measure(self, cube: Coordinates, point: Point) -> Steps[None]:
        """Probe along a line at steps of many lengths.

        A parabola through two longer steps predicts a shorter one, and misses by the noise. A
        longer step is believed only if the shorter one has already shown noise.
        """
        direction = self._rng.uniform(0.5, 1, len(point.z)) * np.where(point.z < 0.5, 1, -1)
        end = cube.designs(point.x, point.z + _RUNGS[-1] * direction[None])
        end = np.where(cube.task.space.is_real, cube.task.repair(end), point.x)
        x = point.x + (end - point.x) * (_RUNGS / _RUNGS[-1])[:, None]
        if cube.task.problem.region.outside(x).any():  # the line cuts across a curved limit
            self.noise, self.step = np.zeros(len(point.values)), _CAUTIOUS_STEP
            return
        slopes = ((yield from cube.probe(x)) - point.values) / _RUNGS[:, None]
        short, middle, long = _RUNGS[:-2, None], _RUNGS[1:-1, None], _RUNGS[2:, None]
        expected = slopes[1:-1] + (slopes[2:] - slopes[1:-1]) * (short - middle) / (long - middle)
        misses = np.nan_to_num(np.abs(slopes[:-2] - expected) * short)
        steepness = np.nan_to_num(np.fmax.reduce(np.abs(slopes[2:])))
        size = np.maximum(steepness, 0.1 * np.abs(point.values)) + 1e-300
        # A step that changed nothing, where a longer one did, was lost in the rounding.
        noise = np.maximum(misses[0], steepness * ((slopes == 0) * _RUNGS[:, None]).max(axis=0))
        for miss, shown in zip(misses[1:], (1e-10, 1e-7), strict=True):
            noise = np.where(noise > shown * size, np.maximum(noise, miss), noise)
        self.noise = noise
        relative = np.max(noise / size)
        self.step = _LEAST_STEP if relative < 1e-14 else min(np.sqrt(relative), _LARGEST_STEP)


def _possible(cube: Coordinates, point: Point, steps: np.ndarray) -> np.ndarray:
    """Mask of the steps, one along each axis, that keep the bounds and constraints on inputs."""
    possible = (steps != 0) & (np.abs(point.z + steps - 0.5) <= 0.5)
    region = cube.task.problem.region
    # Where no admissible design has been found, the model's answer is all there is to go by.
    if cube.task.problem.compiled.input_constraints and not region.outside(point.x[None])[0]:
        possible &= ~region.outside(cube.designs(point.x, point.z + np.diag(steps)))
    return np.asarray(possible)


def _quotients(point: Point, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    changes = values - point.values
    changes[np.abs(changes) <= _ROUNDING * np.abs(point.values)] = 0.0
    slopes = changes / steps[:, None]
    return np.where(np.abs(slopes) > _CLIFF * (1 + np.abs(point.values)), np.nan, slopes)
