"""Symmetric tensors as six-vectors, and elasticity under mixed stress and strain control."""

import math
from collections.abc import Collection

import numpy as np

from optfw_problems._shared.plasticity.material import Material, Q

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
# Mandel's factors, with which the dot product of two vectors is that of their tensors.
MANDEL = np.array([1, 1, 1, math.sqrt(2), math.sqrt(2), math.sqrt(2)])
_UNIT = np.array([1.0, 1, 1, 0, 0, 0])
DEVIATOR = np.eye(6) - np.outer(_UNIT, _UNIT) / 3


def von_mises(stress: np.ndarray) -> np.ndarray:
    """Of tensor components along the last axis."""
    return Q * np.linalg.norm((stress * MANDEL) @ DEVIATOR, axis=-1)


def equivalent_strain(strain: np.ndarray) -> np.ndarray:
    """Of tensor components along the last axis."""
    return von_mises(strain) / Q**2


class Control:
    """Each component has its stress or its strain prescribed.

    Then stress = `trial` @ prescribed - `relief` @ plastic strain.
    """

    def __init__(self, material: Material, strained: Collection[str]) -> None:
        poisson = material.poisson_ratio
        self.compliance = (1 + poisson) * np.eye(6) - poisson * np.outer(_UNIT, _UNIT)
        self.compliance /= material.youngs_modulus
        mask = np.array([name in strained for name in COMPONENTS])
        block = np.ix_(mask, mask)
        self.relief = np.zeros((6, 6))
        self.relief[block] = np.linalg.inv(self.compliance[block])
        stressed = np.diag(~mask).astype(float)
        self.trial = self.relief + stressed - self.relief @ self.compliance @ stressed
        self.deviatoric_relief = DEVIATOR @ self.relief @ DEVIATOR
        free = DEVIATOR[:, mask]
        self._unavoidable = (np.eye(6) - free @ np.linalg.pinv(free, 1e-9)) @ DEVIATOR @ stressed

    def least_stress(self, prescribed: np.ndarray) -> float:
        """The largest von Mises stress that the prescribed stresses force on the material."""
        return float(Q * np.linalg.norm(prescribed @ self._unavoidable.T, axis=-1).max())
