"""The stationary point of a quadratic surface, and its canonical analysis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from optfw.experiments.coding import Coding
from optfw.experiments.least_squares import LeastSquares

_MOST_LEVEL_COMBINATIONS = 24
_STEP = 0.5


@dataclass(frozen=True)
class StationaryPoint:
    """Where all the slopes are zero.

    Attributes:
        settings: of every factor, as columns with one entry.
        eigenvalues: of the matrix of second-order coefficients in coded units, the largest first.
    """

    settings: dict[str, np.ndarray]
    predicted: float
    eigenvalues: np.ndarray

    @property
    def kind(self) -> str:
        if self.eigenvalues[0] < 0:
            return "maximum"
        return "minimum" if self.eigenvalues[-1] > 0 else "saddle"


def stationary_points(fitted: LeastSquares, coding: Coding) -> Iterator[StationaryPoint]:
    """One for each combination of levels, if the fit is a quadratic that curves in every direction.

    Differences are exact for a quadratic, so they serve for the user's own terms as well.
    """
    tested = fitted.observed.settings
    levels = {name: list(dict.fromkeys(tested[name].tolist())) for name in coding.levels}
    numeric = [name for name in coding.ranges if np.ptp(tested[name])]
    if not numeric or math.prod(map(len, levels.values())) > _MOST_LEVEL_COMBINATIONS:
        return
    coded = np.column_stack([coding.coded(name, tested[name]) for name in numeric])
    centre, axes = coded.mean(axis=0), np.eye(len(numeric))
    if coding.mixture:  # move within the plane of the blends alone
        shares = np.isin(numeric, coding.components) * 1.0
        centre += shares * (1 - centre @ shares) / shares.sum()
        axes = np.linalg.svd(shares[None, :])[2][1:]
    step = _STEP * np.ptp(coded, axis=0).min() / 2

    def settings_at(moves: np.ndarray, chosen: tuple[object, ...]) -> dict[str, np.ndarray]:
        settings = {name: np.repeat(column[:1], len(moves)) for name, column in tested.items()}
        for name, level in zip(levels, chosen, strict=True):
            settings[name][:] = level
        points = (centre + moves @ axes).T
        return settings | {n: coding.natural(n, c) for n, c in zip(numeric, points, strict=True)}

    size = len(axes)
    unit = step * np.eye(size)
    pairs = (unit[:, None] + unit).reshape(-1, size)
    probes = np.random.default_rng(0).uniform(-step, step, (4, size))
    moves = np.vstack([np.zeros(size), unit, pairs, probes])
    for chosen in product(*levels.values()):
        with np.errstate(all="ignore"):
            values = fitted(settings_at(moves, chosen))
        if not np.isfinite(values).all():
            continue
        at_centre, single, double, probed = np.split(values, [1, 1 + size, len(moves) - 4])
        hessian = (double.reshape(size, size) - single - single[:, None] + at_centre) / step**2
        slope = (single - at_centre) / step - np.diag(hessian) * step / 2
        expected = at_centre + probes @ slope + (probes @ hessian * probes).sum(axis=1) / 2
        rounding = 1e-9 * np.abs(values).max()
        eigenvalues = np.linalg.eigvalsh(hessian)[::-1] / 2
        is_quadratic = np.abs(expected - probed).max() <= rounding
        if is_quadratic and np.abs(eigenvalues).min() * step**2 > rounding:
            move = -np.linalg.solve(hessian, slope)
            predicted = float(at_centre[0] + slope @ move / 2)
            yield StationaryPoint(settings_at(move[None, :], chosen), predicted, eigenvalues)
