"""The problem: which welding process meets the user's requirements and suits the shop."""

from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems.fitted import require_positive, tables
from optfw_problems.fsw_plates import parent
from optfw_problems.fsw_plates.analyses import comparison, hardness_bound, screening
from optfw_problems.fsw_plates.printed import PAPER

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
_NEEDS = ("needs_clamping", "leaves_end_holes", "needs_consumables")
_ANSWERS = {"yes": 1, "true": 1, "1": 1, "1.0": 1, "no": 0, "false": 0, "0": 0, "0.0": 0}


def problem(**changed: Any) -> of.Problem:
    """Look up the paper's two joints, and with them any further processes in `trials_file`."""
    parameters = PARAMETERS | changed
    require_positive(parameters, "fsw_joint_efficiency", "mig_to_fsw_strength", "plate_width")
    joints = tables(Path(__file__).with_name("joints.csv"), "")
    if parameters["trials_file"]:
        joints.append(_users_joints(parameters["trials_file"], joints[0].attrs["units"]))
    return of.table_problem(
        joints,
        name="fsw-plates",
        description="Friction stir or MIG welding for AW-2014 aluminium plates",
        factors=["process"],
        fit="lookup",
        parameters=parameters,
        outputs={
            "joint_efficiency": "fsw_joint_efficiency"
            " * (mig_to_fsw_strength if process == 'mig' else stated_strength_ratio)",
            "elongation_ratio": f"elongation / {parent.ELONGATION}",
            "impact_ratio": f"impact_energy / {parent.IMPACT_ENERGY}",
            "hardness_ratio": f"min_hardness / {parent.HARDNESS}",
            "haz_fraction": "min(1, haz_width / (2 * plate_width))",
            "shop_conflicts": "(needs_clamping and not has_rigid_clamping)"
            " + (leaves_end_holes and not allow_end_holes)"
            " + (needs_consumables and not allow_consumables)",
        },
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


def _users_joints(path: str, units: dict[str, str]) -> Any:
    """Further processes, with every column filled; a need is yes or no, or 1 or 0."""
    joints = of.read_table(path, units, numbers=True, text=["process", *_NEEDS])
    for name in units:
        if name in _NEEDS:
            joints[name] = joints[name].map(lambda answer: _ANSWERS.get(str(answer).lower()))
        if joints[name].isna().any():
            row = joints.attrs["rows"][joints[name].isna().argmax()]
            wanted = "yes or no" if name in _NEEDS else "a value"
            raise of.InputError(f"{path}: row {row}, column {name!r}: expected {wanted}")
    return joints
