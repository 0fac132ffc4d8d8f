"""The spindle, holder and tool as a design problem."""

from collections.abc import Sequence
from typing import Any

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.spindle_chatter.analyses.dimensions import dimension_sweep, tune
from optfw_problems.spindle_chatter.analyses.effects import effects
from optfw_problems.spindle_chatter.analyses.frf import frf
from optfw_problems.spindle_chatter.analyses.joints import identify_joints
from optfw_problems.spindle_chatter.analyses.lobes import lobes
from optfw_problems.spindle_chatter.geometry import (
    SPINDLE_AND_HOLDER,
    Part,
    after,
    shaping_variables,
    with_tool,
)
from optfw_problems.spindle_chatter.model import spindle_chatter
from optfw_problems.spindle_chatter.paper import PAPER
from optfw_problems.spindle_chatter.parameters import DEFAULTS, PAPER_DESIGN, PARAMETERS
from optfw_problems.spindle_chatter.segment_table import machine_parts

_VARIABLES = (
    of.Real("tool_overhang", 60, 80, unit="mm"),
    of.Real("spindle_speed", 8000, 18000, unit="rpm"),
    of.Real("holder_extension", 0, 40, unit="mm"),
    of.Real("holder_diameter_increase", 0, 10, unit="mm"),
    of.Real("mid_diameter", 61, 81, unit="mm"),
    of.Real("mid_length", 77, 110, unit="mm"),
    of.Real("tail_length", 20, 100, unit="mm"),
)
_BASELINES = {
    "paper": PAPER_DESIGN,
    "paper_60": {**PAPER_DESIGN, "tool_overhang": 60.0, "spindle_speed": 12000.0},
    "paper_80": {**PAPER_DESIGN, "tool_overhang": 80.0, "spindle_speed": 17000.0},
}
_OUTPUT_UNITS = {
    "removal_rate": "cm³/min",
    "reach": "mm",
    "rotating_mass": "kg",
    "static_compliance": "µm/N",
    "critical_speed_ratio": "",
    "stable_depth": "mm",
    "nominal_depth": "mm",
    "chatter_frequency": "Hz",
    "absolute_depth": "mm",
    "first_mode_frequency": "Hz",
    "dominant_frequency": "Hz",
    "peak_compliance": "µm/N",
}
_UNITS = _OUTPUT_UNITS | {name: unit for name, (_, unit) in PARAMETERS.items()}


def problem(**parameters: Any) -> of.Problem:
    """The problem; with a `segments_file`, it has only the variables that act on that table."""
    parts = machine_parts(parameters.get("segments_file"))
    variables: Sequence[of.Real] = _VARIABLES
    baselines = _BASELINES
    note = (
        "The geometry is assumed and calibrated: results describe a machine like the one that the "
        "paper tested, not that machine."
    )
    if parts is not SPINDLE_AND_HOLDER:
        variables, drawn = _own_variables(parts)
        baselines = {"as_drawn": drawn}
        note = "Bearings, joints and cutting data are the paper's machine's unless you set them."
    return of.Problem(
        "spindle-chatter",
        model=Versioned(spindle_chatter, "spindle-chatter"),
        description="A milling spindle, holder and tool that cut fast and far without chatter",
        variables=variables,
        parameters=DEFAULTS,
        returns=list(_OUTPUT_UNITS),
        units={name: unit for name, unit in _UNITS.items() if unit},
        minimize=["rotating_mass"],
        maximize=["removal_rate", "reach"],
        constraints={
            "static_compliance": "static_compliance <= max_static_compliance",
            "critical_speed_ratio": "critical_speed_ratio >= min_critical_speed_ratio",
        },
        baselines=baselines,
        analyses={
            "lobes": lobes,
            "frf": frf,
            "effects": effects,
            "dimension-sweep": dimension_sweep,
            "tune": tune,
            "identify-joints": identify_joints,
        },
        illustrations=["lobes", "frf"],
        notes=[note],
        paper=PAPER,
    ).with_parameters(**parameters)


def _own_variables(parts: Sequence[Part]) -> tuple[list[of.Real], dict[str, float]]:
    """The variables of a user's table, and their values as drawn there.

    A size that the table gives keeps the paper's bounds in proportion.
    """
    sizes = {}
    for part in parts:
        if part.role == "tail":
            sizes["tail_length"] = part.length
        elif part.role == "mid":
            sizes |= {"mid_length": part.length, "mid_diameter": part.outer_diameter}
        elif part.role == "shank":
            sizes["tool_overhang"] = sum(p.length for p in parts[after(parts, "tool_joint") :])
    names = {"spindle_speed", *shaping_variables(with_tool(parts, DEFAULTS))}
    variables = []
    for variable in _VARIABLES:
        name = variable.name
        if name in names:
            scale = sizes[name] / PAPER_DESIGN[name] if name in sizes else 1.0
            low, high = (float(f"{scale * bound:.4g}") for bound in (variable.low, variable.high))
            variables.append(of.Real(name, low, high, unit=variable.unit))
    return variables, {v.name: sizes.get(v.name, PAPER_DESIGN[v.name]) for v in variables}
