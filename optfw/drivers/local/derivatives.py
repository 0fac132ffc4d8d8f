"""Jacobians: the model's own derivatives, and finite differences that suit its precision."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.local.coordinates import Coordinates, Point
from optfw.drivers.members import Steps

_RUNGS = np.array([1e-7, 1e-5, 1e-4, 1e-3, 1e-2])
_LEAST_STEP, _LARGEST_STEP = 1e-8, 0.02
_ROUNDING = 4e-16
# No response is so steep, for its size: the step has met a penalty value.
_CLIFF = 1e11


def expected_cost(task: Task) -> int:
    """How many evaluations a Jacobian should take."""
    return int(task.space.is_real.sum())


class Differences:
    """Measures the model's noise, and takes differences for the derivatives that are not given.

    Attributes:
        cost: how many evaluations the last Jacobian took.
        noise: the error of each response, such as its rounding; None until it is measured.
        step: the length of a forward difference, in the unit cube.
    """

    def __init__(self, task: Task) -> None:
        self._rng, self.cost = task.rng, expected_cost(task)
        self.noise: np.ndarray | None = None
        self.step = _LEAST_STEP

    @property
    def rough(self) -> bool:
        """Whether the noise is too large for differences to say much."""
        return self.step >= _LARGEST_STEP

    def doubt(self, stalled: bool) -> None:
        """Have the noise measured anew, if a kink may have passed for it or it may be missed."""
        if stalled or self.step > _LEAST_STEP:
            self.noise = None

    def forward(self, cube: Coordinates, point: Point) -> Steps[np.ndarray]:
        """The Jacobian, one row a response. Where a step fails, the other side is tried."""
        if self.noise is None:
            yield from self._measure(cube, point)
        steps = np.where(point.z + self.step <= 1, self.step, -self.step)
        slopes = yield from self._slopes(cube, point, steps)
        failed = np.isnan(slopes).any(axis=1)
        if failed.any():
            slopes[failed] = (yield from self._slopes(cube, point, -steps * failed))[failed]
        return np.nan_to_num(slopes.T)

    def central(self, cube: Coordinates, point: Point, forward: np.ndarray) -> Steps[np.ndarray]:
        """A better Jacobian, from the steps opposite to those that gave `forward`."""
        inside = (point.z + self.step <= 1) & (point.z >= self.step)
        backward = (yield from self._slopes(cube, point, -self.step * inside)).T
        return np.where(np.isnan(backward), forward, (forward + backward) / 2)

    def _slopes(self, cube: Coordinates, point: Point, steps: np.ndarray) -> Steps[np.ndarray]:
        """A row for each coordinate; NaN where its step is 0, leaves the cube or fails."""
        slopes = np.full((len(steps), len(point.values)), np.nan)
        moved = np.flatnonzero((steps != 0) & (np.abs(point.z + steps - 0.5) <= 0.5))
        if len(moved):
            x = cube.designs(point.x, point.z + np.diag(steps)[moved])
            changes = (yield from cube.probe(x)) - point.values
            changes[np.abs(changes) <= _ROUNDING * np.abs(point.values)] = 0.0
            slopes[moved] = changes / steps[moved, None]
        slopes[np.abs(slopes) > _CLIFF * (1 + np.abs(point.values))] = np.nan
        return slopes

    def _measure(self, cube: Coordinates, point: Point) -> Steps[None]:
        """Probe along a line at steps of many lengths.

        A parabola through two longer steps predicts a shorter one, and misses by the noise. A
        longer step is believed only if the shorter one has already shown noise.
        """
        direction = self._rng.uniform(0.5, 1, len(point.z)) * np.where(point.z < 0.5, 1, -1)
        x = cube.designs(point.x, point.z + _RUNGS[:, None] * direction)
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
        self.step = _LEAST_STEP if relative < 1e-11 else min(np.sqrt(relative), _LARGEST_STEP)
