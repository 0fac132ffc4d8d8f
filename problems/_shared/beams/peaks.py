"""Peaks of a sampled curve."""

from typing import NamedTuple

import numpy as np


class Peaks(NamedTuple):
    """Positions in rising order, and heights."""

    position: np.ndarray
    height: np.ndarray


def find_peaks(x: np.ndarray, y: np.ndarray, prominence: np.ndarray | None = None) -> Peaks:
    """Interior maxima: at the vertex of the parabola through three points, as high as the sample.

    With `prominence`, a value for each sample, only those that stand out by that much.
    """
    at = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
    if prominence is not None:
        from scipy import signal

        at = np.intersect1d(at, signal.find_peaks(y, prominence=prominence)[0])
    before, after = x[at] - x[at - 1], x[at + 1] - x[at]
    rise, fall = (y[at] - y[at - 1]) / before, (y[at] - y[at + 1]) / after
    return Peaks(x[at] - before / 2 + (before + after) / 2 * rise / (rise + fall), y[at])
