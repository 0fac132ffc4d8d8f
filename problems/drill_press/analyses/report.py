"""Every check of a design, corrected and as the thesis would work it out."""

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.inputs import Design
from optfw_problems.drill_press.analyses.common import machine
from optfw_problems.drill_press.as_printed import as_printed
from optfw_problems.drill_press.drive import BELT_LENGTH_FACTOR
from optfw_problems.drill_press.limits import limits

_MET = 1 + 1e-9


def design_report(problem: of.Problem, design: Design) -> of.Findings:
    """All 29 checks with demand, capacity and utilization, corrected and as printed."""
    import pandas as pd

    press = machine(problem, design)
    printed = limits(as_printed(press))
    rows = []
    for name, limit in limits(press).items():
        demand, capacity = (np.nan, np.nan) if limit.added else printed[name][:2]
        rows.append(
            {
                "check": name.removeprefix("g_"),
                "unit": limit.unit,
                "demand": limit.demand,
                "capacity": limit.capacity,
                "utilization": limit.demand / limit.capacity,
                "met": bool(limit.demand <= _MET * limit.capacity),
                "demand_as_printed": demand,
                "capacity_as_printed": capacity,
                "utilization_as_printed": demand / capacity,
            }
        )
    table = pd.DataFrame(rows)
    utilization = table.set_index("check")["utilization"]
    broken = table.loc[~table["met"], "check"]
    verdict = (
        f"Not met: {', '.join(broken)}." if len(broken) else f"All {len(table)} checks are met."
    )
    least_length_factor = BELT_LENGTH_FACTOR * utilization["belt_rating"]
    return of.Findings(
        f"{verdict} The most used is {utilization.idxmax()}, with a utilization of "
        f"{utilization.max():.0%}. Checks without a printed figure are not in the thesis.\nTwo "
        "of its rules are optimistic. It takes the spindle's torsion on the splines' mean "
        f"diameter ({press.spindle_stress:.3g} MPa); on the minor diameter the stress is "
        f"{press.spindle_root_stress:.3g} MPa. And it credits the short belt with a length "
        f"factor of {BELT_LENGTH_FACTOR}, where catalogues give less than 1; this design needs "
        f"at least {least_length_factor:.2f}.",
        values={
            "mass": float(press.mass),
            "tip_deflection": float(press.tip_deflection),
            "least_belt_length_factor": float(least_length_factor),
        },
        tables={"checks": table},
        figures={"utilization": _bars(table, press.mass, press.tip_deflection)},
    )


def _bars(table: DataFrame, mass: float, deflection: float) -> Figure:

    names = table["check"].str.replace("_", " ")
    figure = plotting.figure(
        f"The checks of a drill press of {mass:.1f} kg that opens by {deflection:.3g} mm"
    )
    for met, label, colour in (
        (True, "corrected", plotting.colours.BLUE),
        (False, "corrected, not met", plotting.colours.RED),
    ):
        rows = table["met"] == met
        if rows.any():
            used = 100 * table["utilization"][rows]
            figure.add_bar(x=names[rows], y=used, name=label, marker_color=colour)
    figure.add_scatter(
        x=names,
        y=100 * table["utilization_as_printed"],
        name="by the thesis's formulas",
        mode="markers",
        marker={"color": plotting.colours.ORANGE, "symbol": "diamond", "size": 9},
    )
    figure.add_hline(y=100, line={"color": plotting.colours.RED, "dash": "dash", "width": 1})
    return figure.update_layout(
        xaxis={"categoryorder": "array", "categoryarray": names, "tickangle": -50, "dtick": 1},
        yaxis_title="demand over capacity (%)",
        barmode="overlay",
        legend={"orientation": "h", "y": 1.09, "x": 1, "xanchor": "right"},
    )
