"""Where the frame bends: moments, stresses over each section, and shares of the deflection."""

from typing import NamedTuple

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.inputs import Design
from optfw_problems.drill_press.analyses.common import machine
from optfw_problems.drill_press.as_printed import as_printed
from optfw_problems.drill_press.frame import TABLE_SECTION_OFFSET
from optfw_problems.drill_press.parameters import Press

_PARTS = ("table", "base", "head")
_LINES = {
    "corrected": {"color": plotting.colours.BLUE},
    "as printed": {"color": plotting.colours.ORANGE, "dash": "dash"},
}


class _Beam(NamedTuple):
    """A moment diagram's corners, and the moment at the checked section. Sagging is positive."""

    x: list[float]
    moments: list[float]
    checked: float


def frame(problem: of.Problem, design: Design) -> of.Findings:
    """Each part's share of the tip deflection; moment and stress diagrams of the castings."""
    import pandas as pd

    press = machine(problem, design)
    printed = as_printed(press)
    beams = {
        "corrected": {"table": _table(press), "base": _base(press), "head": _head(press)},
        "as printed": {"table": _table(printed), "base": _propped(printed), "head": _head(printed)},
    }
    moments = pd.DataFrame(
        {"part": part, "version": version, "x (mm)": x, "moment (N*m)": moment / 1000}
        for version, parts in beams.items()
        for part, beam in parts.items()
        for x, moment in zip(beam.x, beam.moments, strict=True)
    )
    stresses = pd.DataFrame(
        {
            "part": part,
            "version": version,
            "height (mm)": height,
            "stress (MPa)": beam.checked * (section.centroid - height) / section.inertia,
        }
        for version, parts in beams.items()
        for part, beam in parts.items()
        for section in [getattr(press, part)]
        for height in (0, section.height)
    )
    shares = pd.DataFrame(
        {"work on": setup, "part": part, "deflection (mm)": share}
        for setup, parts in press.deflection_shares.items()
        for part, share in parts.items()
    )
    worse = "base" if press.deflection_on_base >= press.deflection_on_table else "table"
    softest, share = max(press.deflection_shares[worse].items(), key=lambda item: item[1])
    return of.Findings(
        f"The frame opens most with the work on the {worse}: {press.tip_deflection:.3g} mm, of "
        f"which the {softest} gives {share / press.tip_deflection:.0%}.",
        tables={"deflections": shares, "bending": moments, "fibres": stresses},
        figures={
            "shares": _stacked(shares),
            "moments": _panels(
                moments, "x (mm)", "moment (N*m)", "Bending moment, sagging positive"
            ),
            "stresses": _panels(
                stresses, "stress (MPa)", "height (mm)", "Stress over the checked section"
            ),
        },
    )


def _table(p: Press) -> _Beam:
    load = p.thrust + p.workpiece_weight
    checked = -load * (p.table_arm - TABLE_SECTION_OFFSET)
    return _Beam([0, p.table_arm], [-load * p.table_arm, 0], checked)


def _base(p: Press) -> _Beam:
    """The thrust's loop closes between the drill's axis and the column; the feet feel nothing."""
    x = [0, p.column_position, p.column_position, p.drill_position, p.base_length]
    return _Beam(x, [0, 0, -p.column_moment, 0, 0], -p.column_moment)


def _propped(p: Press) -> _Beam:
    """The thesis's base, on its two ends."""
    back, front = p.base_reactions
    under_drill = front * (p.base_length - p.drill_position)
    x = [0, p.column_position, p.drill_position, p.base_length]
    return _Beam(x, [0, back * p.column_position, under_drill, 0], under_drill)


def _head(p: Press) -> _Beam:
    return _Beam([0, p.head_arm], [p.thrust * p.head_arm, 0], p.thrust * p.head_arm)


def _stacked(shares: DataFrame) -> Figure:

    figure = plotting.figure("Each part's share of the deflection at the drill's tip")
    for part, rows in shares.groupby("part", sort=False):
        setups = "work on the " + rows["work on"]
        figure.add_bar(y=setups, x=rows["deflection (mm)"], name=part, orientation="h")
    return figure.update_layout(
        barmode="stack",
        xaxis_title="deflection (mm)",
    )


def _panels(table: DataFrame, x: str, y: str, title: str) -> Figure:

    figure = plotting.panels(title, len(_PARTS), across=len(_PARTS), titles=_PARTS)
    for (part, version), rows in table.groupby(["part", "version"], sort=False):
        figure.add_scatter(
            x=np.asarray(rows[x]),
            y=np.asarray(rows[y]),
            mode="lines",
            line=_LINES[str(version)],
            name=version,
            legendgroup=version,
            showlegend=part == _PARTS[0],
            row=1,
            col=_PARTS.index(part) + 1,
        )
    return figure.update_xaxes(title=x).update_yaxes(title=y)
