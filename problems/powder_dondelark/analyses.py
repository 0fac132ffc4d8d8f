"""The fitted responses against the wire angle, and the sieve analysis of a powder sample."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.inputs import Design
from optfw_problems._shared.table_fits import FitReport, line_with_band

_LABELS = {"d50": "d50 (µm)", "wire_feed": "wire feed (cm/min)", "current": "current (A)"}


def angle_curves(problem: of.Problem, design: Design) -> of.Findings:
    """d50, wire feed and current against angle for each diameter, with the measured trials."""
    import pandas as pd
    import plotly.graph_objects as go

    report = FitReport(problem)
    tested = report.trials("d50")
    diameters = sorted(set(tested["wire_diameter"]))
    angles = np.linspace(tested["wire_angle"].min(), tested["wire_angle"].max(), 31)
    settings = [{**design, "wire_diameter": d, "wire_angle": a} for d in diameters for a in angles]
    curves = problem.evaluate(pd.DataFrame(settings))[["wire_diameter", "wire_angle", *_LABELS]]

    figure = plotting.panels(
        "Measured points, and fits ± their leave-one-out error", len(_LABELS), across=len(_LABELS)
    )
    for column, (name, label) in enumerate(_LABELS.items(), start=1):
        trials, error = report.trials(name), report.error(name)
        for colour, diameter in zip(cycle(plotting.colours.PALETTE), diameters):
            wire = f"{diameter:g} mm wire"
            fitted = curves.loc[curves["wire_diameter"] == diameter, name].to_numpy()
            own = trials[trials["wire_diameter"] == diameter]
            points = go.Scatter(
                x=own["wire_angle"],
                y=own["measured"],
                mode="markers",
                marker={"color": colour, "size": 8},
                name=f"{wire}, measured",
                legendgroup=wire,
                showlegend=False,
            )
            curve = line_with_band(angles, fitted, error, colour, wire, legend=column == 1)
            figure.add_traces([*curve, points], rows=1, cols=column)
        figure.update_yaxes(title=label, col=column)
    figure.update_xaxes(title="wire angle (°)")
    figure.update_layout(
        legend={"orientation": "h", "y": 1.08},
    )
    finest = tested.iloc[int(tested["measured"].argmin())]
    return of.Findings(
        f"The finest powder measured is {finest['measured']:g} µm, from "
        f"{finest['wire_diameter']:g} mm wire at {finest['wire_angle']:g}°; the fit gives "
        f"{finest['fitted']:.0f} ± {report.error('d50'):.0f} µm there.",
        tables={"curves": curves},
        figures={"angle curves": figure},
    )


def sieve(
    problem: of.Problem,
    design: Design,
    *,
    apertures: Sequence[float] | None = None,
    masses: Sequence[float] | None = None,
    pan: float = 0.0,
    sample_file: str = "",
) -> of.Findings:
    """The size distribution and d50 of a sample, from the mass on each sieve and in the pan.

    Give `apertures` (µm), `masses` (g) and `pan` (g), or a `sample_file` with the columns
    `aperture` and `mass`, in which the pan is "pan" or 0. With neither, a made-up sample is shown.
    """
    import pandas as pd

    made_up = not sample_file and apertures is None and masses is None and not pan
    if made_up:
        apertures, masses, pan = (63, 90, 125, 212), (10, 20, 15, 0), 5
    if not sample_file:
        sizes, retained = _stack(apertures, masses, pan)
    elif apertures is None and masses is None:
        sample = of.read_table(sample_file, {"aperture": "µm", "mass": "g"}, missing=["pan"])
        sizes, retained = _stack(sample["aperture"].fillna(0.0), sample["mass"], pan)
    else:
        raise of.InputError("give either sample_file, or apertures and masses")

    shares = 100 * retained / retained.sum()
    passing = np.cumsum(shares) - shares
    d50 = median_size(sizes[1:], passing[1:])
    figure = plotting.figure("", xaxis_title="aperture (µm)", yaxis_title="mass passing (%)")
    figure.add_scatter(x=sizes[1:], y=passing[1:], mode="lines+markers")
    figure.add_vline(d50, line_dash="dot", annotation_text=f"d50 = {d50:.1f} µm")
    table = {
        "aperture": sizes,
        "mass": retained,
        "retained_percent": shares,
        "passing_percent": passing,
    }
    example = " This sample is made up; give apertures, masses and pan, or sample_file."
    return of.Findings(
        f"Half the mass is finer than {d50:.1f} µm. Aperture 0 is the pan.{example * made_up}",
        values={"d50": d50},
        tables={"sieves": pd.DataFrame(table)},
        figures={"size distribution": figure},
    )


def median_size(apertures: np.ndarray, passing: np.ndarray) -> float:
    """Where the passing curve, straight between sieves, crosses 50 %; mid-way if it rests there."""
    passing = passing.round(9)
    if not passing[0] <= 50 <= passing[-1]:
        needed = "finer" if passing[0] > 50 else "coarser"
        raise of.InputError(
            f"the sieves do not bracket 50 %: {passing[0]:.3g} % passes the finest and "
            f"{passing[-1]:.3g} % the coarsest; add a {needed} one"
        )
    exact = apertures[passing == 50]
    return float((exact[0] + exact[-1]) / 2 if len(exact) else np.interp(50, passing, apertures))


def _stack(apertures: Any, masses: Any, pan: Any) -> tuple[np.ndarray, np.ndarray]:
    """Apertures in rising order from the pan's 0, and the mass on each."""
    try:
        sizes, retained, pan = np.array(apertures, float), np.array(masses, float), float(pan)
    except (TypeError, ValueError):
        raise of.InputError("apertures and masses are lists of numbers, and pan is one") from None
    if sizes.ndim != 1 or sizes.shape != retained.shape:
        raise of.InputError("give one mass for each aperture")
    if pan or 0 not in sizes:
        sizes, retained = np.append(sizes, 0.0), np.append(retained, pan)
    everything = np.append(sizes, retained)
    if not np.isfinite(everything).all() or (everything < 0).any():
        raise of.InputError("every aperture and mass must be a number that is not negative")
    if len(set(sizes)) < len(sizes):
        raise of.InputError("an aperture, or the pan, is listed twice")
    if len(sizes) < 2 or not retained.sum():
        raise of.InputError("a sample needs a sieve and some mass")
    order = sizes.argsort()
    return sizes[order], retained[order]
