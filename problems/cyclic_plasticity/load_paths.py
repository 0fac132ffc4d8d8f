"""Four load paths that tell the hardening rules apart. Stresses in MPa, strains in %."""

import math

import numpy as np

from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.plasticity.multiaxial import integrate
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.tensors import von_mises
from optfw_problems._shared.plasticity.uniaxial import Bar

_SIDES, _TURNS, _STEADY_TURNS = 60, 5, 2


def axial_ratcheting(material: Material, scale: float = 1.0) -> np.ndarray:
    """Path A, 60 ± 260 MPa: the peak strain of 20 cycles."""
    plastic = np.real(ratchet(material, 60 * scale, 260 * scale, 20)[0])
    return 100 * (plastic + 320 * scale / material.youngs_modulus)


def torsional_ratcheting(material: Material, scale: float = 1.0) -> np.ndarray:
    """Path B, shear of ± 150 MPa on 100 MPa axial: axial plastic strain after each of 20 cycles."""
    return 100 * np.real(ratchet(material, 100 * scale, 150j * math.sqrt(3) * scale, 20)[1])


def relaxation(material: Material, scale: float = 1.0) -> np.ndarray:
    """Path C, axial strain from 0 to 0.6 % and back: the mean stress of 5 cycles."""
    bar = Bar(material)
    return np.array([(bar.stretch(0.006 * scale) + bar.stretch(0.0)) / 2 for _ in range(5)])


def circle(material: Material, scale: float = 1.0) -> tuple[np.ndarray, float]:
    """Tension and torsion 90° out of phase at 0.4 % equivalent strain, as a polygon.

    Returns the stress deviator at each corner as S_xx - S_yy + i √3 τ, and its steady size.
    """
    angle = np.arange(_SIDES * _TURNS + 1) * 2 * np.pi / _SIDES
    axial, shear = 0.004 * scale * np.cos(angle), 0.004 * scale * math.sqrt(0.75) * np.sin(angle)
    history = {"strain_xx": axial, "strain_yy": -axial / 2, "strain_zz": -axial / 2}
    stress = integrate(material, {**history, "strain_xy": shear}).stress
    steady = von_mises(stress[-_SIDES * _STEADY_TURNS :]).mean()
    return stress[:, 0] - stress[:, 1] + 1j * math.sqrt(3) * stress[:, 3], float(steady)
