"""Spindle speeds and cutting loads. Units: mm, N, N·mm, MPa, rpm, W."""

from typing import NamedTuple

import numpy as np

import optfw as of
from optfw_problems.drill_press.parameters import Numbers, Press

SPEED_COUNT = 5
BELT_EFFICIENCY = 0.92
DRIVE_EFFICIENCY = BELT_EFFICIENCY * 0.98**2  # one belt and two bearings
TORQUE_SPEED_PER_WATT = 9550  # N·mm·rpm
_WEAR_ALLOWANCE = 1.2


class Cut(NamedTuple):
    """What one drill demands of the machine."""

    specific_force: Numbers
    thrust: Numbers
    torque: Numbers
    power: Numbers


def cut(p: Press, diameter: Numbers, feed: Numbers, speed: Numbers) -> Cut:
    """Kienzle's law for a two-lipped twist drill."""
    sine = np.sin(np.radians(p.half_point_angle))
    chip_thickness = feed / 2 * sine
    specific_force = _WEAR_ALLOWANCE * p.ks11 * chip_thickness**-p.kienzle_exponent
    cutting_force = specific_force * feed * diameter / 2
    torque = cutting_force * diameter / 4
    return Cut(specific_force, cutting_force * sine, torque, torque * speed / TORQUE_SPEED_PER_WATT)


def speeds(p: Press) -> dict[str, Numbers]:
    """Five arithmetic steps between end speeds that are rounded to 100 rpm."""
    slowest = _rounded_speed(p.cutting_speed_min, p.drill_max)
    fastest = _rounded_speed(p.cutting_speed_max, p.drill_min)
    if np.any(slowest == 0):
        raise of.InputError(
            "the slowest spindle speed rounds to 0 rpm; raise cutting_speed_min or lower drill_max"
        )
    step = (fastest - slowest) / (SPEED_COUNT - 1)
    return {"spindle_speeds": [slowest + k * step for k in range(SPEED_COUNT)]}


def cutting_loads(p: Press) -> dict[str, Numbers]:
    """The largest drill at the slowest speed. The drive is sized for the motor's full torque."""
    slowest = p.spindle_speeds[0]
    largest = cut(p, p.drill_max, p.feed, slowest)
    return {
        "specific_force": largest.specific_force,
        "thrust": largest.thrust,
        "cutting_torque": largest.torque,
        "cutting_power": largest.power,
        "power_required": largest.power / DRIVE_EFFICIENCY,
        "spindle_torque": BELT_EFFICIENCY * TORQUE_SPEED_PER_WATT * p.motor_power / slowest,
    }


def _rounded_speed(cutting_speed: Numbers, drill: Numbers) -> Numbers:
    return 100 * np.floor(1000 * cutting_speed / (np.pi * drill) / 100 + 0.5)
