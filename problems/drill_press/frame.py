"""Column, table, base and head: stresses, deflection and mass. Units: mm, N, MPa, kg."""

import numpy as np

from optfw_problems.drill_press.drive import QUILL_WALL
from optfw_problems.drill_press.parameters import Numbers, Press
from optfw_problems.drill_press.sections import Section

GRAVITY = 9.81
IRON_POISSON = 0.26
# From the table's clamp to its checked section.
TABLE_SECTION_OFFSET = 15
_BOLT_OFFSET = 3
_LOADED_SPINDLE = 60
_STEEL, _IRON = 7.85e-6, 7.2e-6  # kg/mm³
# Parts that are not modelled, set so that the thesis's design has the thesis's weights.
_UPPER_REST, _MIDDLE_REST, _BASE_REST = 0.96, 1.01, 0.53


def layout(p: Press) -> dict[str, Numbers]:
    """The throat is fixed, so a thicker column reaches further."""
    bore = p.column_diameter - 2 * p.column_wall
    reach = p.throat + p.column_diameter / 2
    column_position = 59 + p.column_diameter / 2  # from the back of the base
    return {
        "column_area": np.pi / 4 * (p.column_diameter**2 - bore**2),
        "column_inertia": np.pi / 64 * (p.column_diameter**4 - bore**4),
        "reach": reach,
        "head_arm": p.throat - 8,
        "table_arm": p.throat - 17.5,
        "base_length": 146 + p.throat + p.column_diameter,
        "column_position": column_position,
        "drill_position": column_position + reach,
    }


def masses(p: Press) -> dict[str, Numbers]:
    """What the column carries; then column and table; then the base."""
    upper, middle, base = _upper_mass(p), _middle_mass(p), _base_mass(p)
    return {
        "upper_mass": upper,
        "middle_mass": middle,
        "base_mass": base,
        "mass": upper + middle + base,
    }


def frame_stresses(p: Press) -> dict[str, Numbers]:
    """The thrust acts on the drill's axis and closes its loop through column and base."""
    table_load = p.thrust + p.workpiece_weight
    bolt_modulus = np.pi * p.bolt_minor_diameter**3 / 32
    return {
        **column(p, moment=p.thrust * p.reach),
        "table_stress": table_load * (p.table_arm - TABLE_SECTION_OFFSET) / p.table.modulus,
        "bolt_stress": table_load * (p.table_arm - _BOLT_OFFSET) / bolt_modulus,
        "base_stress": p.thrust * p.reach / p.base.modulus,
        "head_stress": p.thrust * p.head_arm / p.head.modulus,
    }


def column(p: Press, moment: Numbers) -> dict[str, Numbers]:
    """A clamped tube under a constant moment, pulled by the thrust less the weight on it."""
    tension = p.thrust - GRAVITY * p.upper_mass
    slope = moment * p.column_length / (p.e_steel * p.column_inertia)
    bending_stress = moment * p.column_diameter / 2 / p.column_inertia
    return {
        "column_moment": moment,
        "column_tension": tension,
        "column_stress": tension / p.column_area + bending_stress,
        "column_slope": slope,
        "column_sway": slope * p.column_length / 2,
    }


def tip_deflection(p: Press) -> dict[str, Numbers]:
    """How far the C-frame opens along the drill's axis (Castigliano), in the worse set-up."""
    column_per_length = p.thrust / p.e_steel * (p.reach**2 / p.column_inertia + 1 / p.column_area)
    common = {
        "head": p.head_flex_factor * cantilever(p, p.thrust, p.head_arm, p.head),
        "spindle": p.thrust * _LOADED_SPINDLE / (p.e_steel * _disc(p.spindle_diameter)),
    }
    on_base = {
        "column": column_per_length * p.column_length,
        "base": p.base_flex_factor * cantilever(p, p.thrust, p.reach, p.base),
        **common,
    }
    on_table = {
        "column": column_per_length * p.table_drop,
        "table": p.table_flex_factor * cantilever(p, p.thrust, p.table_arm, p.table),
        **common,
    }
    base_total, table_total = sum(on_base.values()), sum(on_table.values())
    return {
        "deflection_shares": {"base": on_base, "table": on_table},
        "deflection_on_base": base_total,
        "deflection_on_table": table_total,
        "tip_deflection": np.maximum(base_total, table_total),
    }


def cantilever(p: Press, force: Numbers, length: Numbers, section: Section) -> Numbers:
    """Bending and shear deflection of a cast arm under a force at its end."""
    shear_modulus = p.e_iron / (2 * (1 + IRON_POISSON))
    bending = length**3 / (3 * p.e_iron * section.inertia)
    return force * (bending + length / (shear_modulus * section.shear_area))


def _upper_mass(p: Press) -> Numbers:
    bought = p.motor_mass + 2 * p.spindle_bearing_mass + 2 * p.hub_bearing_mass
    pulleys = 12 * sum(_disc(diameter - 4) for diameter in [*p.motor_pulleys, *p.spindle_pulleys])
    spindle = _disc(p.spindle_diameter) * (173.5 + p.spline_length)
    hub = (_disc(p.hub_diameter) - _disc(p.hub_bore)) * (67.5 + p.spline_length)
    quill = (_disc(p.quill_diameter) - _disc(p.quill_diameter - 2 * QUILL_WALL)) * (p.stroke + 45)
    pinion = _disc(p.pitch_diameter) * p.face_width + 100 * _disc(p.root_diameter)
    levers = 3 * _disc(p.lever_diameter) * p.lever_length
    collars = np.pi * _collar_height(p) * (8 * (p.column_diameter + 8) + 5 * (p.quill_diameter + 5))
    iron = pulleys + p.head.area * p.head_arm + collars
    return bought + _IRON * iron + _STEEL * (spindle + hub + quill + pinion + levers) + _UPPER_REST


def _middle_mass(p: Press) -> Numbers:
    tube = p.column_area * (p.column_length + _collar_height(p) - 54)
    bolt = 45 * _disc(p.bolt_diameter)
    end_walls = 2 * p.table_wall * (165 - 4 * p.table_wall) * (p.table_height - p.table_wall)
    bracket = 16 * np.pi * (p.column_diameter + 8) * p.column_diameter
    iron = 160 * p.table.area + end_walls + bracket
    return _STEEL * (tube + bolt) + _IRON * iron + _MIDDLE_REST


def _base_mass(p: Press) -> Numbers:
    cross_walls = 4 * p.base_wall * (185 - 2 * p.base_wall) * (p.base_height - p.base_wall)
    pad = 10 * (p.column_diameter + 22) ** 2
    return _IRON * (p.base.area * p.base_length + cross_walls + pad) + _BASE_REST


def _collar_height(p: Press) -> Numbers:
    """The column's collar and the quill's guide never get shorter than the thesis's."""
    return np.maximum(p.head_height, 92)


def _disc(diameter: Numbers) -> Numbers:
    return np.pi / 4 * diameter**2
