"""The variables, objectives and constraints."""

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.harvester_linkage import analyses
from optfw_problems.harvester_linkage.model import OUTPUT_UNITS, cutter_drive
from optfw_problems.harvester_linkage.paper import PAPER

_STROKE = 0.0762
_LONG = [round(k * _STROKE, 4) for k in range(1, 8)]
_SHORT = [round(k * _STROKE / 2, 4) for k in range(1, 6)]
_LEVELS = {"frame": _LONG, "crank": _SHORT, "coupler": _LONG, "rocker": _LONG, "link": _SHORT}


problem = of.Problem(
    "harvester-linkage",
    model=Versioned(cutter_drive, "harvester-linkage"),
    description="Crank-rocker drive of a harvester's cutter bar",
    variables=[of.Real(name, levels[0], levels[-1], unit="m") for name, levels in _LEVELS.items()],
    parameters={
        "stroke": _STROKE,
        "crank_speed": 97.0,
        "friction_force": 200.0,
        "cutting_force": 1100.0,
        "knife_mass": 2.5 / 9.81,
        "density": 7870.0,
        "bar_thickness": 0.010,
        "bar_width": 0.020,
        "gravity": 9.81,
        "min_transmission_angle": 60.0,
        "max_link_angle": 45.0,
        "n_positions": 360,
    },
    minimize=["torque_std", "joint_force_peak"],
    maximize=["transmission_angle"],
    constraints={
        "grashof": "grashof_margin > 0",
        "transmission": "transmission_angle >= min_transmission_angle",
        # A link too short to reach the knife has no slope; its shortfall counts on from 90°.
        "link_slope": "(link_angle if arm_rise < link else 90 * arm_rise / link) <= max_link_angle",
        "gamma_low": "gamma_min >= 90 - max_link_angle",
        "gamma_high": "gamma_max <= 90 + max_link_angle",
        "knife_clearance": "knife_offset >= stroke / 2",
    },
    units={
        "stroke": "m",
        "crank_speed": "rad/s",
        "friction_force": "N",
        "cutting_force": "N",
        "knife_mass": "kg",
        "density": "kg/m³",
        "bar_thickness": "m",
        "bar_width": "m",
        "gravity": "m/s²",
        "min_transmission_angle": "deg",
        "max_link_angle": "deg",
        **{name: unit for name, unit in OUTPUT_UNITS.items() if unit},
    },
    returns=list(OUTPUT_UNITS),
    vectorized=True,
    baselines={
        "paper": {
            "frame": 0.3048,
            "crank": 0.0381,
            "coupler": 0.1524,
            "rocker": 0.3048,
            "link": 0.0762,
        }
    },
    levels={"thesis": _LEVELS},
    analyses={
        "animation": analyses.animation,
        "curves": analyses.curves,
        "cycle": analyses.cycle,
        "drawing": analyses.drawing,
        "thesis-search": analyses.thesis_search,
    },
    illustrations=["animation"],
    notes=[
        "The problem itself does not limit strength, and the thesis's rocker carries 596 MPa. For "
        "a real drive, limit rocker_stress as the study harvester-linkage-stress.toml does."
    ],
    paper=PAPER,
)
