"""One backstress term under uniaxial flow, solved exactly.

Y is the term's size along the flow over r, and u = c p. Then dY/du = 1 - W sign(Y), the terms do
not interact, and Y changes sign when the flow reverses.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

_NEWTON_STEPS = 60
TINY = 1e-300


class Branch(ABC):
    """A rule's solution. Unless a rule needs more, its state is the u that leads from 0 to Y."""

    virgin: Any = 0.0

    @abstractmethod
    def size(self, state: Any, u: float) -> tuple[float, float]:
        """Y and dY/du after a further flow u."""

    @abstractmethod
    def reverse(self, state: Any) -> Any:
        """The same backstress, seen from the opposite direction."""

    @abstractmethod
    def tip(self, u: np.ndarray) -> np.ndarray:
        """Y at the tip of the closed symmetric loop whose half width is u."""

    def advance(self, state: Any, u: float) -> Any:
        """The state after a further flow u."""
        return state + u


class Linear(Branch):
    """Y grows as u up to a limit: 1 for Mroz, none for Prager."""

    def __init__(self, limit: float) -> None:
        self._limit = limit

    def size(self, state: float, u: float) -> tuple[float, float]:
        u += state
        return (u, 1.0) if u < self._limit else (self._limit, 0.0)

    def reverse(self, state: float) -> float:
        return -min(state, self._limit)

    def tip(self, u: np.ndarray) -> np.ndarray:
        return np.minimum(u, self._limit)


class Threshold(Branch):
    """Chaboche's rule, which recovers only beyond |Y| = kappa; at 0, the plain rule."""

    def __init__(self, kappa: float) -> None:
        self._kappa = kappa

    def size(self, state: float, u: float) -> tuple[float, float]:
        u += state
        kappa = self._kappa
        edge = kappa if u > kappa else -kappa if u < -kappa else u
        slope = math.exp(edge - u)
        return edge + 1 - slope, slope

    def reverse(self, state: float) -> float:
        y, kappa = -self.size(state, 0.0)[0], self._kappa
        edge = kappa if y > kappa else -kappa if y < -kappa else y
        return edge - math.log(max(1 + edge - y, TINY))

    def tip(self, u: np.ndarray) -> np.ndarray:
        linear = np.minimum(u, self._kappa)
        return linear + np.tanh(u - linear)


class Bower(Branch):
    """The state is (Y - B, B), where B is the second backstress that Y recovers towards."""

    virgin = (0.0, 0.0)

    def __init__(self, ratio: float) -> None:
        self._ratio = ratio
        self._steady = 1 / (1 + ratio)

    def advance(self, state: tuple[float, float], u: float) -> tuple[float, float]:
        lead, second = state
        growth = (lead - self._steady) * math.expm1(-u / self._steady)
        return lead + growth, second + self._ratio * self._steady * (u - growth)

    def size(self, state: tuple[float, float], u: float) -> tuple[float, float]:
        lead, second = self.advance(state, u)
        return lead + second, 1 - lead

    def reverse(self, state: tuple[float, float]) -> tuple[float, float]:
        return -state[0], -state[1]

    def tip(self, u: np.ndarray) -> np.ndarray:
        return (np.tanh(u / self._steady) * self._steady + self._ratio * u) * self._steady


class AsPrinted(Branch):
    """W = <1 - kappa/|Y|>. Beyond kappa, dY/du is kappa/Y forwards and 2 - kappa/|Y| back."""

    def __init__(self, kappa: float) -> None:
        self._kappa = kappa

    def _flow_to(self, y: float) -> float:
        kappa = self._kappa
        if y > kappa:
            return (y * y + kappa * kappa) / (2 * kappa)
        if y < -kappa:
            return (y - kappa) / 2 - kappa / 4 * math.log(-2 * y / kappa - 1)
        return y

    def size(self, state: float, u: float) -> tuple[float, float]:
        u += state
        kappa = self._kappa
        if u > kappa:
            y = math.sqrt(kappa * (2 * u - kappa))
            return y, kappa / y
        if u >= -kappa:
            return u, 1.0
        y = u
        for _ in range(_NEWTON_STEPS):
            step = (u - self._flow_to(y)) * (2 + kappa / y)
            y += step
            if abs(step) < -1e-13 * y:
                break
        return y, 2 + kappa / y

    def reverse(self, state: float) -> float:
        return self._flow_to(-self.size(state, 0.0)[0])

    def tip(self, u: np.ndarray) -> np.ndarray:
        from scipy.optimize import brentq

        def gap(y: float, half_width: float) -> float:
            return self._flow_to(y) - self._flow_to(-y) - 2 * half_width

        return np.vectorize(lambda half: brentq(gap, 0, 2 * half + 1, (half,)), [float])(u)
