"""The planar four-bar: a crank pin A, a coupler AB and a rocker GB about a fixed pivot G."""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages.plane import Array, dot, ignore_float_errors, vector


class Pose(NamedTuple):
    """The vectors AB and GB. They are NaN where the loop is open, that is where |cos μ| > 1."""

    coupler: Array
    rocker: Array
    cos_transmission: Array
    coupler_length: Array
    rocker_length: Array


class Rates(NamedTuple):
    """Angular velocities and accelerations for a crank that turns steadily at 1 rad/s."""

    coupler_speed: Array
    rocker_speed: Array
    coupler_acceleration: Array
    rocker_acceleration: Array


@ignore_float_errors
def close(pin: Array, pivot: Array, coupler: Array, rocker: Array, branch: Array = 1) -> Pose:
    """Close the loop. B lies to the left of the line from A to G on branch 1, right on -1."""
    diagonal = pivot - pin
    squared = dot(diagonal, diagonal)
    along = 0.5 + (coupler**2 - rocker**2) / 2 / squared
    across = branch * np.sqrt(coupler**2 / squared - along**2)
    to_joint = diagonal * vector(along, across)
    return Pose(to_joint, to_joint - diagonal, _cosine(coupler, rocker, squared), coupler, rocker)


@ignore_float_errors
def rates(crank: Array, pose: Pose) -> Rates:
    """The loop equation differentiated once and twice; `crank` runs from its pivot to A."""
    coupler, rocker = pose.coupler, pose.rocker
    # conj(p) q holds the dot product as its real part and the cross product as its imaginary part.
    reflected = crank.conjugate()
    with_coupler, with_rocker = reflected * coupler, reflected * rocker
    joint = coupler.conjugate() * rocker
    inverse = 1 / joint.imag
    w3, w4 = -with_rocker.imag * inverse, -with_coupler.imag * inverse
    w3_squared, w4_squared = w3**2, w4**2
    return Rates(
        w3,
        w4,
        (with_rocker.real + w3_squared * joint.real - w4_squared * pose.rocker_length**2) * inverse,
        (with_coupler.real + w3_squared * pose.coupler_length**2 - w4_squared * joint.real)
        * inverse,
    )


def grashof_margin(frame: Array, crank: Array, coupler: Array, rocker: Array) -> Array:
    """A length that is positive only for a crank-rocker."""
    return np.minimum(coupler + rocker - frame, frame - abs(coupler - rocker)) - crank


def extreme_cosines(frame: Array, crank: Array, coupler: Array, rocker: Array) -> Array:
    """cos μ with the crank towards G and away from it. Beyond ±1, the crank cannot get there."""
    return np.array([_cosine(coupler, rocker, (frame + s * crank) ** 2) for s in (-1, 1)])


def acute_angle(cosine: Array) -> Array:
    """A transmission angle folded into 0 to 90°, and 0 where the loop is open."""
    return np.arccos(np.minimum(abs(cosine), 1.0))


@ignore_float_errors
def dead_centre(frame: Array, reach: Array, rocker: Array) -> tuple[Array, Array]:
    """The angles of coupler and rocker from the frame line, with crank and coupler in line.

    `reach` is coupler + crank at the extended dead centre, and coupler - crank at the folded one.
    """
    coupler_angle = np.arccos(_cosine(frame, reach, rocker**2))
    return coupler_angle, np.pi - np.arccos(_cosine(frame, rocker, reach**2))


@ignore_float_errors
def centric_crank_rocker(swing: Array, least_transmission: Array) -> tuple[Array, Array, Array]:
    """Crank, coupler and rocker on a frame of 1 for a time ratio of 1 (Brodell and Soni).

    There is no such linkage where the coupler comes out at 1 or more.
    """
    coupler = np.sin(swing / 2) / np.cos(least_transmission)
    rocker = np.sqrt(1 - coupler**2) / np.cos(swing / 2)
    return rocker * np.sin(swing / 2), coupler, rocker


def _cosine(side: Array, other: Array, opposite_squared: Array) -> Array:
    return (side**2 + other**2 - opposite_squared) / (2 * side * other)
