"""The coupler points whose path error is orthogonal to the low polynomials in the crank angle."""

import numpy as np
from numpy.polynomial.legendre import legvander

from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, vector
from optfw_problems.path_generator.mechanisms import SAMPLES, Base, Poses
from optfw_problems.path_generator.paths import Circle, Line

_SIMPSON = np.r_[1, np.tile([4, 2], SAMPLES // 2)[:-1], 1] / (3 * (SAMPLES - 1))
_WEIGHTS = _SIMPSON[:, None] * legvander(np.linspace(-1, 1, SAMPLES), 4)


@ignore_float_errors
def line_point(poses: Poses) -> Line:
    """The one solution of the four line conditions."""
    pin, direction = poses
    terms = [pin.real, pin.imag, direction.real, direction.imag, -np.ones(pin.shape)]
    nx, ny, p, q, h = _null_vector(_conditions(terms, 4))
    scale = np.copysign(1 / np.hypot(nx, ny), h)
    normal = vector(nx, ny) * scale
    return Line(normal * vector(p, -q) * scale, normal, h * scale)


@ignore_float_errors
def circle_roots(base: Base, poses: Poses) -> tuple[Array, Array]:
    """Both solutions (x4, x5, xm, ym, R) as complex numbers, and how far they are from real.

    The five conditions are linear and homogeneous in (P + x1², U, V, xm, ym, x4, x5), so their
    solutions fill a plane: its origin is the joint A, and one direction in it leads to the joint
    B. U + iV = conj(z) M holds along three directions, the roots of a cubic. Taking B's direction
    as an axis removes that root and leaves a quadratic, for a four-bar and a slider-crank alike.
    """
    pin, direction = poses
    relative = pin * direction.conj()
    terms = [
        np.ones(pin.shape),
        *(-2 * direction.real, -2 * direction.imag),
        *(-2 * pin.real, -2 * pin.imag),
        *(2 * relative.real, 2 * relative.imag),
    ]
    power, *planar = (np.broadcast_to(v, pin[..., :1].shape) for v in base.joint_circle())
    joint = np.array([power, *(part for v in planar for part in (v.real, v.imag))])
    joint /= np.linalg.norm(joint, axis=0)
    other = _null_vector(
        np.concatenate([_conditions(terms, 5), np.moveaxis(joint, 0, -1)], axis=-2)
    )

    (w1, m1, z1), (w2, m2, z2) = (vector(v[1::2], v[2::2]) for v in (joint, other))
    zm = [z1.conj() * m1, z1.conj() * m2 + z2.conj() * m1, z2.conj() * m2]
    c2 = (w1.conj() * zm[1] + w2.conj() * zm[0]).imag
    c1 = (w1.conj() * zm[2] + w2.conj() * zm[1]).imag
    c0 = (w2.conj() * zm[2]).imag
    discriminant = c1**2 - 4 * c2 * c0
    half = -(c1 + np.copysign(1, c1) * np.sqrt(discriminant + 0j)) / 2
    rays = [half * joint + c2 * other, c0 * joint + half * other]
    unreality = -discriminant / (c1**2 + 4 * abs(c2 * c0))
    return np.array([_on_ray(ray, base.x1) for ray in rays]), unreality


def real_circle(root: Array) -> Circle:
    """The circle of a root that is real."""
    x4, x5, xm, ym, radius = root.real
    return Circle(vector(x4, x5), vector(xm, ym), radius)


def _on_ray(ray: Array, x1: Array) -> list[Array]:
    """The multiple of `ray` that meets the definitions of U and V."""
    _, u, v, xm, ym, x4, x5 = ray
    dot, cross = x4 * xm + x5 * ym, x4 * ym - x5 * xm
    power, _, _, xm, ym, x4, x5 = ray * ((u * dot + v * cross) / (dot**2 + cross**2))
    return [x4, x5, xm, ym, np.sqrt(x4**2 + x5**2 + xm**2 + ym**2 + x1**2 - power)]


def _conditions(terms: list[Array], count: int) -> Array:
    """Each term integrated against each weight; a row for each weight."""
    return (np.stack(terms, axis=-2) @ _WEIGHTS[:, :count]).swapaxes(-1, -2)


def _null_vector(rows: Array) -> Array:
    """The unit vector normal to n - 1 rows of length n, with its entries down the first axis."""
    basis = np.linalg.qr(rows.swapaxes(-1, -2), mode="complete").Q
    return np.moveaxis(basis[..., -1:], -2, 0)
