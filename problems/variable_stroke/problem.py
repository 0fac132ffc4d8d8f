"""The variables, objectives and constraints."""

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.variable_stroke import analyses
from optfw_problems.variable_stroke.model import OUTPUT_UNITS, seven_link
from optfw_problems.variable_stroke.paper import PAPER

problem = of.Problem(
    "variable-stroke",
    model=Versioned(seven_link, "variable-stroke"),
    description="Seven-link mechanism with two strokes; lengths are in units of the long one",
    variables=[
        of.Real("delta_theta_deg", 20, 85, unit="deg"),
        of.Real("theta_e1_deg", 20, 120, unit="deg"),
        of.Real("s_e1", 0.8, 4),
        of.Real("b1", 0.3, 3),
        of.Real("mu_min_deg", 45, 75, unit="deg"),
        of.Choice("control_direction", ["cw", "ccw"]),
    ],
    parameters={
        "stroke_ratio": 0.45,
        "max_deviation_deg": 45.0,
        "max_link_ratio": 10.0,
        "max_overtravel": 0.02,
    },
    minimize=["worst_deviation_deg", "total_length", "control_angle_deg"],
    constraints={
        "assembly": "assembly_penalty <= 0",
        "deviation": "worst_deviation_deg <= max_deviation_deg",
        "link_ratio": "link_ratio <= max_link_ratio",
        # With 1 on both sides the violation is in strokes, however small the limit is.
        "overtravel": "1 + overtravel <= 1 + max_overtravel",
    },
    units={
        "max_deviation_deg": "deg",
        **{name: unit for name, unit in OUTPUT_UNITS.items() if unit},
    },
    returns=list(OUTPUT_UNITS),
    vectorized=True,
    baselines={
        "paper": {
            "delta_theta_deg": 50,
            "theta_e1_deg": 60,
            "s_e1": 2.5,
            "b1": 0.999,
            "mu_min_deg": 50,
            "control_direction": "cw",
        }
    },
    analyses={
        "animation": analyses.animation,
        "curves": analyses.curves,
        "drawing": analyses.drawing,
        "paper-route": analyses.paper_route,
        "calibration": analyses.calibration,
    },
    illustrations=["animation"],
    notes=["Loads and interference between links are not modelled."],
    paper=PAPER,
)
