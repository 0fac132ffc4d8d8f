"""Joint forces and drive torque, from the knife back to the crank. The joints have no friction."""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages.plane import Array, cross, dot, vector
from optfw_problems.harvester_linkage.motion import Bar, Drive, Geometry, Motion


class Inertia(NamedTuple):
    """What it takes to move a uniform bar and to carry its weight."""

    force: Array  # P
    couple: Array  # I α, about its centre
    moment: Array  # M, about its root
    tip_acceleration: Array


class Forces(NamedTuple):
    """Forces in N, as plane vectors but for K3, and moments in N·m."""

    R1: Array  # coupler on crank, at A
    R2: Array  # rocker on coupler, at B
    R3: Array  # link on arm, at C
    R4: Array  # knife on link, at D
    K1: Array  # on the frame at A0
    K2: Array  # on the frame at B0
    K3: Array  # knife on its guide, upward
    T5: Array  # arm on rocker, at B0
    Tin: Array  # drive torque
    shaking: Array


def mass_per_length(drive: Drive) -> Array:
    return drive.density * drive.bar_thickness * drive.bar_width


def knife_resistance(drive: Drive, shape: Geometry, x: Array) -> Array:
    """Constant friction, and a cutting force that is a parabola over the stroke."""
    share = (x - shape.stroke_start) / drive.stroke
    return drive.friction_force + 4 * drive.cutting_force * share * (1 - share)


def inertias(drive: Drive, motion: Motion) -> list[Inertia]:
    """Of crank, coupler, rocker, arm and link."""
    crank, rocker, arm = (_inertia(drive, b) for b in (motion.crank, motion.rocker, motion.arm))
    coupler = _inertia(drive, motion.coupler, crank.tip_acceleration)
    return [crank, coupler, rocker, arm, _inertia(drive, motion.link, arm.tip_acceleration)]


def forces(drive: Drive, shape: Geometry, motion: Motion) -> Forces:
    """Solve each member's equilibrium in turn."""
    crank, coupler, rocker, arm, link = members = inertias(drive, motion)
    r2, r3, r4, r5, r6 = (bar.vector for bar in motion[:5])
    resistance = -np.sign(motion.knife_speed) * knife_resistance(drive, shape, motion.x)
    knife_inertia = drive.knife_mass * motion.knife_acceleration
    pull = resistance - knife_inertia
    R4 = vector(pull, (link.moment + pull * r6.imag) / r6.real)
    R3 = R4 - link.force
    T5 = cross(r5, R3) - arm.moment
    leverage = cross(r3, r4)
    R2 = coupler.moment / leverage * r4 + (rocker.moment - T5) / leverage * r3
    R1 = R2 - coupler.force
    weight = mass_per_length(drive) * sum(bar.length for bar in motion[:5]) * drive.gravity
    return Forces(
        R1=R1,
        R2=R2,
        R3=R3,
        R4=R4,
        K1=R1 - crank.force,
        K2=R3 - R2 - rocker.force - arm.force,
        K3=-R4.imag - drive.knife_mass * drive.gravity,
        T5=T5,
        Tin=crank.moment - cross(r2, R1),
        shaking=sum(member.force for member in members) + vector(knife_inertia, -weight),
    )


def power_residual(drive: Drive, motion: Motion, loads: Forces) -> Array:
    """The drive's power less what the bars and the knife take (W); 0 if the forces are right."""
    bars = motion[:5]
    tips = [1j * bar.speed * bar.vector for bar in bars]
    roots = [0, tips[0], 0, 0, tips[3]]
    taken = sum(
        dot(member.force, root + tip / 2) + member.couple * bar.speed
        for member, bar, root, tip in zip(inertias(drive, motion), bars, roots, tips, strict=True)
    )
    return loads.Tin * drive.crank_speed - taken + loads.R4.real * motion.knife_speed


def _inertia(drive: Drive, bar: Bar, root_acceleration: Array = 0.0) -> Inertia:
    mass = mass_per_length(drive) * bar.length
    relative = bar.vector * vector(-(bar.speed**2), bar.acceleration)
    force = mass * (root_acceleration + 1j * drive.gravity + 0.5 * relative)
    couple = mass * (bar.length**2 + drive.bar_width**2) / 12 * bar.acceleration
    moment = couple + cross(bar.vector, force) / 2
    return Inertia(force, couple, moment, root_acceleration + relative)
