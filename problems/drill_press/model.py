"""The design chain, from the cut to the mass and the deflection at the drill's tip."""

from collections.abc import Callable, Iterable, Mapping

import optfw as of
from optfw_problems._shared.inputs import Design
from optfw_problems.drill_press import cutting, drive, frame
from optfw_problems.drill_press.limits import limits
from optfw_problems.drill_press.parameters import (
    DEFAULTS,
    THESIS,
    Numbers,
    Press,
    catalogue_parts,
    check_inputs,
)
from optfw_problems.drill_press.sections import cast_sections

Step = Callable[[Press], Mapping[str, Numbers]]

_CHAIN: tuple[Step, ...] = (
    catalogue_parts,
    cutting.speeds,
    cutting.cutting_loads,
    drive.belt_drive,
    drive.spindle,
    drive.hub,
    drive.rack_and_pinion,
    drive.feed_lever,
    cast_sections,
    frame.layout,
    frame.masses,
    frame.frame_stresses,
    frame.tip_deflection,
)
OUTPUT_UNITS = {
    "mass": "kg",
    "tip_deflection": "mm",
    "thrust": "N",
    "cutting_torque": "N*mm",
    "power_required": "W",
    "spindle_torque": "N*mm",
    "belt_length": "mm",
    "belt_take_up": "mm",
    "belt_rating": "W",
    "belt_frequency": "1/s",
    "belt_pull": "N",
    "spindle_stress": "MPa",
    "spindle_root_stress": "MPa",
    "spline_pressure": "MPa",
    "spindle_bearing_life": "h",
    "hub_stress": "MPa",
    "hub_deflection": "mm",
    "hub_bearing_life": "h",
    "pinion_root_stress": "MPa",
    "rack_root_stress": "MPa",
    "contact_pressure": "MPa",
    "hand_force": "N",
    "lever_stress": "MPa",
    "pinion_shaft_stress": "MPa",
    "column_stress": "MPa",
    "column_slope": "rad",
    "column_sway": "mm",
    "table_stress": "MPa",
    "bolt_stress": "MPa",
    "base_stress": "MPa",
    "head_stress": "MPa",
    "deflection_on_base": "mm",
    "deflection_on_table": "mm",
    "upper_mass": "kg",
    "middle_mass": "kg",
    "base_mass": "kg",
}


def drill_press(**inputs: Numbers) -> dict[str, Numbers]:
    """Every output, and for each check demand / capacity - 1."""
    p = evaluate_chain(inputs)
    outputs = {name: getattr(p, name) for name in OUTPUT_UNITS}
    return outputs | {name: limit.demand / limit.capacity - 1 for name, limit in limits(p).items()}


def evaluate_chain(inputs: Mapping[str, Numbers]) -> Press:
    """All quantities of the chain, from variables and parameters."""
    check_inputs(inputs)
    return apply_steps(Press(**inputs), _CHAIN)


def apply_steps(press: Press, steps: Iterable[Step]) -> Press:
    """A copy of `press` with the results of these steps; each sees those before it."""
    press = Press(**vars(press))
    for step in steps:
        vars(press).update(step(press))
    return press


def press_of(problem: of.Problem, design: Design) -> Press:
    """One design of a problem, worked out at the problem's parameters."""
    return evaluate_chain({**problem.parameters, **design})


def thesis_press() -> Press:
    """The thesis's design at the thesis's parameters."""
    return evaluate_chain({**DEFAULTS, **THESIS})
