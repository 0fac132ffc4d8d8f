"""The paper's Figures 1-3: contour maps over the two diameters."""

from dataclasses import replace
from typing import Any

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.inputs import Design

_AXES = ["wire_diameter", "coil_diameter"]
_TITLES = {
    "mass": "mass (g)",
    "shear_stress": "shear stress (MPa)",
    "reangularity": "reangularity R",
    "semangularity": "semangularity S",
}
_FINE = 121  # the feasible band is narrow


def contour_maps(
    problem: of.Problem, design: Design, *, matrix: int = 3, points: int = 31
) -> of.Findings:
    """Mass, stress, reangularity and semangularity over the diameters, with the feasible region.

    The number of coils is the design's. `matrix=2` measures only mass and stress against the two
    diameters; `matrix=3` takes the problem's whole design matrix.
    """
    if matrix not in (2, 3):
        raise of.InputError(f"matrix must be 2 or 3, not {matrix!r}")
    problem = _with_free_diameters(problem, design)
    if matrix == 2:
        axioms = replace(
            problem.axioms, requirements=["mass", "shear_stress"], design_parameters=_AXES
        )
        problem = problem.replace(axioms=axioms)
    maps = of.analyze(
        problem, "sweep", design, variables=_AXES, outputs=list(_TITLES), points=points
    )
    region = of.analyze(problem, "sweep", design, variables=_AXES, points=_FINE)
    feasible = region["designs"][region["designs"]["feasible"]]

    text = f"With {design['active_coils']:g} active coils, no spring on the map is feasible."
    if len(feasible):
        spans = [
            f"{feasible[name].min():.3g} to {feasible[name].max():.3g}"
            for name in ("mass", "shear_stress")
        ]
        text = (
            f"With {design['active_coils']:g} active coils, {100 * region['feasible_share']:.1f} % "
            f"of the map is feasible: springs of {spans[0]} g and {spans[1]} MPa."
        )
    calls = maps["model_calls"] + region["model_calls"]
    return of.Findings(
        f"{text} This took {calls:,} model calls.",
        values={"feasible_share": region["feasible_share"], "model_calls": calls},
        tables={"grid": maps["designs"][[*_AXES, *_TITLES, "feasible"]]},
        figures={"maps": _figure(maps["designs"], region["designs"], design)},
    )


def _with_free_diameters(problem: of.Problem, design: Design) -> of.Problem:
    """A study may have fixed a diameter or listed its stock sizes; a map needs a range."""
    return problem.replace(
        variables=[
            of.Real(v.name, 0.7 * design[v.name], 1.3 * design[v.name], unit=v.unit)
            if v.name in _AXES and not isinstance(v, of.Real)
            else v
            for v in problem.variables
        ]
    )


def _field(table: DataFrame, values: Any) -> dict[str, np.ndarray]:
    x, y = (table[name].unique() for name in _AXES)
    return {"x": x, "y": y, "z": np.reshape(np.asarray(values, np.float32), (len(y), len(x)))}


def _least_slack(table: DataFrame) -> np.ndarray:
    """Above zero where feasible. Each margin is scaled by its spread, so that edges are smooth."""
    margins = table.filter(like="margin.")
    spread = margins.quantile(0.75) - margins.quantile(0.25)
    return (margins / spread.where(spread > 0, 1.0)).min(axis=1).fillna(1.0).to_numpy()


def _figure(maps: DataFrame, region: DataFrame, design: Design) -> Figure:

    title = f"The spring with {design['active_coils']:g} active coils"
    figure = plotting.panels(
        title, 4, across=2, titles=list(_TITLES.values()), share_x=True, share_y=True
    )
    slack = _field(region, _least_slack(region))
    for place, name in enumerate(_TITLES):
        panel = {"row": place // 2 + 1, "col": place % 2 + 1}
        source = region if name in region else maps
        figure.add_contour(
            **_field(source, source[name]),
            name=name,
            colorscale=[[0, plotting.colours.WASH], [1, plotting.colours.LIGHT_BLUE]],
            contours={"showlabels": True, "labelfont": {"size": 10, "color": plotting.colours.INK}},
            ncontours=14,
            line={"color": plotting.colours.SLATE, "width": 0.7},
            showscale=False,
            **panel,
        )
        figure.add_contour(
            **slack,
            name="feasible",
            contours={"type": "constraint", "operation": "<", "value": 0},
            fillcolor=plotting.colours.translucent(plotting.colours.GREEN, 0.4),
            line={"color": plotting.colours.GREEN, "width": 1.2},
            hoverinfo="skip",
            legendgroup="feasible",
            showlegend=place == 0,
            **panel,
        )
        figure.add_scatter(
            x=[design["wire_diameter"]],
            y=[design["coil_diameter"]],
            name="this design",
            mode="markers",
            marker={
                "color": plotting.colours.ORANGE,
                "size": 9,
                "line": {"color": "white", "width": 1},
            },
            legendgroup="design",
            showlegend=place == 0,
            **panel,
        )
    figure.update_xaxes(range=slack["x"][[0, -1]]).update_yaxes(range=slack["y"][[0, -1]])
    figure.update_xaxes(title="wire diameter d (mm)", row=2)
    figure.update_yaxes(title="coil diameter D (mm)", col=1)
    return figure.update_layout(
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1.06, "yanchor": "bottom"},
        margin={"l": 70, "r": 20, "t": 80, "b": 55},
    )
