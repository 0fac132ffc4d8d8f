"""The kernel and the interface that all Gaussian processes share.

The kernel is Matérn 5/2, plus the share `roughness` of Matérn 1/2, which takes up kinks. Its
distances are in units of the length scale over √5.
"""

from typing import Protocol

import numpy as np


class GaussianProcess(Protocol):
    """A fitted model of one response. `noise` is the standard deviation of one observation."""

    noise: float

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The posterior mean and standard deviation at each row of `x`, without the noise."""


def matern(distance: np.ndarray, decay: np.ndarray, roughness: np.ndarray | float) -> np.ndarray:
    """The kernel. `decay` is exp(-distance), which callers also need for the slope."""
    return (1 + roughness + distance * (1 + distance / 3)) * decay


def matern_in_place(squared: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """The kernel from squared distances, which it overwrites: for large arrays."""
    distance = np.sqrt(np.abs(squared, out=squared))
    squared /= 3
    squared += distance
    squared += 1 + roughness
    squared *= np.exp(np.negative(distance, out=distance), out=distance)
    return squared


def matern_slope(distance: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """How fast the kernel falls with the squared distance, over exp(-distance)."""
    return (1 + distance) / 6 + roughness / 2 / np.where(distance > 1e-9, distance, np.inf)
