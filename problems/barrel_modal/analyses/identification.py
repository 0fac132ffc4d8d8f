"""Operational modal analysis of a record, with its stabilisation diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.inputs import whole
from optfw_problems.barrel_modal import spectra, subspace
from optfw_problems.barrel_modal.analyses.record import (
    Record,
    channel_positions,
    open_record,
    sensor_shapes,
    simulation_note,
)
from optfw_problems.barrel_modal.structure import Values, design_values

SIMULATED_REFERENCES = ("a4", "a8")  # mid-span and muzzle
_MOST_HANKEL_ROWS = 2000
_SAMPLES_PER_BLOCK_ROW = 6
_DEFAULT_ORDER, _DEFAULT_MAX_ORDER, _MOST_ORDER = 12, 30, 120


def identify(
    problem: of.Problem,
    design: Values,
    *,
    record_file: str | None = None,
    rate: float | None = None,
    time_column: str = "time",
    channels: Sequence[str] | None = None,
    references: Sequence[str] | None = None,
    decimate: int = 1,
    block_rows: int = 30,
    order: int | None = None,
    max_order: int | None = None,
    seed: int = 0,
) -> of.Findings:
    """Modes from a record of vibration alone, by stochastic subspace identification.

    `record_file` has a column for each channel, and a time column unless `rate` (Hz) is given.
    Without a file, a record of the design is simulated from `seed`. `references` are by default
    all channels of a file. `decimate` lowers the rate by that factor first. The diagram runs to
    `max_order` (30); the table "poles" is for `order` (12).
    """
    import pandas as pd

    values = design_values(problem, design)
    record = _decimated(
        open_record(values, record_file, rate, channels, time_column, seed), decimate
    )
    if references is None:
        simulated = record_file is None and channels is None
        references = SIMULATED_REFERENCES if simulated else record.channels
    chosen = channel_positions(record, "references", references)
    block_rows, order, max_order = _sizes(record, len(chosen), block_rows, order, max_order)

    count = len(record.channels)
    observed = subspace.observability(record.samples, chosen, block_rows)
    by_order = {
        n: subspace.poles_at(observed, count, n, record.rate) for n in range(2, max_order + 1, 2)
    }
    stable = subspace.stable_poles(by_order)
    modes = subspace.stable_modes(by_order, stable)
    poles = subspace.poles_at(observed, count, order, record.rate)
    frequency, density = spectra.welch_spectra(record.samples, record.rate)
    level = spectra.decibels(density)
    peaks = spectra.spectral_peaks(frequency, level)

    shapes = {f"{mode.frequency:.2f} Hz": spectra.real_shape(mode.shape) for mode in modes}
    diagram = pd.DataFrame(
        [
            (n, *pole)
            for n, found in by_order.items()
            for pole in zip(found.frequency, found.damping, stable[n], strict=True)
        ],
        columns=["order", "frequency (Hz)", "damping", "stable"],
    ).astype({"stable": bool})
    tables = {
        "modes": pd.DataFrame(
            [(mode.frequency, mode.damping, mode.orders) for mode in modes],
            columns=["frequency (Hz)", "damping", "orders"],
        ),
        "shapes": pd.DataFrame({"channel": record.channels, **shapes}),
        "poles": pd.DataFrame({"frequency (Hz)": poles.frequency, "damping": poles.damping}),
        "spectral_peaks": pd.DataFrame(
            {"frequency (Hz)": peaks.position, "level (dB)": peaks.height}
        ),
        "diagram": diagram,
        "spectra": pd.DataFrame(
            np.column_stack([frequency, density]), columns=["frequency (Hz)", *record.channels]
        ),
    }
    text = _conclusion(record, modes, peaks.position, block_rows)
    if record_file is None:
        text = f"{simulation_note(values)} {text}"
        model = sensor_shapes(values, record.channels)
        tables["poles"]["MAC with the model"] = subspace.mac(poles.shapes, model).max(axis=1)
    return of.Findings(
        text,
        values={"rate": record.rate, "order": order},
        tables=tables,
        figures={
            "stabilisation": _stabilisation_figure(diagram, modes, frequency, level),
            "mode_shapes": spectra.shape_figure("Identified mode shapes", record.channels, shapes),
        },
    )


def _decimated(record: Record, factor: Any) -> Record:
    from scipy.signal import resample_poly

    factor = whole("decimate", factor, 1, max(len(record.samples) // 100, 1))
    if factor == 1:
        return record
    samples = resample_poly(record.samples, 1, factor, axis=0, padtype="mean")
    return record._replace(samples=samples, rate=record.rate / factor)


def _sizes(
    record: Record, references: int, block_rows: Any, order: Any, max_order: Any
) -> tuple[int, int, int]:
    """The block rows and the orders, within what the record can support."""
    count, channels = record.samples.shape
    most_rows = min(_MOST_HANKEL_ROWS // channels, count // _SAMPLES_PER_BLOCK_ROW)
    block_rows = whole("for this record, block_rows", block_rows, 3, most_rows)
    most = min((block_rows - 1) * channels, block_rows * references, _MOST_ORDER)
    orders = [
        min(default, most)
        if given is None
        else whole(f"with {block_rows} block_rows, {name}", given, 2, most)
        for name, given, default in (
            ("order", order, _DEFAULT_ORDER),
            ("max_order", max_order, _DEFAULT_MAX_ORDER),
        )
    ]
    return block_rows, orders[0], orders[1]


def _conclusion(
    record: Record, modes: list[subspace.Mode], peaks: np.ndarray, block_rows: int
) -> str:
    listing = ", ".join(f"{m.frequency:.2f} Hz ({100 * m.damping:.1f} % damping)" for m in modes)
    text = (
        f"Stable modes: {listing}."
        if modes
        else f"No pole is stable at {subspace.FEWEST_ORDERS} orders or more."
    )
    found = np.array([mode.frequency for mode in modes])
    if missed := [f"{peak:.3g}" for peak in peaks if not (np.abs(found / peak - 1) < 0.05).any()]:
        text += (
            f" The spectrum also peaks at {', '.join(missed[:10])} Hz with no stable mode: see the "
            "diagram, and try a longer record or other block_rows."
        )
    lowest = min([*peaks[:1], *(mode.frequency for mode in modes[:1])], default=np.inf)
    if lowest * block_rows < record.rate / 2:
        text += (
            f" The {block_rows} block rows span under half a cycle at {lowest:.3g} Hz, so low "
            "modes may be missed or wrong; raise decimate or block_rows."
        )
    return text


def _stabilisation_figure(
    diagram: DataFrame, modes: list[subspace.Mode], frequency: np.ndarray, level: np.ndarray
) -> Figure:
    chart = plotting.LineChart(
        "Stabilisation diagram: a mode is a column of stable poles",
        [("Frequency (Hz)", "Model order"), ("Frequency (Hz)", "Spectrum (dB)")],
        share_x=True,
    )
    other, stable = (diagram[diagram["stable"] == is_stable] for is_stable in (False, True))
    crosses = {"marker_symbol": "x-thin-open", "marker_color": plotting.colours.SLATE}
    for name, poles, style in (("other pole", other, crosses), ("stable pole", stable, {})):
        chart.add(name, poles["frequency (Hz)"], poles["order"], 0, mode="markers", **style)
    chart.add("mean Welch spectrum", frequency, level, panel=1, line_width=1.2)
    for mode in modes:
        chart.figure.add_vline(mode.frequency, line={"width": 1, "dash": "dot"})
    chart.figure.update_layout(yaxis_domain=[0.34, 1], yaxis2_domain=[0, 0.28])
    return chart.figure.update_xaxes(range=[0, frequency[-1]])
