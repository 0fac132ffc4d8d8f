"""What goes into the design chain: parameters, catalogue parts and the thesis's design."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import number, positive

# Every quantity of a machine by name, each a number or an array with one entry a design.
Press = SimpleNamespace
Numbers = Any

PARAMETERS = {
    # Duty
    "drill_max": (13.0, "mm"),
    "drill_min": (3.0, "mm"),
    "cutting_speed_min": (20.0, "m/min"),
    "cutting_speed_max": (24.0, "m/min"),
    "feed": (0.04, "mm/rev"),
    "ks11": (1550.0, "MPa"),
    "kienzle_exponent": (0.3, ""),
    "half_point_angle": (59.0, "deg"),
    "workpiece_weight": (100.0, "N"),
    "life_required": (20000.0, "h"),
    "hand_force_max": (150.0, "N"),
    # Layout
    "motor_speed": (1420.0, "rpm"),
    "centre_distance": (236.5, "mm"),
    "belt_friction": (0.5, ""),
    "stroke": (50.0, "mm"),
    "throat": (103.0, "mm"),
    "column_length": (357.0, "mm"),
    "table_drop": (250.0, "mm"),
    # Materials: St-70 spindle, Ck45 gears, St-50 lever, St-34 column, 10.9 bolt, GG-25 castings
    "e_steel": (210000.0, "MPa"),
    "e_iron": (128000.0, "MPa"),
    "spindle_uts": (700.0, "MPa"),
    "spindle_yield": (360.0, "MPa"),
    "gear_uts": (650.0, "MPa"),
    "gear_yield": (500.0, "MPa"),
    "gear_contact_limit": (1100.0, "MPa"),
    "lever_yield": (290.0, "MPa"),
    "column_yield": (200.0, "MPa"),
    "bolt_yield": (900.0, "MPa"),
    "iron_uts": (250.0, "MPa"),
    "iron_safety": (2.5, ""),
    "peak_safety": (2.0, ""),
    # A solid casting over its beam model: peak stress, then compliance
    "table_peak_factor": (2.92, ""),
    "base_peak_factor": (1.55, ""),
    "head_peak_factor": (3.2, ""),
    "table_flex_factor": (2.2, ""),
    "base_flex_factor": (1.6, ""),
    "head_flex_factor": (1.7, ""),
}
DEFAULTS = {name: value for name, (value, _) in PARAMETERS.items()}
_MAY_BE_ZERO = ("kienzle_exponent", "workpiece_weight")
# The table's checked section lies this far from the column's surface.
_LEAST_THROAT = 32.5

# For each choice: the quantities that it fixes (W, mm, N, kg), and their values for each option.
CATALOGUE: dict[str, tuple[tuple[str, ...], dict[str, tuple[float, ...]]]] = {
    "motor": (
        ("motor_power", "motor_shaft", "motor_mass"),
        {
            "250W": (250, 14, 4.2),
            "350W": (350, 14, 5.0),
            "550W": (550, 19, 7.5),
            "750W": (750, 19, 9.0),
        },
    ),
    "spindle_bearing": (
        ("spindle_diameter", "spindle_housing", "spindle_bearing_rating", "spindle_bearing_mass"),
        {
            "7200B": (10, 30, 7020, 0.030),
            "7201B": (12, 32, 7610, 0.036),
            "7202B": (15, 35, 8840, 0.045),
            "7203B": (17, 40, 11100, 0.065),
        },
    ),
    "hub_bearing": (
        ("hub_diameter", "hub_bearing_rating", "hub_bearing_mass"),
        {
            "6202": (15, 7800, 0.045),
            "6203": (17, 9560, 0.065),
            "6204": (20, 12700, 0.11),
            "6205": (25, 14000, 0.13),
        },
    ),
    "lever_thread": (
        ("lever_diameter", "lever_minor_diameter"),
        {
            "M8x1": (8, 6.773),
            "M10x1": (10, 8.773),
            "M12x1.25": (12, 10.466),
            "M14x1.5": (14, 12.16),
        },
    ),
    "table_bolt": (
        ("bolt_diameter", "bolt_minor_diameter"),
        {"M12": (12, 9.853), "M14": (14, 11.546), "M16": (16, 13.546), "M20": (20, 16.933)},
    ),
}

THESIS = {
    "motor": "350W",
    "spindle_bearing": "7201B",
    "hub_bearing": "6203",
    "lever_thread": "M10x1",
    "table_bolt": "M16",
    "pulley_diameter": 34,
    "spline_length": 16.5,
    "module": 1.5,
    "pinion_teeth": 12,
    "face_width": 21.5,
    "lever_length": 102.0,
    "column_diameter": 46,
    "column_wall": 3.0,
    "table_height": 23.0,
    "base_height": 33.0,
    "head_height": 92.0,
    "table_wall": 5.0,
    "base_wall": 5.0,
    "head_wall": 5.0,
}


def catalogue_parts(p: Press) -> dict[str, Numbers]:
    """The ratings and dimensions of the chosen motor, bearings and threads."""
    found: dict[str, Numbers] = {}
    for choice, (quantities, options) in CATALOGUE.items():
        chosen = np.asarray(getattr(p, choice)).astype(str)
        matches = chosen[..., None] == np.array(list(options))
        known = matches.any(axis=-1)
        if not known.all():
            raise of.InputError(
                f"{choice} {str(chosen[~known][0])!r} is not in the catalogue; "
                f"choose from {', '.join(options)}"
            )
        rows = np.array(list(options.values()), dtype=float)[matches.argmax(axis=-1)]
        found.update(zip(quantities, rows.T, strict=True))
    return found


def check_inputs(inputs: Mapping[str, Numbers]) -> None:
    """Refuse values that describe no machine."""
    for name in [*PARAMETERS, *(name for name in THESIS if name not in CATALOGUE)]:
        value = inputs[name]
        least, most = (
            (value.min(), value.max()) if isinstance(value, np.ndarray) else (value, value)
        )
        number(name, most)
        if name in _MAY_BE_ZERO:
            number(name, least, 0)
        else:
            positive(name, least)

    p = Press(**inputs)
    for wrong, message in (
        (p.drill_min > p.drill_max, "drill_min must not exceed drill_max"),
        (
            p.cutting_speed_min > p.cutting_speed_max,
            "cutting_speed_min must not exceed cutting_speed_max",
        ),
        (p.half_point_angle > 90, "half_point_angle must be at most 90 degrees"),
        (p.kienzle_exponent >= 1, "kienzle_exponent must be below 1"),
        (p.throat <= _LEAST_THROAT, f"throat must be above {_LEAST_THROAT} mm"),
        (2 * p.column_wall > p.column_diameter, "column_wall must be at most the column's radius"),
        (p.table_height < p.table_wall + 4, "table_height must be at least table_wall + 4 mm"),
        (p.base_height < p.base_wall + 4, "base_height must be at least base_wall + 4 mm"),
        (p.base_height <= 20, "base_height must be above 20 mm, where its centre rib starts"),
        (p.head_height < 38, "head_height must be at least 38 mm, to frame its window"),
    ):
        if np.any(wrong):
            raise of.InputError(message)
