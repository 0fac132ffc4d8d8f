"""The fitted responses against the wire angle."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

import optfw as of
from optfw_problems.fitted import COLOURS, FitReport, line_with_band

_LABELS = {"d50": "d50 (µm)", "wire_feed": "wire feed (cm/min)", "current": "current (A)"}


def angle_curves(problem: of.Problem, design: Mapping[str, Any]) -> of.Findings:
    """d50, wire feed and current against angle for each diameter, with the measured trials."""
    import pandas as pd
    import plotly.graph_objects as go
    from plotly.subplots import make_subplots

    report = FitReport(problem)
    tested = report.trials("d50")
    diameters = sorted(set(tested["wire_diameter"]))
    angles = np.linspace(tested["wire_angle"].min(), tested["wire_angle"].max(), 31)
    settings = [{**design, "wire_diameter": d, "wire_angle": a} for d in diameters for a in angles]
    curves = problem.evaluate(pd.DataFrame(settings))[["wire_diameter", "wire_angle", *_LABELS]]

    figure = make_subplots(1, len(_LABELS), horizontal_spacing=0.08)
    for column, (name, label) in enumerate(_LABELS.items(), start=1):
        trials, error = report.trials(name), report.error(name)
        for colour, diameter in zip(cycle(COLOURS), diameters):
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
        template="plotly_white",
        title={"text": "Measured points, and fits ± their leave-one-out error", "font_size": 15},
        legend={"orientation": "h", "y": 1.08},
    )
    finest = tested.loc[tested["measured"].idxmin()]
    return of.Findings(
        f"The finest powder measured is {finest['measured']:g} µm, from "
        f"{finest['wire_diameter']:g} mm wire at {finest['wire_angle']:g}°; the fit gives "
        f"{finest['fitted']:.0f} ± {report.error('d50'):.0f} µm there.",
        tables={"curves": curves},
        figures={"angle curves": figure},
    )
