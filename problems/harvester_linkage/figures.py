"""Figures of the drive, from its joints and its cycle table."""

from collections.abc import Mapping

import numpy as np

from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.linkages.drawing import View, animate, draw, plot
from optfw_problems._shared.linkages.plane import Array

JOINT_FORCES = {
    "R1": "at A",
    "R2": "at B",
    "R3": "at C",
    "R4": "at D",
    "K1": "at A0",
    "K2": "at B0",
}
_CRANK_ANGLE = "crank angle (deg)"


def animation(joints: Mapping[str, Array], table: DataFrame) -> Figure:
    panels = {
        "knife x (mm)": {"x": 1000 * table["x"]},
        "drive torque (N·m)": {"Tin": table["Tin"]},
        "bearing force (N)": _magnitudes(table, "K1", "K2"),
    }
    return animate("Cutter-bar drive", [_view(joints)], table["sigma2"], panels)


def drawing(joints: Mapping[str, Array], crank_angle: float) -> Figure:
    title = f"Cutter-bar drive at {crank_angle:g}°, and faintly at its dead centres"
    return draw(title, [_view(joints)], faint=[1, 2])


def knife_motion(table: DataFrame) -> Figure:
    panels = {
        "travel x (m)": {"x": table["x"]},
        "speed (m/s)": {"v": table["v"]},
        "acceleration (m/s²)": {"acceleration": table["acceleration"]},
        "drive torque (N·m)": {"Tin": table["Tin"]},
    }
    return plot("Knife motion and drive torque", table["sigma2"], _CRANK_ANGLE, panels)


def joint_forces(table: DataFrame) -> Figure:
    panels = {"force (N)": _magnitudes(table, *JOINT_FORCES)}
    return plot("Joint forces", table["sigma2"], _CRANK_ANGLE, panels)


def cutting_force(travel: Array, resistance: Array, friction: float) -> Figure:
    curves = {"cutting": resistance - friction, "cutting and friction": resistance}
    return plot("Resistance of the knife", travel, "travel (m)", {"force (N)": curves})


def _magnitudes(table: DataFrame, *names: str) -> dict[str, Array]:
    return {f"{n} {JOINT_FORCES[n]}": np.hypot(table[f"{n}x"], table[f"{n}y"]) for n in names}


def _view(joints: Mapping[str, Array]) -> View:
    knife = joints["D"]
    return View(
        joints,
        links={
            "crank": ["A0", "A"],
            "coupler": ["A", "B"],
            "rocker and arm": ["B", "B0", "C"],
            "link": ["C", "D"],
        },
        axes=("x (m)", "y (m)"),
        sliders=["D"],
        paths={
            "crank circle": abs(joints["A"][0]) * np.exp(2j * np.pi * np.linspace(0, 1, 73)),
            "stroke": knife[[knife.real.argmin(), knife.real.argmax()]],
        },
    )
