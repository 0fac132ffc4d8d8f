"""Geometry and motion of the drive, in SI units and radians.

The crank A0A drives the rocker B0B through the coupler AB. The rocker goes on beyond B0 as the arm
B0C, and the link CD moves the knife D horizontally. Members are numbered from 2 (crank) to 7.
"""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages import four_bar, slider_crank
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, unit

# A four-bar this close to a change point cannot run, whichever way its lengths were rounded (m).
_CHANGE_POINT = 1e-9


class Drive(NamedTuple):
    """The variables and parameters."""

    frame: Array
    crank: Array
    coupler: Array
    rocker: Array
    link: Array
    stroke: Array
    crank_speed: Array
    friction_force: Array
    cutting_force: Array
    knife_mass: Array
    density: Array
    bar_thickness: Array
    bar_width: Array
    gravity: Array


class Geometry(NamedTuple):
    """What follows from the lengths and the stroke."""

    grashof_margin: Array
    half_swing: Array  # β
    arm: Array  # e
    tilt: Array  # τ, of the frame below the horizontal
    pivot: Array  # B0
    outer_dead_centre: Array  # σ2o
    inner_dead_centre: Array  # σ2i
    arm_rise: Array  # h2, of C above the knife line at the ends of the stroke
    link_angle: Array  # θ
    stroke_start: Array  # x0


class Bar(NamedTuple):
    """A member's length, its vector from root to tip, and its angular velocity and acceleration."""

    length: Array
    vector: Array
    speed: Array
    acceleration: Array


class Motion(NamedTuple):
    """Members 2 to 6, then the knife's position to the right of B0, speed and acceleration."""

    crank: Bar
    coupler: Bar
    rocker: Bar
    arm: Bar
    link: Bar
    x: Array
    knife_speed: Array
    knife_acceleration: Array


@ignore_float_errors
def geometry(drive: Drive) -> Geometry:
    """Size the arm for the stroke, and tilt the frame so that it swings about the vertical."""
    frame, crank, coupler, rocker = drive.frame, drive.crank, drive.coupler, drive.rocker
    margin = four_bar.grashof_margin(frame, crank, coupler, rocker)
    coupler_outer, rocker_outer = four_bar.dead_centre(frame, coupler + crank, rocker)
    coupler_inner, rocker_inner = four_bar.dead_centre(frame, coupler - crank, rocker)
    half_swing = (rocker_inner - rocker_outer) / 2
    arm = drive.stroke / 2 / np.sin(half_swing)
    tilt = rocker_outer + half_swing - np.pi / 2
    arm_rise = arm * (1 - np.cos(half_swing))
    link_angle = np.arcsin(arm_rise / drive.link)
    return Geometry(
        grashof_margin=np.where(abs(margin) <= _CHANGE_POINT, 0.0, margin),
        half_swing=half_swing,
        arm=arm,
        tilt=tilt,
        pivot=frame * unit(-tilt),
        outer_dead_centre=coupler_outer - tilt,
        inner_dead_centre=coupler_inner - tilt + np.pi,
        arm_rise=arm_rise,
        link_angle=link_angle,
        stroke_start=drive.link * np.cos(link_angle) - drive.stroke / 2,
    )


def motion(drive: Drive, shape: Geometry, crank_direction: Array) -> Motion:
    """The motion with the crank along the unit vectors `crank_direction`."""
    speed = drive.crank_speed
    crank = drive.crank * crank_direction
    pose = four_bar.close(crank, shape.pivot, drive.coupler, drive.rocker)
    rates = four_bar.rates(crank, pose)
    w3, alpha3 = speed * rates.coupler_speed, speed**2 * rates.coupler_acceleration
    w4, alpha4 = speed * rates.rocker_speed, speed**2 * rates.rocker_acceleration
    arm = pose.rocker * (-shape.arm / drive.rocker)
    knife = slider_crank.close(arm, drive.link, offset=-shape.arm)
    knife_rates = slider_crank.rates(arm, w4, alpha4, knife)
    return Motion(
        crank=Bar(drive.crank, crank, speed, 0.0),
        coupler=Bar(drive.coupler, pose.coupler, w3, alpha3),
        rocker=Bar(drive.rocker, pose.rocker, w4, alpha4),
        arm=Bar(shape.arm, arm, w4, alpha4),
        link=Bar(drive.link, knife.rod, knife_rates.rod_speed, knife_rates.rod_acceleration),
        x=knife.position,
        knife_speed=knife_rates.speed,
        knife_acceleration=knife_rates.acceleration,
    )
