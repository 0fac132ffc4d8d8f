"""Following each mode while the assembly changes."""

import numpy as np

import optfw as of
from optfw_problems._shared.beams.peaks import Peaks
from optfw_problems.spindle_chatter.dynamics import MICRON, Values, modes, receptance


def peaks_of(values: Values, grid: np.ndarray, at: str) -> Peaks:
    """The modes on a grid, with their heights in µm/N."""
    return modes(grid, receptance(values, grid, at) / MICRON)


def some_peaks(values: Values, grid: np.ndarray, at: str) -> Peaks:
    """The same, refusing a grid that holds none."""
    peaks = peaks_of(values, grid, at)
    if not len(peaks.position):
        raise of.InputError(f"there is no peak between {grid[0]:g} and {grid[-1]:g} Hz")
    return peaks


def widened(grid: np.ndarray) -> np.ndarray:
    """The grid continued at both ends, so that a mode near an end can be followed past it."""
    step = grid[1] - grid[0]
    below, above = (min(int(span / step), len(grid)) for span in (grid[0] / 2, grid[-1] / 3))
    return grid[0] + step * np.arange(-below, len(grid) + above)


def matched(before: np.ndarray, after: Peaks, farthest: float) -> Peaks:
    """The peak that each earlier one has become, if any lies within the ratio `farthest`."""
    from scipy.optimize import linear_sum_assignment

    count = len(before)
    moving = np.log(after.position / before[:, None]) ** 2
    vanishing = np.full((count, count), np.log(farthest) ** 2)
    chosen = linear_sum_assignment(np.hstack([moving, vanishing]))[1]
    return Peaks(*(np.append(part, np.full(count, np.nan))[chosen] for part in after))
