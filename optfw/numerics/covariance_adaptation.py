"""CMA-ES with active updates, after Hansen's tutorial "The CMA Evolution Strategy" (2016).

The `cma` package is not used, because importing it loads pyplot into the user's process.
"""

import numpy as np


class CovarianceAdaptation:
    """A normal distribution that moves, turns and stretches towards the best of its samples.

    Attributes:
        population: how many samples make a generation.
        mean: its centre.
    """

    def __init__(self, mean: np.ndarray, deviation: float, population: int) -> None:
        size = len(mean)
        self.mean, self.population, self._sigma = mean.copy(), population, deviation
        weights = np.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
        good, bad = weights[weights > 0], weights[weights <= 0]
        self._mass = mass = good.sum() ** 2 / (good**2).sum()
        self._rank_one = 2 / ((size + 1.3) ** 2 + mass)
        self._rank_mu = min(
            1 - self._rank_one, 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass)
        )
        negative = min(
            1 + self._rank_one / self._rank_mu,
            1 + 2 * bad.sum() ** 2 / (bad**2).sum() / (mass + 2),
            (1 - self._rank_one - self._rank_mu) / (size * self._rank_mu),
        )
        self._weights = np.concatenate([good / good.sum(), -negative * bad / bad.sum()])
        self._sigma_rate = (mass + 2) / (size + mass + 3)
        self._damping = 1 + self._sigma_rate + 2 * max(0, np.sqrt((mass - 1) / (size + 1)) - 1)
        self._path_rate = (4 + mass / size) / (size + 4 + 2 * mass / size)
        self._sigma_path, self._path = np.zeros(size), np.zeros(size)
        self._covariance, self._axes, self._lengths = np.eye(size), np.eye(size), np.ones(size)
        self._generation = 0
        self._between_decompositions = 1 + size // 10

    @property
    def spread(self) -> float:
        """The standard deviation along its longest axis."""
        return float(self._sigma * self._lengths.max())

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        """One generation."""
        normal = rng.standard_normal((self.population, len(self.mean)))
        return np.asarray(self.mean + self._sigma * (normal * self._lengths) @ self._axes.T)

    def update(self, ranked: np.ndarray) -> None:
        """Learn from a generation, given with its best sample first."""
        size, mass = len(self.mean), self._mass
        moves = (ranked - self.mean) / self._sigma
        white = moves @ self._axes / self._lengths
        good = np.maximum(self._weights, 0.0)
        self.mean = self.mean + self._sigma * good @ moves
        self._generation += 1

        rate = self._sigma_rate
        self._sigma_path *= 1 - rate
        self._sigma_path += np.sqrt(rate * (2 - rate) * mass) * self._axes @ (good @ white)
        length = np.linalg.norm(self._sigma_path) / (np.sqrt(size) * (1 - 1 / (4 * size)))
        steady = length / np.sqrt(1 - (1 - rate) ** (2 * self._generation)) < 1.4 + 2 / (size + 1)
        self._sigma *= np.exp(min(rate / self._damping * (length - 1), 1.0))

        rate = self._path_rate
        self._path = (1 - rate) * self._path + steady * np.sqrt(rate * (2 - rate) * mass) * (
            good @ moves
        )
        weights = np.where(good > 0, good, self._weights * size / ((white**2).sum(axis=1) + 1e-30))
        self._covariance *= 1 - self._rank_one - self._rank_mu * self._weights.sum()
        self._covariance += self._rank_one * np.outer(self._path, self._path)
        self._covariance += self._rank_mu * (moves.T * weights) @ moves
        if self._generation % self._between_decompositions == 0:
            variances, self._axes = np.linalg.eigh(self._covariance)
            self._lengths = np.sqrt(np.maximum(variances, 1e-14 * variances.max()))
