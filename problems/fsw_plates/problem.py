"""The problem: which welding process meets the user's requirements and suits the shop."""

from typing import Any

import optfw as of
from optfw_problems._shared.inputs import positive
from optfw_problems.fsw_plates.analyses import comparison, hardness_bound, screening
from optfw_problems.fsw_plates.model import FORMULAS, joints
from optfw_problems.fsw_plates.paper import PAPER

PARAMETERS: dict[str, Any] = {
    "fsw_joint_efficiency": 1.0,
    "mig_to_fsw_strength": 0.5,
    "plate_width": 125.0,
    "required_elongation": 0.0,
    "required_impact_energy": 0.0,
    "required_joint_efficiency": 0.0,
    "allowed_haz_width": 250.0,
    "has_rigid_clamping": True,
    "allow_end_holes": True,
    "allow_consumables": True,
    "trials_file": "",
}


def problem(**changed: Any) -> of.Problem:
    """Look up the paper's two joints, and with them any further processes in `trials_file`."""
    parameters = PARAMETERS | changed
    for name in ("fsw_joint_efficiency", "mig_to_fsw_strength", "plate_width"):
        positive(name, parameters[name])
    return of.table_problem(
        joints(parameters["trials_file"]),
        name="fsw-plates",
        description="Friction stir or MIG welding for AW-2014 aluminium plates",
        factors=["process"],
        fit="lookup",
        parameters=parameters,
        outputs=FORMULAS,
        maximize=["impact_energy", "elongation"],
        minimize="haz_width",
        constraints={
            "elongation": "elongation >= required_elongation",
            "impact_energy": "impact_energy >= required_impact_energy",
            "joint_efficiency": "joint_efficiency >= required_joint_efficiency",
            "haz_width": "haz_width <= allowed_haz_width",
            "shop_conflicts": "shop_conflicts <= 0",
        },
        units={
            "plate_width": "mm",
            "allowed_haz_width": "mm",
            "required_elongation": "%",
            "required_impact_energy": "J",
        },
        baselines={"paper": {"process": "fsw"}, "conventional": {"process": "mig"}},
        analyses={
            "comparison": comparison,
            "hardness-bound": hardness_bound,
            "screening": screening,
        },
        illustrations=["comparison", "hardness-bound"],
        notes=[
            "The paper tested one setting of each process and reports no scatter. The plate seems "
            "to be annealed; its figures do not carry over to heat-treated 2014."
        ],
        paper=PAPER,
    )
