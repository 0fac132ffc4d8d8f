"""One design's removal rate, reach and mass."""

from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.beams.sweep import swept_receptance
from optfw_problems._shared.beams.timoshenko import Segment
from optfw_problems.spindle_chatter import stability
from optfw_problems.spindle_chatter.dynamics import (
    MICRON,
    MM,
    Values,
    assembly,
    chain,
    check_parameters,
    modes,
)
from optfw_problems.spindle_chatter.geometry import reach

GRID = np.arange(100.0, 6001.0, 4.0)  # Hz
_STATIC = (2 * np.pi,)  # 1 Hz stands for a static load
_SPEED_ERRORS = np.array([0, -1, -0.5, 0.5, 1])  # in units of speed_tolerance


def spindle_chatter(**values: Any) -> dict[str, float]:
    """The outputs of one design, from its variables and the problem's parameters by name."""
    check_parameters(values)
    speed = values["spindle_speed"]
    if speed <= 0:
        raise of.ModelError("spindle_speed must be above 0")
    parts = assembly(values)
    elements = chain(parts, values)
    response, static = np.split(swept_receptance(elements, 2 * np.pi * GRID, _STATIC), [-1])
    peaks = modes(GRID, response)
    first, dominant = np.nan, np.nan
    if len(peaks.position):
        first, dominant = peaks.position[0], peaks.position[peaks.height.argmax()]

    cut = milling_cut(values)
    z = stability.oriented_response(response, cut)
    speeds = speed * (1 + values["speed_tolerance"] * _SPEED_ERRORS)
    limits, chatter = stability.depth_limit(GRID, z, cut, speeds)
    depths = np.minimum(limits / MM, values["flute_length"])
    return {
        "removal_rate": removal_rate(values, depths.min(), speed),
        "reach": reach(parts),
        "rotating_mass": sum(e.mass for e in elements if isinstance(e, Segment)),
        "static_compliance": static[0].real / MICRON,
        "critical_speed_ratio": 60 * first / speed,
        "stable_depth": depths.min(),
        "nominal_depth": depths[0],
        "chatter_frequency": chatter[0],
        "absolute_depth": stability.absolute_limit(z, cut) / MM,
        "first_mode_frequency": first,
        "dominant_frequency": dominant,
        "peak_compliance": np.abs(response).max() / MICRON,
    }


def removal_rate(values: Values, depth: Any, speed: Any) -> Any:
    """In cm³/min, at an axial depth in mm and a speed in rpm."""
    feed_rate = values["feed_per_tooth"] * values["teeth"] * speed  # mm/min
    return depth * values["radial_depth"] * feed_rate / 1000


def milling_cut(values: Values) -> stability.Cut:
    """The cut that the parameters describe."""
    immersion = values["radial_depth"] / values["tool_diameter"]
    return stability.Cut(
        values["teeth"],
        *stability.contact_arc(immersion, values["milling_mode"]),
        values["tangential_coefficient"],
        values["radial_ratio"],
    )
