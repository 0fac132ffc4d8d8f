"""Predictions of several warped Gaussian processes at once."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from optfw.numerics.gaussian_process.base import matern, matern_in_place, matern_slope


class Fitted(Protocol):
    """What is stacked of a fitted `WarpedGP`."""

    inverse_factor: np.ndarray
    coefficients: np.ndarray
    centre: float
    width: float
    mean: float
    deviation: float

    @property
    def relevance(self) -> np.ndarray: ...
    @property
    def roughness(self) -> float: ...


class StackedGPs:
    """Fitted Gaussian processes, stacked so that one call predicts every response."""

    def __init__(
        self, processes: Sequence[Fitted], features: np.ndarray, known: np.ndarray
    ) -> None:
        """`known` marks, for each process, the rows of `features` that it was fitted to."""
        count, size = len(processes), len(features)
        self._relevance = np.array([process.relevance for process in processes])
        weighted = self._relevance[:, :, None] * features.T
        self._features = features
        self._cross = -2 * weighted
        self._squares = (weighted * features.T).sum(axis=1, keepdims=True)
        # The last column gives the mean, the others the variance that the data explain.
        self._readout = np.zeros((count, size, size + 1))
        for readout, process, mask in zip(self._readout, processes, known, strict=True):
            readout[mask, : mask.sum()] = process.inverse_factor.T
            readout[mask, -1] = process.coefficients
        self._centre, self._width, self._mean, self._deviation, self._roughness = np.array(
            [(p.centre, p.width, p.mean, p.deviation, p.roughness) for p in processes]
        ).T
        self._diagonal = 1 + self._roughness

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the warped responses, shape (rows, responses)."""
        squared = features @ self._cross
        squared += self._squares
        squared += (self._relevance @ (features**2).T)[:, :, None]
        read = matern_in_place(squared, self._roughness[:, None, None]) @ self._readout
        unexplained = self._diagonal - np.einsum("kij,kij->ik", read[:, :, :-1], read[:, :, :-1])
        deviation = self._deviation * np.sqrt(np.maximum(unexplained, 1e-14))
        return read[:, :, -1].T + self._mean, deviation

    def linearize(self, point: np.ndarray, kappa: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean + `kappa` × standard deviation at one point, and its slopes, one row a response."""
        offsets = point - self._features
        distance = np.sqrt(self._relevance @ (offsets**2).T)
        decay = np.exp(-distance)
        kernel = matern(distance, decay, self._roughness[:, None])
        read = (kernel[:, None] @ self._readout)[:, 0]
        unexplained = np.sqrt(np.maximum(self._diagonal - (read[:, :-1] ** 2).sum(axis=1), 1e-12))
        value = read[:, -1] + self._mean + kappa * self._deviation * unexplained
        read[:, :-1] *= (-kappa * self._deviation / unexplained)[:, None]
        read[:, -1] = 1.0
        by_kernel = (self._readout @ read[:, :, None])[:, :, 0]
        falling = matern_slope(distance, self._diagonal[:, None] - 1) * decay
        return value, -2 * self._relevance * ((by_kernel * falling) @ offsets)

    def warp(self, y: np.ndarray | float) -> np.ndarray:
        """Values of the responses, as the processes see them."""
        return np.arcsinh((y - self._centre) / self._width)

    def unwarp(self, warped: np.ndarray) -> np.ndarray:
        """The inverse of `warp`."""
        return self._centre + self._width * np.sinh(np.clip(warped, -60, 60))
