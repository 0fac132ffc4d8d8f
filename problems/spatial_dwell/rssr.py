"""The spatial RSSR crank-rocker, in radians and in units of the distance between its axes.

The rocker tip B = c (cos χ, sin χ, 0) turns about z. The crank pin A = (1 - a cos θ, f, a sin θ)
turns about an axis parallel to y, and the coupler keeps |A - B| = b.
"""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, vector


class Rssr(NamedTuple):
    """Crank, coupler, rocker, and the offset of the crank's plane."""

    a: Array
    b: Array
    c: Array
    f: Array


class Motion(NamedTuple):
    """The rocker's direction, its first two derivatives by θ, and how well force is passed on."""

    direction: Array  # the unit vector at χ
    speed: Array
    acceleration: Array
    transmission: Array  # KI, the cosine between the coupler and the velocity of B
    closure_gap: Array  # positive where the loop cannot close


@ignore_float_errors
def synthesize(swing: Array, f: Array) -> tuple[Rssr, Array, Array]:
    """The linkage with the best force transmission, its folded rocker angle χ0, and f*."""
    cosine, half = np.cos(swing), swing / 2
    k = np.sqrt(5 + 4 * cosine)
    f_star = np.sqrt(np.maximum(0, 4 * (cosine**2 + cosine) + 2 * k - 2)) / (k - 1)
    eta = np.arctan(f)
    middle = np.where(f > f_star, np.arccos(np.cos(half) * np.cos(eta)) + eta, (eta + np.pi) / 2)
    a = np.tan(half) * (f + 1 / np.tan(middle))
    c = a * np.sin(middle) / np.sin(half)
    return Rssr(a, np.sqrt(1 + a**2 - c**2 + f**2), c, f), middle - half, f_star


@ignore_float_errors
def motion(links: Rssr, crank_direction: Array, branch: Array = 1) -> Motion:
    """The rocker's motion with the crank at the unit vectors (cos θ, sin θ)."""
    a, b, c, f = links
    a_cos, a_sin = a * crank_direction.real, a * crank_direction.imag
    x = 1 - a_cos
    w = ((1 + a**2 + f**2 + c**2 - b**2) / 2 - a_cos) / c
    squared = x**2 + f**2
    d_squared = squared - w**2
    d = branch * np.sqrt(d_squared)
    cos_chi, sin_chi = (x * w - f * d) / squared, (x * d + f * w) / squared
    lever = cos_chi - 1 / c
    speed = a_sin * lever / d
    acceleration = (a_cos * lever - (2 * a_sin * sin_chi + w * speed) * speed) / d
    return Motion(vector(cos_chi, sin_chi), speed, acceleration, abs(d) / b, -d_squared / squared)
