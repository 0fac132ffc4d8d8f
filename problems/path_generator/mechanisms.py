"""The base mechanisms: a crank x1 about the origin, its pin A, and a coupler AB of length x2.

A point of the coupler is C = A + z e^{iδ}, where δ is the direction of AB and z = x4 + i x5.
"""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages import four_bar, slider_crank
from optfw_problems._shared.linkages.plane import Array, dot, unit

SAMPLES = 201


class Poses(NamedTuple):
    """The crank pin A, and the coupler's direction e^{iδ}; NaN where the loop is open."""

    pin: Array
    direction: Array

    def point(self, z: Array) -> Array:
        """The path of a coupler point."""
        return self.pin + z * self.direction


class FourBar(NamedTuple):
    """B is guided by a rocker x3 about the pivot G."""

    x1: Array
    x2: Array
    x3: Array
    pivot: Array
    branch: Array

    def poses(self, psi: Array) -> Poses:
        pin = self.x1 * unit(psi)
        pose = four_bar.close(pin, self.pivot, self.x2, self.x3, self.branch)
        return Poses(pin, pose.coupler * (1 / self.x2))

    def delta(self, poses: Poses) -> Array:
        """δ as the direction of AG plus the angle from there, so that it is not wrapped."""
        diagonal = self.pivot - poses.pin
        return np.angle(diagonal) + np.angle(poses.direction * diagonal.conj())

    def guide_error(self, point: Array) -> Array:
        """How far a point lies off the path of B."""
        return abs(point - self.pivot) - self.x3

    def turns_fully(self) -> Array:
        cosines = four_bar.extreme_cosines(abs(self.pivot), self.x1, self.x2, self.x3)
        return abs(cosines).max(axis=0) < 1

    def joint_circle(self) -> tuple[Array, Array, Array, Array]:
        """B as a solution (P + x1², U + iV, M, z) of the circle conditions."""
        power = self.x2**2 + abs(self.pivot) ** 2 - self.x3**2
        return power + self.x1**2, self.x2 * self.pivot, self.pivot, self.x2


class SliderCrank(NamedTuple):
    """B slides on the line X cos θ + Y sin θ = x3."""

    x1: Array
    x2: Array
    x3: Array
    theta: Array
    branch: Array

    def poses(self, psi: Array) -> Poses:
        pin, along = self.x1 * unit(psi), unit(self.theta - np.pi / 2)
        pose = slider_crank.close(pin * along.conj(), self.x2, self.x3, self.branch)
        return Poses(pin, pose.rod * (along / self.x2))

    def delta(self, poses: Poses) -> Array:
        """δ as θ plus the angle from there, so that it is not wrapped."""
        return self.theta + np.angle(poses.direction * unit(-self.theta))

    def guide_error(self, point: Array) -> Array:
        """How far a point lies off the path of B."""
        return dot(point, unit(self.theta)) - self.x3

    def turns_fully(self) -> Array:
        return self.x1 + abs(self.x3) < self.x2

    def joint_circle(self) -> tuple[Array, Array, Array, Array]:
        """B as a solution of the circle conditions, divided by its infinite radius."""
        normal = unit(self.theta)
        return 2 * self.x3, self.x2 * normal, normal, 0.0


Base = FourBar | SliderCrank


def crank_angles(psi0_deg: Array, delta_psi_deg: Array) -> Array:
    """The samples of the working range, in radians."""
    return np.radians(psi0_deg) + np.radians(delta_psi_deg) * np.linspace(0, 1, SAMPLES)
