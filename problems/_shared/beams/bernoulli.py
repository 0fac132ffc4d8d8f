"""Natural modes of a cantilever of equal Euler-Bernoulli elements with consistent mass. SI units.

Node i has the deflection w at position 2i of a vector and the slope θ at 2i + 1.

A cantilever is statically determinate, so its motion can be written in the elements' curvatures
instead of the nodes' displacements. Stiffness is then diagonal, and Kφ = ω²Mφ becomes a standard
eigenproblem for 1/ω². It has the same modes, costs less, and never forms the ill-conditioned K.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_SPARE_VECTORS = 8
_RESIDUAL = 1e-5  # relative; the error of a frequency is about its square


class Modes(NamedTuple):
    """Angular frequencies, lowest first, and their shapes as columns with φᵀMφ = 1."""

    omega: np.ndarray
    shapes: np.ndarray

    @property
    def frequencies(self) -> np.ndarray:
        """In Hz."""
        return self.omega / (2 * np.pi)


class Cantilever:
    """A beam pinned at its root, where a rotational spring holds it or a clamp.

    Args:
        length: of the whole beam.
        rigidities, masses: each element's EI and mass.
        root_stiffness: of the spring.
        lumped: point masses and inertias, by the position of their w or θ.

    Attributes:
        mass: the mass matrix.
        rotation: the motion when the beam turns rigidly by one radian about its root.
    """

    def __init__(
        self,
        length: float,
        rigidities: np.ndarray,
        masses: np.ndarray,
        root_stiffness: float,
        lumped: Mapping[int, float],
    ) -> None:
        count, size = len(masses), 2 * len(masses) + 2
        places, per_unit_mass = _element_masses(count, length)
        entries = np.outer(masses, per_unit_mass).ravel()
        self.mass = np.bincount(places, entries, size * size).reshape(size, size)
        for position, inertia in lumped.items():
            self.mass[position, position] += inertia
        motions = _unit_motions(count, length)
        self.rotation = motions[:, 0]
        stiffness = np.concatenate([[root_stiffness], np.repeat(rigidities, 2) * length / count])
        self._factor = motions * stiffness**-0.5  # W, with WWᵀ = K⁻¹
        self._dynamic = self._factor.T @ self.mass @ self._factor

    def modes(self, count: int, *, clamped: bool = False, tip_mass: float = 0.0) -> Modes:
        """The lowest modes, each signed so that the tip moves up."""
        free = slice(int(clamped), None)
        factor, dynamic = self._factor[:, free], self._dynamic[free, free]
        if tip_mass:
            dynamic = dynamic + np.outer(tip_mass * factor[-2], factor[-2])
        trial = _trial_vectors(len(self._dynamic), count + _SPARE_VECTORS)[free, free]
        inverse_squares, vectors = _largest_eigenpairs(dynamic, count, trial)
        omega = inverse_squares**-0.5
        shapes = factor @ vectors
        return Modes(omega, shapes * np.copysign(omega, shapes[-2]))


def _largest_eigenpairs(
    matrix: np.ndarray, count: int, trial: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By subspace iteration, as 1/ω² falls fast; by a full solution if that has not converged."""
    basis = np.linalg.qr(matrix @ (matrix @ trial))[0]
    image = matrix @ basis
    values, mixes = np.linalg.eigh(basis.T @ image)
    values, mixes = values[: -count - 1 : -1], mixes[:, : -count - 1 : -1]
    vectors = basis @ mixes
    if (np.abs(image @ mixes - vectors * values) < _RESIDUAL * values).all():
        return values, vectors
    values, vectors = np.linalg.eigh(matrix)
    return values[: -count - 1 : -1], vectors[:, : -count - 1 : -1]


@lru_cache(maxsize=8)
def _trial_vectors(size: int, count: int) -> np.ndarray:
    """The rotation at the root, then curvatures that wave ever faster along the beam."""
    elements = size // 2
    trial = np.zeros((size, count))
    trial[0, 0] = 1
    along = (np.arange(elements) + 0.5) / elements
    trial[1::2, 1:] = np.cos(np.pi * np.outer(along, np.arange(count - 1) + 0.5))
    return trial


@lru_cache(maxsize=8)
def _element_masses(count: int, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Where each element's entries go in the flattened mass matrix, and those of a unit mass."""
    h = length / count
    consistent = [
        [156, 22 * h, 54, -13 * h],
        [22 * h, 4 * h**2, 13 * h, -3 * h**2],
        [54, 13 * h, 156, -22 * h],
        [-13 * h, -3 * h**2, -22 * h, 4 * h**2],
    ]
    freedoms = 2 * np.arange(count)[:, None] + np.arange(4)
    places = freedoms[:, :, None] * (2 * count + 2) + freedoms[:, None, :]
    return places.ravel(), np.ravel(consistent) / 420


@lru_cache(maxsize=8)
def _unit_motions(count: int, length: float) -> np.ndarray:
    """The nodes' motion for a unit of the root's rotation, then of each element's a and b.

    With curvature a + b√3(2ξ - 1) over 0 ≤ ξ ≤ 1, an element stores the energy EIh(a² + b²)/2.
    """
    h = length / count
    nodes = h * np.arange(count + 1)
    lever = nodes[:, None] - (nodes[:-1] + h / 2)
    beyond = lever > 0
    motions = np.zeros((2 * count + 2, 2 * count + 1))
    motions[0::2, 0], motions[1::2, 0] = nodes, 1
    motions[0::2, 1::2], motions[1::2, 1::2] = h * lever * beyond, h * beyond
    motions[0::2, 2::2] = -(h**2) / np.sqrt(12) * beyond
    return motions
