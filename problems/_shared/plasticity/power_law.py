"""The uniaxial solution for W = |Y|^(χ+1), which has no closed form, as a table of cubics."""

from bisect import bisect_right

import numpy as np

from .branches import Branch

# Nodes in z = -ln(1 - Y), in which the flow to saturation is smooth. They crowd at Y = 0, where a
# fractional power is not.
_Z = np.concatenate(
    [[0.0], np.geomspace(0.002, 0.3, 16)[:-1], np.arange(0.3, 6, 0.1), np.arange(6, 24, 0.4)]
)
_Y = -np.expm1(-_Z)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_HALF_WIDTH = np.diff(_Z)[:, None] / 2
_GAP = np.exp(-(_Z[:-1, None] + _HALF_WIDTH * (1 + _POINTS)))  # 1 - Y at the Gauss points
_LOG_Y = np.log1p(-_GAP)
_DY = _GAP * _HALF_WIDTH * _WEIGHTS
_SIZES = np.concatenate([-_Y[:0:-1], _Y])
_SIZE_LIST = _SIZES.tolist()


class PowerLaw(Branch):
    """Jiang-Sehitoglu, which also recovers against the flow, and Ohno-Wang, which does not."""

    def __init__(self, chi: float, recovers_backwards: bool) -> None:
        power, back = chi + 1, float(recovers_backwards)
        short_of_one = -np.expm1(power * _LOG_Y)
        forwards = _accumulate(_DY / short_of_one)
        backwards = _accumulate(_DY / (1 + back * (1 - short_of_one)))
        recovery = _Y**power
        slope_forwards, slope_backwards = 1 - recovery, 1 + back * recovery

        flow = np.concatenate([-backwards[:0:-1], forwards])
        slopes = np.concatenate([slope_backwards[:0:-1], slope_forwards])
        self._flow = flow.tolist()
        self._cubics = _cubics(flow, _SIZES, slopes).T.tolist()
        self._half_width = (forwards + backwards) / 2
        tip_slopes = 2 / (1 / slope_forwards + 1 / slope_backwards)
        self._tips = _cubics(self._half_width, _Y, tip_slopes)

    def size(self, state: float, u: float) -> tuple[float, float]:
        u += state
        start, y, slope, square, cube = self._cubics[bisect_right(self._flow, u, 1) - 1]
        u -= start
        return y + u * (slope + u * (square + u * cube)), slope + u * (2 * square + 3 * u * cube)

    def reverse(self, state: float) -> float:
        # Inverting the very same cubics keeps interpolation error from adding up over cycles.
        wanted = -self.size(state, 0.0)[0]
        start, y, slope, square, cube = self._cubics[bisect_right(_SIZE_LIST, wanted, 1) - 1]
        if not slope:
            return start
        rise = wanted - y
        u = rise / slope
        for _ in range(3):
            excess = u * (slope + u * (square + u * cube)) - rise
            if -1e-14 < excess < 1e-14:
                break
            u -= excess / (slope + u * (2 * square + 3 * u * cube))
        return start + u

    def tip(self, u: np.ndarray) -> np.ndarray:
        start, y, slope, square, cube = self._tips[:, self._half_width.searchsorted(u, "right") - 1]
        u = u - start
        return y + u * (slope + u * (square + u * cube))


def _accumulate(pieces: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], pieces.sum(axis=1).cumsum()])


def _cubics(x: np.ndarray, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Each interval's start and Hermite coefficients, then a constant beyond the last node."""
    width = x[1:] - x[:-1]
    chord = (y[1:] - y[:-1]) / width
    table = np.zeros((5, len(x)))
    table[0], table[1], table[2, :-1] = x, y, slope[:-1]
    table[3, :-1] = (3 * chord - 2 * slope[:-1] - slope[1:]) / width
    table[4, :-1] = (slope[:-1] + slope[1:] - 2 * chord) / width**2
    return table
