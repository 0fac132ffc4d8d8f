"""The variables, objectives and constraints."""

from typing import Any

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.path_generator import analyses
from optfw_problems.path_generator.model import coupler_path, output_names
from optfw_problems.path_generator.paper import EXAMPLES, PAPER
from optfw_problems.path_generator.paths import given_path

_PARAMETERS: dict[str, Any] = {
    "path": "line",
    "coupler_point": None,
    "max_rel_error": 0.01,
    "min_transmission_deg": 10.0,
    "max_link_ratio": 10.0,
    "min_speed_ratio": 0.25,
    "min_joint_distance": 0.25,
}


def problem(**changes: Any) -> of.Problem:
    """The problem with some parameters changed. Its baseline and outputs depend on `path`."""
    parameters = _PARAMETERS | changes
    path = parameters["path"]
    solves = given_path(path, parameters["coupler_point"]) is None
    outputs = output_names(path)
    caution = (
        "The baseline, the paper's example 1, has no real circle point with polynomial weights. "
        f"To rate its printed point, set coupler_point = {EXAMPLES[1].parameters['coupler_point']}."
    )
    return of.Problem(
        "path-generator",
        model=Versioned(coupler_path, "path-generator"),
        description=f"Four-bar with a frame of 1, whose coupler point follows a {path}",
        variables=[
            of.Real("x1", 0.15, 0.8),
            of.Real("x2", 0.4, 3),
            of.Real("x3", 0.4, 3),
            of.Real("psi0_deg", 0, 360, unit="deg"),
            of.Real("delta_psi_deg", 60, 270, unit="deg"),
        ],
        parameters=parameters,
        minimize=["rel_error"],
        maximize=["length_ratio", "transmission_deg"],
        constraints={
            "assembly": "assembly_penalty <= 0",
            "rel_error": "rel_error <= max_rel_error",
            "transmission": "transmission_deg >= min_transmission_deg",
            "link_ratio": "link_ratio <= max_link_ratio",
            "speed_ratio": "speed_ratio >= min_speed_ratio",
            "joint_distance": "joint_distance >= min_joint_distance",
        },
        units={name: "deg" for name in [*parameters, *outputs] if name.endswith("_deg")},
        returns=outputs,
        vectorized=True,
        baselines={"paper": EXAMPLES[2 if path == "line" else 1].design},
        analyses={
            "animation": analyses.animation,
            "coupler-points": analyses.coupler_points,
            "structural-error": analyses.structural_error,
            "coupler-curve": analyses.coupler_curve,
            "derived": analyses.derived,
        },
        illustrations=["animation"],
        notes=[caution] if path == "circle" and solves else [],
        paper=PAPER,
    )
