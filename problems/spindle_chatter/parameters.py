"""The test machine (DMU 50evo, SK40 holder, HSS end mill, aluminium) and the example assembly."""

from typing import Any

# name: (default, unit)
PARAMETERS: dict[str, tuple[Any, str]] = {
    "youngs_modulus": (200e9, "Pa"),
    "density": (7800.0, "kg/m³"),
    "poisson_ratio": (0.3, ""),
    "loss_factor": (0.003, ""),
    "front_bearing_stiffness": (3.393e7, "N/m"),
    "rear_bearing_stiffness": (3.393e7, "N/m"),
    "bearing_damping": (1000.0, "N·s/m"),
    "holder_stiffness": (8e7, "N/m"),
    "holder_damping": (250.0, "N·s/m"),
    "holder_rot_stiffness": (1.5e6, "N·m/rad"),
    "holder_rot_damping": (40.0, "N·m·s/rad"),
    "tool_stiffness": (5.935e6, "N/m"),
    "tool_damping": (32.0, "N·s/m"),
    "tool_rot_stiffness": (1.5e6, "N·m/rad"),
    "tool_rot_damping": (40.0, "N·m·s/rad"),
    "tool_diameter": (12.0, "mm"),
    "teeth": (4, ""),
    "flute_diameter": (9.6, "mm"),
    "flute_length": (53.0, "mm"),
    "tangential_coefficient": (796e6, "Pa"),
    "radial_ratio": (0.212, ""),
    "radial_depth": (3.0, "mm"),
    "milling_mode": ("down", ""),
    "feed_per_tooth": (0.1, "mm"),
    "speed_tolerance": (0.01, ""),
    "max_static_compliance": (1.5, "µm/N"),
    "min_critical_speed_ratio": (1.5, ""),
    "segments_file": ("", ""),
}
DEFAULTS = {name: default for name, (default, _) in PARAMETERS.items()}

PAPER_DESIGN = {
    "tool_overhang": 70.0,
    "spindle_speed": 10000.0,
    "holder_extension": 0.0,
    "holder_diameter_increase": 0.0,
    "mid_diameter": 76.0,
    "mid_length": 100.0,
    "tail_length": 40.0,
}

# Stands for the assembly of the paper's effect study, whose tool overhangs by 80 mm. All assumed.
EXAMPLE = {
    "front_bearing_stiffness": 7.5e5,
    "rear_bearing_stiffness": 2.5e6,
    "bearing_damping": 0.0,
    "holder_stiffness": 5e7,
    "holder_damping": 0.0,
    "holder_rot_damping": 0.0,
    "tool_stiffness": 2e7,
    "tool_damping": 0.0,
    "tool_rot_damping": 0.0,
    "tool_diameter": 16.0,
    "flute_diameter": 14.0,
    "flute_length": 50.0,
}
