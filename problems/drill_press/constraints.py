"""The checks of `limits.py` as constraints: each a quantity against its limit, in its own unit.

They read only outputs that every stored run has, so that `reuse` can judge those runs.
"""

from optfw_problems.drill_press.parameters import CATALOGUE


def _catalogue(choice: str, quantity: str, plus: float = 0) -> str:
    """A look-up table of one column of the catalogue, as a formula."""
    quantities, options = CATALOGUE[choice]
    column = quantities.index(quantity)
    return f"{ {option: row[column] + plus for option, row in options.items()} }[{choice}]"


_MOTOR_POWER = _catalogue("motor", "motor_power")
_QUILL_DIAMETER = _catalogue("spindle_bearing", "spindle_housing", plus=8)
_SHAFT_SHEAR = "0.58 * spindle_yield / 2"
_TOOTH_BENDING = "0.4 * gear_uts / 1.5"
_CASTINGS = ("table", "base", "head")

CONSTRAINTS = {
    "g_motor_power": f"power_required <= {_MOTOR_POWER}",
    "g_belt_rating": f"belt_rating >= {_MOTOR_POWER}",
    "g_belt_frequency": "belt_frequency <= 60",
    "g_pulley_wall": f"pulley_diameter >= {_catalogue('motor', 'motor_shaft')} + 19",
    "g_spindle_stress": f"spindle_stress <= {_SHAFT_SHEAR}",
    "g_spindle_root_stress": f"spindle_root_stress <= {_SHAFT_SHEAR}",
    "g_spline_pressure": "spline_pressure <= 20",
    "g_spindle_bearing_life": "spindle_bearing_life >= life_required",
    "g_hub_stress": f"hub_stress <= {_SHAFT_SHEAR}",
    "g_hub_deflection": "hub_deflection <= 0.145",
    "g_hub_bearing_life": "hub_bearing_life >= life_required",
    "g_hub_wall": f"{_catalogue('hub_bearing', 'hub_diameter')} >= "
    f"{_catalogue('spindle_bearing', 'spindle_diameter')} + 4",
    "g_pinion_root_stress": f"pinion_root_stress <= {_TOOTH_BENDING}",
    "g_rack_root_stress": f"rack_root_stress <= {_TOOTH_BENDING}",
    "g_contact_pressure": "contact_pressure <= gear_contact_limit / 1.2",
    "g_rack_width": f"face_width <= 2 * sqrt(2.25 * module * ({_QUILL_DIAMETER} - 2.25 * module))",
    "g_quill_wall": "module <= 5 / 2.25",
    "g_hand_force": "hand_force <= hand_force_max",
    "g_lever_stress": "lever_stress <= lever_yield / 1.5",
    "g_pinion_shaft_stress": "pinion_shaft_stress <= 0.58 * gear_yield / 1.5",
    "g_column_stress": "column_stress <= column_yield / 2",
    "g_column_wall": "column_wall >= column_diameter / 25",
    "g_table_stress": "table_stress <= iron_uts / iron_safety",
    "g_bolt_stress": "bolt_stress <= bolt_yield / 1.5",
    "g_base_stress": "base_stress <= iron_uts / iron_safety",
    "g_head_stress": "head_stress <= iron_uts / iron_safety",
    **{
        f"g_{part}_peak": f"{part}_stress <= iron_uts / (peak_safety * {part}_peak_factor)"
        for part in _CASTINGS
    },
}
# optfw 0.1.0 stated each by the output of the same name, which is demand / capacity - 1.
EARLIER_CONSTRAINTS = {text: f"{name} <= 0" for name, text in CONSTRAINTS.items()}
