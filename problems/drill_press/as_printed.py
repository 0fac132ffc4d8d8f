"""The chain by the thesis's own formulas and roundings, mistakes included, for one design."""

import numpy as np

from optfw_problems.drill_press import drive, frame
from optfw_problems.drill_press.model import apply_steps
from optfw_problems.drill_press.parameters import Numbers, Press

# The thesis takes 127.5 N · sin 17° = 37.3 N for the difference of tensions, and goes on with 32.3.
_TENSION_DIFFERENCE_SHARE = 32.3 / 127.5
_DRIVE_EFFICIENCY = 0.9


def as_printed(corrected: Press) -> Press:
    """The same machine as the thesis would work it out. The cast sections stay corrected."""
    return apply_steps(
        corrected,
        (
            _loads,
            _belt_pull,
            drive.spindle,
            _hub,
            drive.rack_and_pinion,
            drive.feed_lever,
            frame.frame_stresses,
            _column_and_head,
            _base,
        ),
    )


def _loads(p: Press) -> dict[str, Numbers]:
    return {
        "thrust": _two_digits(p.thrust),
        "power_required": p.cutting_power / _DRIVE_EFFICIENCY,
    }


def _belt_pull(p: Press) -> dict[str, Numbers]:
    """Too small a difference of tensions, and the cosine rule without its 2."""
    difference = float(f"{_TENSION_DIFFERENCE_SHARE * p.tangential_force:.3g}")
    tight, slack = drive.belt_tensions(difference, p.belt_friction, p.wrap_angle)
    return {"belt_pull": np.sqrt(tight**2 + slack**2 - tight * slack * np.cos(p.wrap_angle))}


def _hub(p: Press) -> dict[str, Numbers]:
    """Twice the moment, four times the second moment of area, and no overhang on the bearing."""
    pull = _two_digits(p.belt_pull)
    return {
        "hub_stress": drive.hub_stress(p, 2 * pull * drive.HUB_NOTCH_ARM, p.hub_inertia),
        "hub_deflection": pull * drive.HUB_OVERHANG**3 / (3 * p.e_steel * 4 * p.hub_inertia),
        "hub_bearing_life": drive.bearing_life(p, p.hub_bearing_rating, pull),
    }


def _column_and_head(p: Press) -> dict[str, Numbers]:
    """The thrust put on the pinion's axis instead of the drill's."""
    head_arm = p.head_arm - p.axis_distance
    return {
        **frame.column(p, moment=p.thrust * (p.reach - p.axis_distance)),
        "head_arm": head_arm,
        "head_stress": p.thrust * head_arm / p.head.modulus,
    }


def _base(p: Press) -> dict[str, Numbers]:
    """A beam on end supports, without the column's moment."""
    lift = p.thrust - np.round(frame.GRAVITY * (p.upper_mass + p.middle_mass))
    load = p.thrust + p.workpiece_weight
    front = (load * p.drill_position - lift * p.column_position) / p.base_length
    return {
        "base_lift": lift,
        "base_reactions": (load - lift - front, front),
        "base_stress": front * (p.base_length - p.drill_position) / p.base.modulus,
    }


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
