"""The 29 checks, in the thesis's order: each a demand against a capacity."""

from typing import NamedTuple

import numpy as np

from optfw_problems.drill_press.parameters import Numbers, Press

_SHEAR_OVER_TENSION = 0.58


class Limit(NamedTuple):
    """Met if the demand does not exceed the capacity. `added` checks are not in the thesis."""

    demand: Numbers
    capacity: Numbers
    unit: str
    added: bool = False


def limits(p: Press) -> dict[str, Limit]:
    """By the constraint's name."""
    shaft = _SHEAR_OVER_TENSION * p.spindle_yield / 2
    tooth = 0.4 * p.gear_uts / 1.5
    iron, peak = p.iron_uts / p.iron_safety, p.iron_uts / p.peak_safety
    rack_chord = 2 * np.sqrt(p.tooth_height * (p.quill_diameter - p.tooth_height))
    return {
        "g_motor_power": Limit(p.power_required, p.motor_power, "W"),
        "g_belt_rating": Limit(p.motor_power, p.belt_rating, "W"),
        "g_belt_frequency": Limit(p.belt_frequency, 60, "1/s"),
        # 3 mm of iron under the groove
        "g_pulley_wall": Limit(p.motor_shaft + 19, p.pulley_diameter, "mm", added=True),
        "g_spindle_stress": Limit(p.spindle_stress, shaft, "MPa"),
        "g_spindle_root_stress": Limit(p.spindle_root_stress, shaft, "MPa", added=True),
        "g_spline_pressure": Limit(p.spline_pressure, 20, "MPa"),
        "g_spindle_bearing_life": Limit(p.life_required, p.spindle_bearing_life, "h"),
        "g_hub_stress": Limit(p.hub_stress, shaft, "MPa"),
        # Half the least clearance of the splines
        "g_hub_deflection": Limit(p.hub_deflection, 0.145, "mm"),
        "g_hub_bearing_life": Limit(p.life_required, p.hub_bearing_life, "h"),
        # 2 mm over the splines
        "g_hub_wall": Limit(p.spindle_diameter + 4, p.hub_diameter, "mm", added=True),
        "g_pinion_root_stress": Limit(p.pinion_root_stress, tooth, "MPa"),
        "g_rack_root_stress": Limit(p.rack_root_stress, tooth, "MPa"),
        "g_contact_pressure": Limit(p.contact_pressure, p.gear_contact_limit / 1.2, "MPa"),
        "g_rack_width": Limit(p.face_width, rack_chord, "mm", added=True),
        # 2 mm left under the teeth
        "g_quill_wall": Limit(p.tooth_height, 5, "mm", added=True),
        "g_hand_force": Limit(p.hand_force, p.hand_force_max, "N", added=True),
        "g_lever_stress": Limit(p.lever_stress, p.lever_yield / 1.5, "MPa"),
        "g_pinion_shaft_stress": Limit(
            p.pinion_shaft_stress, _SHEAR_OVER_TENSION * p.gear_yield / 1.5, "MPa"
        ),
        "g_column_stress": Limit(p.column_stress, p.column_yield / 2, "MPa"),
        # The tube must bear being clamped.
        "g_column_wall": Limit(p.column_diameter / p.column_wall, 25, "", added=True),
        "g_table_stress": Limit(p.table_stress, iron, "MPa"),
        "g_bolt_stress": Limit(p.bolt_stress, p.bolt_yield / 1.5, "MPa"),
        "g_base_stress": Limit(p.base_stress, iron, "MPa"),
        "g_head_stress": Limit(p.head_stress, iron, "MPa"),
        "g_table_peak": Limit(p.table_peak_factor * p.table_stress, peak, "MPa", added=True),
        "g_base_peak": Limit(p.base_peak_factor * p.base_stress, peak, "MPa", added=True),
        "g_head_peak": Limit(p.head_peak_factor * p.head_stress, peak, "MPa", added=True),
    }
