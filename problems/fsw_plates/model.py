"""The tested joints, looked up by process, and their ratios to the parent metal."""

from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems._shared.annotations import DataFrame

# The unwelded plate, which is a reference and not a choice.
PARENT_ELONGATION = 16.0  # %
PARENT_IMPACT_ENERGY = 90 / 0.94  # J; the paper puts the friction stir weld's 90 J 6 % below it
PARENT_HARDNESS = 50.0  # HB

FORMULAS = {
    "joint_efficiency": "fsw_joint_efficiency"
    " * (mig_to_fsw_strength if process == 'mig' else stated_strength_ratio)",
    "elongation_ratio": f"elongation / {PARENT_ELONGATION}",
    "impact_ratio": f"impact_energy / {PARENT_IMPACT_ENERGY}",
    "hardness_ratio": f"min_hardness / {PARENT_HARDNESS}",
    "haz_fraction": "min(1, haz_width / (2 * plate_width))",
    "shop_conflicts": "(needs_clamping and not has_rigid_clamping)"
    " + (leaves_end_holes and not allow_end_holes)"
    " + (needs_consumables and not allow_consumables)",
}
_NEEDS = ("needs_clamping", "leaves_end_holes", "needs_consumables")
_ANSWERS = {"yes": 1, "true": 1, "1": 1, "1.0": 1, "no": 0, "false": 0, "0": 0, "0.0": 0}


def joints(trials_file: str) -> list[Any]:
    """The paper's joints, then the user's."""
    own = of.read_table(Path(__file__).with_name("joints.csv"))
    return [own, _users_joints(trials_file, own.attrs["units"])] if trials_file else [own]


def _users_joints(path: str, units: dict[str, str]) -> DataFrame:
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
