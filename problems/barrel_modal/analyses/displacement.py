"""Displacement from acceleration, and the operating deflection shape."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw.plotting import LineChart
from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.inputs import number, one_of, positive
from optfw_problems.barrel_modal import spectra
from optfw_problems.barrel_modal.analyses.record import Record, open_record, simulation_note
from optfw_problems.barrel_modal.structure import MM, Values, design_values

_FILTER_ORDER = 4
_SETTLING_CYCLES = 8  # of the high-pass frequency, at each end
_UNITS = {"m/s²": 1.0, "cm/s²": 1e-2, "mm/s²": 1e-3, "in/s²": 0.0254, "g": 9.80665}
_SAMPLES_DRAWN = 20_000


def displacement(
    problem: of.Problem,
    design: Values,
    *,
    record_file: str | None = None,
    rate: float | None = None,
    time_column: str = "time",
    channels: Sequence[str] | None = None,
    unit: str = "m/s²",
    high_pass: float = 4.0,
    low_pass: float | None = None,
    frequency: float | None = None,
    seed: int = 0,
) -> of.Findings:
    """Displacements from a record of accelerations, and the operating deflection shape.

    The record is as for `identify`, in `unit` ("m/s²", "g", ...) unless its header names one.
    `high_pass` and `low_pass` are in Hz. The shape is read at `frequency`, by default where the
    motion is largest. The rms, peak and shape leave out eight cycles of `high_pass` at each end.
    """
    import pandas as pd

    values = design_values(problem, design)
    record = open_record(values, record_file, rate, channels, time_column, seed)
    high_pass = number("high_pass", positive("high_pass", high_pass), 0, 0.4 * record.rate)
    if low_pass is not None:
        low_pass = number("low_pass", low_pass, 1.1 * high_pass, 0.49 * record.rate)
    edge, count = round(_SETTLING_CYCLES * record.rate / high_pass), len(record.samples)
    if count < 2 * edge + 100:
        raise of.InputError(
            f"a high-pass at {high_pass:g} Hz needs a record of at least "
            f"{(2 * edge + 100) / record.rate:.3g} s, and this has {count / record.rate:.3g} s"
        )
    motion = integrated_twice(_in_si(record, unit), record.rate, high_pass, low_pass) / MM
    settled = motion[edge:-edge]
    rms, peak = np.sqrt(np.mean(settled**2, axis=0)), np.abs(settled).max(axis=0)
    largest = int(rms.argmax())
    if frequency is None:
        grid, density = spectra.welch_spectra(settled, record.rate)
        frequency = float(grid[density[:, largest].argmax()])
    frequency = number("frequency", frequency, 0, record.rate / 2)
    shape = deflection_shape(settled, record.rate, frequency)

    time = np.arange(count) / record.rate
    text = (
        f"Channel {record.channels[largest]} moves most: {rms[largest]:.3g} mm rms and "
        f"{peak[largest]:.3g} mm at its peak. The deflection shape is read at {frequency:.2f} Hz."
    )
    if frequency > record.rate / 16:
        loss = 1 - (np.pi * frequency / record.rate / np.tan(np.pi * frequency / record.rate)) ** 2
        text += f" At this sampling rate the integration loses {100 * loss:.0f} % there."
    history = {
        f"{name} (mm)": column for name, column in zip(record.channels, motion.T, strict=True)
    }
    return of.Findings(
        text if record_file is not None else f"{simulation_note(values)} {text}",
        values={"frequency": frequency},
        tables={
            "channels": pd.DataFrame(
                {
                    "channel": record.channels,
                    "rms (mm)": rms,
                    "peak (mm)": peak,
                    "shape": np.abs(shape),
                    "phase (deg)": np.angle(shape, deg=True),
                }
            ),
            "history": pd.DataFrame({"time (s)": time, **history}),
        },
        figures={
            "motion": _history_figure(
                time[edge:-edge], settled[:, largest], record.channels[largest]
            ),
            "deflection_shape": spectra.shape_figure(
                "Operating deflection shape", record.channels, {f"{frequency:.2f} Hz": shape.real}
            ),
        },
    )


def integrated_twice(
    acceleration: np.ndarray, rate: float, high_pass: float, low_pass: float | None = None
) -> np.ndarray:
    """Filter, integrate and remove the trend, twice, and filter again. Time runs down axis 0."""
    from scipy.integrate import cumulative_trapezoid
    from scipy.signal import butter, detrend, sosfiltfilt

    def filtered(signal: np.ndarray, cutoff: float, kind: str) -> np.ndarray:
        return sosfiltfilt(
            butter(_FILTER_ORDER, cutoff, kind, fs=rate, output="sos"), signal, axis=0
        )

    signal = acceleration
    for _ in range(2):
        signal = filtered(signal, high_pass, "highpass")
        signal = detrend(cumulative_trapezoid(signal, dx=1 / rate, axis=0, initial=0), axis=0)
    signal = filtered(signal, high_pass, "highpass")
    return signal if low_pass is None else filtered(signal, low_pass, "lowpass")


def deflection_shape(motion: np.ndarray, rate: float, frequency: float) -> np.ndarray:
    """Each channel's complex motion at one frequency, per unit of the channel that moves most."""
    length = spectra.window_length(len(motion))
    windows = np.lib.stride_tricks.sliding_window_view(motion, length, axis=0)[:: length // 2]
    amplitudes = windows @ (
        np.hanning(length) * np.exp(-2j * np.pi * frequency * np.arange(length) / rate)
    )
    reference = amplitudes[:, np.sum(np.abs(amplitudes) ** 2, axis=0).argmax()]
    return reference.conj() @ amplitudes / np.vdot(reference, reference).real


def _in_si(record: Record, default: str) -> np.ndarray:
    def scale(what: str, unit: Any) -> float:
        spelled = re.sub(r"(\^|\*\*)?2|/s$(?<=/s/s)", "²", str(unit).replace(" ", "").casefold())
        return _UNITS[one_of(what, spelled, _UNITS)]

    unstated = scale("unit", default)
    return record.samples * [
        scale(f"unit of channel {name}", unit) if unit else unstated
        for name, unit in zip(record.channels, record.units, strict=True)
    ]


def _history_figure(time: np.ndarray, motion: np.ndarray, channel: str) -> Figure:
    first = max(int(np.abs(motion).argmax()) - _SAMPLES_DRAWN // 2, 0)
    shown = slice(first, first + _SAMPLES_DRAWN)
    chart = LineChart(
        "The largest displacement, around its peak", [("Time (s)", "Displacement (mm)")]
    )
    chart.add(channel, time[shown], motion[shown], line_width=1)
    return chart.figure.update_layout(showlegend=True)
