"""Figures of the mechanism, from its joints in both control positions and its tables."""

from collections.abc import Mapping, Sequence

from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.linkages.drawing import Panels, View, animate, draw, plot
from optfw_problems._shared.linkages.plane import Array

Joints = Sequence[Mapping[str, Array]]
_LINKS = {
    "crank b2": ["O", "A"],
    "coupler b3": ["A", "B"],
    "rocker b4, arm a2": ["B", "D", "C"],
    "rod a3": ["C", "S"],
    "control link b1": ["O", "D"],
}


def animation(joints: Joints, table: DataFrame) -> Figure:
    title = "Variable-stroke mechanism; lengths in long strokes"
    return animate(title, _views(joints), table["crank_deg"], _motion(table))


def drawing(joints: Joints, crank_angle: float) -> Figure:
    title = f"Variable-stroke mechanism at {crank_angle:g}°, and faintly at its dead centres"
    return draw(title, _views(joints), faint=[1, 2])


def slider(table: DataFrame) -> Figure:
    x_title = "crank angle from the extended dead centre (deg)"
    return plot("The slider's motion", table["crank_deg"], x_title, _motion(table))


def transmission(table: DataFrame) -> Figure:
    panels = {"transmission angle (deg)": _both(table, "mu_{}_deg")}
    figure = plot("Transmission at the slider", table["theta_1_deg"], "arm angle θ (deg)", panels)
    return figure.update_traces(x=table["theta_2_deg"], selector={"name": "position 2"})


def calibration(table: DataFrame) -> Figure:
    panels = {
        "stroke (long strokes)": {"stroke": table["stroke"]},
        "deviation (deg)": {"deviation": table["deviation_deg"]},
    }
    title = "The control link as a continuous adjuster"
    figure = plot(title, table["alpha_deg"], "control angle α (deg)", panels)
    return figure.update_traces(mode="lines+markers")


def _both(table: DataFrame, column: str) -> dict[str, Array]:
    return {f"position {position}": table[column.format(position)] for position in (1, 2)}


def _motion(table: DataFrame) -> Panels:
    return {
        "slider x (strokes)": _both(table, "x_{}"),
        "v (strokes/rad)": _both(table, "velocity_{}"),
        "a (strokes/rad²)": _both(table, "acceleration_{}"),
    }


def _views(joints: Joints) -> list[View]:
    return [
        View(
            tracks,
            _LINKS,
            axes=("x (strokes)", f"position {position}: y (strokes)"),
            sliders=["S"],
            paths={"stroke": tracks["S"][[tracks["S"].real.argmin(), tracks["S"].real.argmax()]]},
        )
        for position, tracks in enumerate(joints, start=1)
    ]
