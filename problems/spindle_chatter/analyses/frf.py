"""The frequency response as an analysis."""

import numpy as np

import optfw as of
from optfw.plotting import LineChart
from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.inputs import even_grid
from optfw_problems.spindle_chatter.dynamics import (
    MICRON,
    MOST_FREQUENCIES,
    Values,
    assembly,
    design_values,
    modes,
    receptance,
)

_PLACES = {"tip": "tool tip", "nose": "nose of the bare spindle"}


def frf(
    problem: of.Problem,
    design: Values,
    *,
    at: str = "tip",
    low: float = 100.0,
    high: float = 6000.0,
    step: float = 4.0,
) -> of.Findings:
    """The frequency response at the tool tip or the spindle nose, with its peaks.

    `at` is "tip", or "nose" for the spindle without a holder. The grid runs from `low` to `high`
    in steps of `step` Hz.
    """
    import pandas as pd

    values = design_values(problem, design)
    frequency = even_grid(low, high, step, MOST_FREQUENCIES)
    response = receptance(values, frequency, at) / MICRON
    peaks = modes(frequency, response)
    text = f"At the {_PLACES[at]} there is no peak between {low:g} and {high:g} Hz."
    if len(peaks.position):
        listing = ", ".join(f"{position:.1f}" for position in peaks.position[:20])
        text = (
            f"At the {_PLACES[at]}, -Im G peaks at {listing} Hz. The tallest peak is "
            f"{peaks.height.max():.3g} µm/N, at {peaks.position[peaks.height.argmax()]:.1f} Hz."
        )
    segments = pd.DataFrame(assembly(values)).dropna(axis="columns", how="all")
    return of.Findings(
        text,
        values={"peak_compliance": float(np.abs(response).max())},
        tables={
            "peaks": pd.DataFrame(
                {
                    "mode": np.arange(1, len(peaks.position) + 1),
                    "frequency (Hz)": peaks.position,
                    "height (µm/N)": peaks.height,
                }
            ),
            "segments": segments,
            "response": pd.DataFrame(
                {
                    "frequency (Hz)": frequency,
                    "real (µm/N)": response.real,
                    "imaginary (µm/N)": response.imag,
                }
            ),
        },
        figures={
            "frf": response_figure(f"Receptance at the {_PLACES[at]}", frequency, {"G": response})
        },
    )


def response_figure(title: str, frequency: np.ndarray, curves: dict[str, np.ndarray]) -> Figure:
    """Magnitude, real and imaginary part of receptances in µm/N."""
    chart = LineChart(
        title,
        [("Frequency (Hz)", y) for y in ["|G| (µm/N)", "Re G (µm/N)", "Im G (µm/N)"]],
        share_x=True,
    )
    for name, response in curves.items():
        for panel, part in enumerate((np.abs(response), response.real, response.imag)):
            chart.add(name, frequency, part, panel, line_width=1.5)
    chart.figure.update_yaxes(type="log", dtick=1, row=1, col=1)
    return chart.figure.update_layout(showlegend=len(curves) > 1)
