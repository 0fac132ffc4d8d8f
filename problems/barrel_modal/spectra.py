"""Welch spectra of a record, and shapes along its channels."""

import numpy as np

from optfw.plotting import LineChart, escape
from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.beams.peaks import Peaks, find_peaks

_PEAK_PROMINENCE = 6.0  # dB


def window_length(count: int) -> int:
    """A power of two that leaves at least fifteen half-overlapping windows to average."""
    return min(2 ** int(np.log2(count / 8)), max(2048, 2 ** int(np.log2(count / 32))))


def welch_spectra(samples: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies above 0 and below half the rate, and each channel's density as a column."""
    from scipy.signal import welch

    frequency, density = welch(samples, rate, nperseg=window_length(len(samples)), axis=0)
    return frequency[1:-1], density[1:-1]


def decibels(density: np.ndarray) -> np.ndarray:
    """The mean of the channels' spectra, each scaled to the same power, in dB below its peak."""
    mean = (density / np.maximum(density.sum(axis=0), np.finfo(float).tiny)).mean(axis=1)
    return 10 * np.log10(np.maximum(mean / mean.max(), 1e-12))


def spectral_peaks(frequency: np.ndarray, level: np.ndarray) -> Peaks:
    """The peaks that stand clear of a spectrum in dB."""
    return find_peaks(frequency, level, np.full(len(level), _PEAK_PROMINENCE))


def real_shape(shape: np.ndarray) -> np.ndarray:
    """The part of a complex shape that moves in phase with its largest entry, which becomes 1."""
    return (shape / shape[np.abs(shape).argmax()]).real


def shape_figure(title: str, channels: list[str], shapes: dict[str, np.ndarray]) -> Figure:
    """Real shapes over the channels, in the record's order."""
    chart = LineChart(title, [("Channel", "Motion (largest = 1)")])
    labels = [escape(channel) for channel in channels]
    for name, shape in shapes.items():
        chart.add(name, labels, shape, mode="lines+markers")
    return chart.figure.update_xaxes(type="category")
