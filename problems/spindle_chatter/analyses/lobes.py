"""The stability lobe diagram and its pockets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.inputs import even_grid, listed, positive
from optfw_problems.spindle_chatter import stability
from optfw_problems.spindle_chatter.dynamics import MM, Values, assembly, design_values, receptance
from optfw_problems.spindle_chatter.model import GRID, milling_cut, removal_rate

_PAPER_OVERHANGS = (60.0, 70.0, 80.0)
_MOST_SPEEDS = 20_000
_POCKETS_LISTED = 3


def lobes(
    problem: of.Problem,
    design: Values,
    *,
    overhangs: Sequence[float] | None = None,
    low: float | None = None,
    high: float | None = None,
    step: float = 25.0,
    feed_coefficient: float | None = None,
) -> of.Findings:
    """Stability lobes, chatter frequencies and the best pockets, for several tool overhangs.

    The design's own overhang is drawn beside `overhangs` (mm; by default 60, 70 and 80). Speeds
    run from `low` to `high` in steps of `step` rpm: by default 8000 to 20000, widened to hold the
    design's. `feed_coefficient` is K_f (Pa) of the orthogonal-cutting limit; by default K_r·K_t.
    """
    import pandas as pd

    values = design_values(problem, design)
    speed = positive("spindle_speed", values["spindle_speed"])
    speeds = even_grid(
        min(8000.0, 0.8 * speed) if low is None else low,
        max(20000.0, 1.1 * speed) if high is None else high,
        step,
        _MOST_SPEEDS,
    )
    tools = {
        name: pd.DataFrame(lobe_diagram(tool, speeds))
        for name, tool in _tools(problem, values, overhangs).items()
    }
    pockets = {name: _pockets(diagram) for name, diagram in tools.items()}

    cut, response = milling_cut(values), receptance(values, GRID)
    if feed_coefficient is None:
        feed_coefficient = cut.radial_ratio * cut.tangential_coefficient
    else:
        positive("feed_coefficient", feed_coefficient)
    orthogonal = stability.orthogonal_limit(response, cut, feed_coefficient) / MM
    absolute = stability.absolute_limit(stability.oriented_response(response, cut), cut) / MM
    depth = lobe_diagram(values, np.array([speed]))["depth (mm)"][0]
    own = next(iter(tools))
    text = (
        f"This design is stable to {depth:.3g} mm at {speed:g} rpm, "
        f"and to {absolute:.3g} mm at any speed."
    )
    if len(pockets[own]):
        best = pockets[own].iloc[0]
        text += (
            f" Its tallest pocket is {best['depth (mm)']:.3g} mm at {best['speed (rpm)']:g} rpm."
        )

    def joined(tables: dict[str, Any]) -> DataFrame:
        return pd.concat(tables, names=["tool"]).reset_index("tool").reset_index(drop=True)

    return of.Findings(
        text,
        values={
            "nominal_depth": float(depth),
            "absolute_depth": absolute,
            "orthogonal_depth": float(orthogonal.min()),
            "contact_arc_degrees": np.degrees([cut.start_angle, cut.exit_angle]).tolist(),
            "directional_matrix": stability.directional_matrix(cut).tolist(),
        },
        tables={
            "pockets": joined(pockets),
            "diagram": joined(tools),
            "orthogonal": pd.DataFrame({"frequency (Hz)": GRID, "depth (mm)": orthogonal})[
                np.isfinite(orthogonal)
            ].reset_index(drop=True),
        },
        figures={"lobes": _figure(tools, speed, depth)},
    )


def lobe_diagram(values: Values, speeds: np.ndarray) -> dict[str, np.ndarray]:
    """The depth limit, chatter frequency and removal rate at each exact speed."""
    cut = milling_cut(values)
    z = stability.oriented_response(receptance(values, GRID), cut)
    limits, chatter = stability.depth_limit(GRID, z, cut, speeds)
    depths = np.minimum(limits / MM, values["flute_length"])
    return {
        "speed (rpm)": speeds,
        "depth (mm)": depths,
        "chatter frequency (Hz)": chatter,
        "removal rate (cm³/min)": removal_rate(values, depths, speeds),
    }


def _tools(problem: of.Problem, values: Values, overhangs: Any) -> dict[str, Values]:
    """The design, then the same with each other overhang."""
    if not any(part.role == "shank" for part in assembly(values)):
        if overhangs is not None:
            raise of.InputError("overhangs need a segment with the role 'shank' in segments_file")
        return {"as drawn": values}
    tools = {f"{values['tool_overhang']:.4g} mm": values}
    for overhang in _PAPER_OVERHANGS if overhangs is None else listed("overhangs", overhangs, 7):
        name = f"{positive('an overhang', overhang):.4g} mm"
        try:
            tools.setdefault(name, design_values(problem, values, tool_overhang=overhang))
        except of.InputError:
            if overhangs is not None:  # a default that is shorter than the flutes is left out
                raise
    return tools


def _pockets(diagram: DataFrame) -> DataFrame:
    """The tallest interior maxima of the depth."""
    depth = diagram["depth (mm)"]
    tops = diagram[(depth > depth.shift(1)) & (depth >= depth.shift(-1))]
    return tops.nlargest(_POCKETS_LISTED, "depth (mm)")


def _figure(tools: dict[str, Any], speed: float, depth: float) -> Figure:
    chart = plotting.LineChart(
        "Stability lobes: a cut below the line does not chatter",
        [("Spindle speed (rpm)", "Depth limit (mm)"), ("Spindle speed (rpm)", "Chatter (Hz)")],
        share_x=True,
    )
    for index, (name, diagram) in enumerate(tools.items()):
        x = diagram["speed (rpm)"]
        chart.add(name, x, diagram["depth (mm)"], line_width=1.5 if index else 3)
        chatter = diagram["chatter frequency (Hz)"]
        chart.add(name, x, chatter, panel=1, mode="markers", marker_size=2.5)
    chart.add(
        "this design",
        [speed],
        [depth],
        mode="markers",
        marker_size=11,
        marker_color=plotting.colours.INK,
    )
    chart.figure.update_yaxes(rangemode="tozero", row=1, col=1)
    chart.figure.update_xaxes(tickformat="d")
    return chart.figure.update_layout(
        legend_title_text="Tool overhang", yaxis_domain=[0.32, 1], yaxis2_domain=[0, 0.26]
    )
