"""The crank-rocker that drives a harvester's cutter bar (Karakuş, 1987)."""

import optfw as of
from optfw_problems.harvester_linkage import analyses
from optfw_problems.harvester_linkage.checks import checks
from optfw_problems.harvester_linkage.model import OUTPUT_UNITS, cutter_drive

_STROKE = 0.0762
_LONG = [round(k * _STROKE, 4) for k in range(1, 8)]
_SHORT = [round(k * _STROKE / 2, 4) for k in range(1, 6)]
_LEVELS = {"frame": _LONG, "crank": _SHORT, "coupler": _LONG, "rocker": _LONG, "link": _SHORT}

_PAPER = of.Paper(
    "Serpil Karakuş, Hasat makinaları biçme düzeni kol-sarkaç kol mekanizmalarının analizi ve "
    "modellemesi (Analysis and modelling of crank-rocker mechanisms for harvester cutter bars), "
    "MSc thesis, Hacettepe University, Zonguldak, 1987",
    checks=checks,
    corrected=[
        "The stroke is 0.0762 m, as the table needs, not the text's 0.076 m; the cutting parabola "
        "spans the true stroke.",
        "Gravity acts downward; in the thesis it lifts the bars (gravity = -9.81 repeats that).",
        "The printed torques from 210° to 330° break the power balance by up to 15 %, so the "
        "printed mean is 4.5 % low and the standard deviation 8 % low.",
        "The mean torque is the same for every mechanism, so the peak joint force takes its place "
        "as an objective.",
        "The thesis's rules leave 219 mechanisms, not the printed 211.",
        "Two rows of Table 4.1 stand at 122° and 302°, not 120° and 300°, with wrong "
        "accelerations; other cells have misread digits, and the link's slope is printed as 0.",
        "Equations 2.1.16, 2.2.36, 2.2.45, 2.2.64 and 2.3.4 are misprinted.",
        "The chosen knife reaches 4.10 m/s, not the 3.68 m/s for which the crank speed was set.",
    ],
    assumed=[
        "n_positions = 360; the thesis's 12 positions miss the peaks.",
        "The lengths are continuous between the thesis's smallest and largest levels.",
        "The knife's clearance is checked at the 12 crank positions of the thesis, as its program "
        "is described; over the whole turn its own choice would fail by 0.04 mm.",
        "The layout and the chosen lengths are rebuilt from the equations and Table 4.1, as the "
        "figures and the table's header are lost.",
    ],
)

problem = of.Problem(
    "harvester-linkage",
    cutter_drive,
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
        "Strength is not constrained: check rocker_stress, and raise bar_width for a real drive."
    ],
    paper=_PAPER,
)
