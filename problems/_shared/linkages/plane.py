"""Plane vectors as complex numbers. Multiplying by a unit vector turns, and needs no sine."""

from typing import Any

import numpy as np

# A number or an array of them, real or complex.
Array = Any

# Decorates a function in which NaN means "does not assemble", so that numpy prints no warning.
ignore_float_errors = np.errstate(all="ignore")


def vector(x: Array, y: Array) -> Array:
    """x + iy, without the two complex temporaries of that expression."""
    result = np.empty(np.broadcast(x, y).shape, dtype=complex)
    result.real, result.imag = x, y
    return result


def unit(angle: Array) -> Array:
    """The unit vector in a direction."""
    return vector(np.cos(angle), np.sin(angle))


def dot(p: Array, q: Array) -> Array:
    return p.real * q.real + p.imag * q.imag


def cross(p: Array, q: Array) -> Array:
    return p.real * q.imag - p.imag * q.real


def turned(vectors: Array) -> Array:
    """The angle through which a vector has turned since its first position, whole turns kept."""
    angle = np.zeros(vectors.shape)
    steps = vectors[..., 1:] * vectors[..., :-1].conj()
    np.cumsum(np.angle(steps), axis=-1, out=angle[..., 1:])
    return angle
