"""A measured tool-point FRF from a user's file."""

from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.beams.peaks import Peaks, find_peaks
from optfw_problems._shared.inputs import one_of
from optfw_problems._shared.user_tables import file_row, full_column
from optfw_problems.spindle_chatter.dynamics import MOST_FREQUENCIES

_ACCELERANCE = "m/s²/N"
_SCALES = {"m/N": 1.0, "mm/N": 1e-3, "µm/N": 1e-6, _ACCELERANCE: 1.0}
_FEWEST_FREQUENCIES = 20
_NOISE_MULTIPLE = 9  # a peak must stand this many standard deviations above its surroundings


def read_frf(path: Any, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """Rising frequencies above 0 (Hz), and the receptance there (m/N)."""
    spelled = str(unit).replace("um", "µm").replace("μ", "µ").replace("^", "").replace("2", "²")
    unit = one_of("unit", spelled, _SCALES)
    parts = {"real": unit, "imaginary": unit, "magnitude": unit, "phase": "deg"}
    table = of.read_table(path, {"frequency": "Hz", **parts}, numbers=True, optional=parts)
    frequency = full_column(path, table, "frequency")
    if {"real", "imaginary"} <= set(table):
        response = full_column(path, table, "real") + 1j * full_column(path, table, "imaginary")
    elif {"magnitude", "phase"} <= set(table):
        phase = np.radians(full_column(path, table, "phase"))
        response = full_column(path, table, "magnitude") * np.exp(1j * phase)
    else:
        raise of.InputError(f"{path}: needs the columns real and imaginary, or magnitude and phase")

    order = np.argsort(frequency, kind="stable")
    order = order[frequency[order] > 0]
    if not _FEWEST_FREQUENCIES <= len(order) <= MOST_FREQUENCIES:
        raise of.InputError(
            f"{path}: expected {_FEWEST_FREQUENCIES} to {MOST_FREQUENCIES} frequencies above 0, "
            f"not {len(order)}"
        )
    frequency, response = frequency[order], response[order] * _SCALES[unit]
    if len(repeats := np.flatnonzero(np.diff(frequency) == 0)):
        place = file_row(path, table, order[repeats[0] + 1])
        raise of.InputError(f"{place}: {frequency[repeats[0]]:g} Hz stands twice")
    if unit == _ACCELERANCE:
        response = response / -((2 * np.pi * frequency) ** 2)
    if np.sum(response.imag * frequency**2) >= 0:
        raise of.InputError(
            f"{path}: a receptance at the point of the force has a negative imaginary part, and "
            f"this has not; reverse the sign, or give unit={_ACCELERANCE!r} for an accelerance"
        )
    return frequency, response


def clear_peaks(frequency: np.ndarray, response: np.ndarray) -> Peaks:
    """The peaks of -Im G that stand clear of the noise around them."""
    from scipy.ndimage import median_filter

    roughness = np.pad(np.abs(np.diff(response.imag, 4)), 2, mode="edge")
    # The short window follows noise that grows at a peak; the long one is steadier beside it.
    typical = np.maximum(median_filter(roughness, 31), median_filter(roughness, 151))
    noise = typical / (0.6745 * np.sqrt(70))  # white noise's median fourth difference, per σ
    least = np.maximum(_NOISE_MULTIPLE * noise, 1e-4 * np.abs(response.imag).max())
    return find_peaks(frequency, -response.imag, least)
