"""Type 1: the RSSR's rocker drives a planar four-bar. Radians; the crank turns at 1 rad/s.

The planar loop has a frame of 1 along +x, input a2 at the angle φ, coupler a3, and output a4 at ψ.
"""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages import four_bar
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, turned, unit
from optfw_problems.spatial_dwell import rssr


class Positions(NamedTuple):
    """The planar loop passes through (φ1, ψ1) and (φ3, ψ1 + swing), at rest at φ3 - Δφ."""

    phi1: Array
    phi3: Array
    delta_phi: Array
    psi1: Array
    swing: Array


class SixBar(NamedTuple):
    """The links of both loops, how they are joined, and where the output starts."""

    a: Array
    b: Array
    c: Array
    f: Array
    a2: Array
    a3: Array
    a4: Array
    chi0: Array
    f_star: Array
    epsilon: Array  # the angle at which the planar frame is mounted
    psi1: Array


class Motion(NamedTuple):
    """The output's angle, velocity and acceleration, and the poses of both loops."""

    psi: Array
    omega: Array
    alpha: Array
    spatial: rssr.Motion
    planar: four_bar.Pose


@ignore_float_errors
def planar_links(positions: Positions) -> tuple[Array, Array, Array]:
    """a2, a3 and a4 from Freudenstein's equation."""
    phi1, phi3, delta_phi, psi1, swing = positions
    phi2, psi3 = phi3 - delta_phi, psi1 + swing
    k2 = np.sin(psi3 - phi2) / np.sin(phi2)
    k1 = np.cos(psi1 - phi1) - np.cos(psi3 - phi3) + k2 * (np.cos(phi1) - np.cos(phi3))
    k1 = k1 / (np.cos(psi1) - np.cos(psi3))
    k3 = np.cos(psi1 - phi1) - k1 * np.cos(psi1) + k2 * np.cos(phi1)
    a2, a4 = 1 / k1, 1 / k2
    return a2, np.sqrt(1 + a2**2 + a4**2 - 2 * a2 * a4 * k3), a4


def synthesize(positions: Positions, f: Array) -> SixBar:
    """Both loops, joined so that their folded dead centres almost coincide."""
    spatial, chi0, f_star = rssr.synthesize(positions.phi3 - positions.phi1, f)
    epsilon = 2 * np.pi - positions.phi3 - chi0
    return SixBar._make([*spatial, *planar_links(positions), chi0, f_star, epsilon, positions.psi1])


@ignore_float_errors
def motion(links: SixBar, crank_direction: Array) -> Motion:
    """The motion over successive crank directions, the first of them at θ = 0."""
    spatial = rssr.motion(rssr.Rssr(*links[:4]), crank_direction)
    # The rocker and a2 are one body, and the planar loop counts its angles the other way round.
    driver = links.a2 * unit(-links.epsilon) * spatial.direction.conj()
    planar = four_bar.close(driver, 1.0, links.a3, links.a4)
    rates = four_bar.rates(driver, planar)
    start = links.psi1 + np.angle(planar.rocker[..., :1] * unit(-links.psi1))
    gain = rates.rocker_speed
    return Motion(
        psi=start + turned(planar.rocker),
        omega=-gain * spatial.speed,
        alpha=rates.rocker_acceleration * spatial.speed**2 - gain * spatial.acceleration,
        spatial=spatial,
        planar=planar,
    )
