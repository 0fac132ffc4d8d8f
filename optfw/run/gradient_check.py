"""A user's gradient against finite differences, in a few evaluations for any number of variables.

The slope along one random direction tests all derivatives at once. If it disagrees, bisection
finds the variable, and differences on both sides of the design must confirm the fault. A slope
counts only if steps of several lengths agree on it, so rounding and noise raise no alarm.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

Request = TypeVar("Request")
# Steps as parts of a variable's range: for a precise model, and for one that rounds its outputs.
_SHORT = 1e-6 * 4.0 ** np.arange(3)
_LONG = 5e-4 * 4.0 ** np.arange(5)
LONGEST_STEP = float(_LONG[-1])
_TOLERANCE = 0.01
_SAFETY = 10.0  # on the scatter between steps that rounding does not explain
_ROUGH = 4  # a rough output agrees if its slope is known to so many tolerances


class OutOfBudgetError(Exception):
    """The run cannot pay for another step."""


@dataclass(frozen=True)
class Fault:
    """A wrong derivative: the output's row, the variable's column, and both values."""

    output: int
    variable: int
    given: float
    measured: float


@dataclass(frozen=True)
class _Miss:
    """For each output, how far the measured slope is above the given one, and its uncertainty."""

    size: np.ndarray
    error: np.ndarray

    def beyond(self, tolerance: np.ndarray | float) -> np.ndarray:
        """By what factor each miss exceeds what can be explained; 0 where nothing is known."""
        return np.nan_to_num(np.abs(self.size) / (tolerance + self.error + 1e-300))


class GradientCheck(Generic[Request]):
    """The check at one design.

    Args:
        evaluate: has designs evaluated. It gives their outputs, a row each, NaN where undefined.
        x, outputs: the design and its outputs.
        jacobian: the derivatives under test, outputs by variables; NaN where none is given.

    Attributes:
        confirmed: mask of the outputs whose slope was measured well enough to agree.
    """

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], Generator[Request, None, np.ndarray]],
        x: np.ndarray,
        outputs: np.ndarray,
        jacobian: np.ndarray,
    ) -> None:
        self._evaluate, self._x, self._outputs = evaluate, x, outputs
        self._unknown, self._jacobian = np.isnan(jacobian), np.nan_to_num(jacobian)
        self.confirmed = np.zeros(len(outputs), dtype=bool)

    def along(self, direction: np.ndarray) -> Generator[Request, None, Fault | None]:
        """Test the slopes along a direction, whose length is that of the variables' ranges."""
        effect = np.linalg.norm(self._jacobian * direction, axis=1)
        tolerance = _TOLERANCE * effect
        doubted = ~self._unknown[:, direction != 0].any(axis=1) & ~self.confirmed
        first = (yield from self._changes(direction, _SHORT[:1]))[0] / _SHORT[0]
        self.confirmed |= doubted & (np.abs(first - self._jacobian @ direction) <= tolerance)
        roughly = np.zeros_like(doubted)
        for steps in (_SHORT, _LONG[:3], _LONG[1:4], _LONG[2:]):
            doubted &= ~self.confirmed
            if not doubted.any():
                break
            miss = yield from self._miss(direction, steps)
            self.confirmed |= doubted & (np.abs(miss.size) + miss.error <= tolerance)
            roughly |= doubted & (np.abs(miss.size) + miss.error <= _ROUGH * tolerance)
            beyond = np.where(doubted, miss.beyond(tolerance), 0.0)
            if beyond.max() > 1:
                roughly &= beyond <= 1
                output = int(beyond.argmax())
                variable = yield from self._culprit(direction, steps, output, miss.size[output])
                if fault := (yield from self._confirm(direction, steps, output, variable)):
                    return fault
        self.confirmed |= roughly
        return None

    def _culprit(
        self, direction: np.ndarray, steps: np.ndarray, output: int, miss: float
    ) -> Generator[Request, None, int]:
        """Halve the variables. The misses of two halves add up, so only one is measured."""
        suspects = np.flatnonzero(direction)
        while len(suspects) > 1:
            first, second = np.array_split(suspects, 2)
            part = _only(direction, first)
            slopes = (yield from self._changes(part, steps[:2]))[:, output] / steps[:2]
            own = _extrapolated(slopes)[0] - self._jacobian[output] @ part
            suspects, miss = (first, own) if abs(own) > abs(miss - own) else (second, miss - own)
        return int(suspects[0])

    def _confirm(
        self, direction: np.ndarray, steps: np.ndarray, output: int, variable: int
    ) -> Generator[Request, None, Fault | None]:
        """A fault, unless the derivative lies between the slopes of the two sides, as at a kink."""
        alone, given = _only(direction, [variable]), self._jacobian[output, variable]
        negligible = 1e-6 * np.linalg.norm(self._jacobian[output] * direction)
        tolerance = _TOLERANCE * abs(given * direction[variable]) + negligible
        misses = []
        for side in (alone, -alone):
            miss = yield from self._miss(side, steps)
            if np.isnan(miss.size[output]):
                continue  # the model gives nothing on this side
            if miss.beyond(tolerance)[output] <= 1:
                return None
            misses.append(miss.size[output] / side[variable])
        # The longest steps may well cross a kink, so they need both sides.
        if len(misses) <= (steps[-1] == LONGEST_STEP) or min(misses) * max(misses) <= 0:
            return None
        return Fault(output, variable, float(given), float(given + np.mean(misses)))

    def _miss(self, direction: np.ndarray, steps: np.ndarray) -> Generator[Request, None, _Miss]:
        changes = yield from self._changes(direction, steps)
        short, long = _extrapolated(changes / steps[:, None])
        last_digit = _last_digit(np.vstack([self._outputs, self._outputs + changes]))
        # Outputs that stand still, or move in jumps, may have been rounded and then scaled.
        jumps = np.where((changes == 0).any(axis=0), 1e-5 * np.abs(self._outputs), 0.0)
        jumps = np.where((changes[0] == 0) & (changes[-1] != 0), np.abs(changes[-1]), jumps)
        # Rounding moves an extrapolated slope by at most 1.5 last digits over its shorter step.
        rounding, scatter = 1.5 * np.maximum(last_digit, jumps) / steps[:2, None], abs(short - long)
        error = rounding[1] + scatter + _SAFETY * np.maximum(scatter - rounding.sum(axis=0), 0.0)
        if steps[0] < _LONG[0]:
            error[(changes == 0).all(axis=0)] = np.inf
        return _Miss(long - self._jacobian @ direction, error)

    def _changes(
        self, direction: np.ndarray, steps: np.ndarray
    ) -> Generator[Request, None, np.ndarray]:
        outputs = yield from self._evaluate(self._x + steps[:, None] * direction)
        return np.asarray(outputs - self._outputs)


def _only(direction: np.ndarray, variables: np.ndarray | list[int]) -> np.ndarray:
    part = np.zeros_like(direction)
    part[variables] = direction[variables]
    return part


def _extrapolated(slopes: np.ndarray) -> np.ndarray:
    """Richardson's extrapolation of each two slopes, whose steps are 1 to 4, to a step of 0."""
    return np.asarray((4 * slopes[:-1] - slopes[1:]) / 3)


def _last_digit(values: np.ndarray) -> np.ndarray:
    """For each column, the coarsest step that its values could have been rounded to."""
    size = np.nan_to_num(np.abs(values)).max(axis=0)
    leading = 10.0 ** np.floor(np.log10(np.where(size > 0, size, 1.0)))
    with np.errstate(over="ignore"):
        single = (values.astype(np.float32) == values).all(axis=0)
    found = np.where(single, 1.2e-7, 1e-15) * size
    for digits in range(11, 1, -1):  # no solver prints fewer than three
        counts = values / (leading * 10.0**-digits)
        whole = (np.abs(counts - np.rint(counts)) < 1e-3).all(axis=0)
        found = np.where(whole, leading * 10.0**-digits, found)
    return found
