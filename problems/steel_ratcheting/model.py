"""A thin, closed tube under steady and reversing loads. Units: mm, MPa, kN, N·m, kg/m³."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from optfw_problems._shared.inputs import number, positive, whole
from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.plasticity.ratcheting import MOST_CYCLES, ratchet

STRAINS = ("ratchet_strain", "ratchet_rate", "plastic_strain_amplitude", "hoop_ratchet")
COLLAPSE_SHARE = 0.98  # of the saturation stress
COLLAPSED_STRAIN = 100.0  # %
_LOADS = ("pressure", "axial_force", "axial_force_amplitude", "torque_mean", "torque_amplitude")


class WallStress(NamedTuple):
    """The wall's stresses; the radial one is neglected."""

    axial: float
    hoop: float
    shear: float

    def deviator(self) -> tuple[float, float, float]:
        """Cartesian coordinates in which length is the von Mises stress."""
        return self.axial - self.hoop / 2, math.sqrt(0.75) * self.hoop, math.sqrt(3) * self.shear


class Loading:
    """A steady and a cyclic stress, as points of the deviatoric plane that they span."""

    def __init__(self, steady: WallStress, cyclic: WallStress) -> None:
        self.steady, self.cyclic = steady, cyclic
        self._first = _unit(steady.deviator())
        along = _dot(cyclic.deviator(), self._first)
        across = [a - along * e for a, e in zip(cyclic.deviator(), self._first, strict=True)]
        self._second = _unit(across, 1e-12 * abs(along))
        self.mean, self.amplitude = self._in_plane(steady), self._in_plane(cyclic)
        self.peak = max(abs(self.mean + self.amplitude), abs(self.mean - self.amplitude))

    def hoop_strain(self, plastic_strain: complex) -> float:
        """The hoop component, which is the work that a unit hoop stress would do."""
        return (plastic_strain * self._in_plane(WallStress(0, 1, 0)).conjugate()).real

    def collapses(self, material: Material) -> bool:
        """Whether the peak stress is too near saturation for the strain to mean anything."""
        return self.peak > COLLAPSE_SHARE * material.saturation_stress

    def _in_plane(self, stress: WallStress) -> complex:
        return complex(_dot(stress.deviator(), self._first), _dot(stress.deviator(), self._second))


def wall_stress(
    diameter: float, wall: float, pressure: float, force: float, torque: float
) -> WallStress:
    """Thin-wall stresses with closed ends."""
    area = math.pi * diameter * wall
    hoop = pressure * diameter / (2 * wall)
    return WallStress(1e3 * force / area + hoop / 2, hoop, 2e3 * torque / (area * diameter))


def loading_of(values: Mapping[str, Any]) -> Loading:
    """The stresses of a tube, from its variables and parameters."""
    pressure, force, force_amplitude, torque, torque_amplitude = (
        number(name, values[name]) for name in _LOADS
    )
    diameter, wall = values["mean_diameter"], values["wall_thickness"]
    if diameter <= 0 or wall <= 0:
        raise ValueError("mean_diameter and wall_thickness must be above zero")
    return Loading(
        wall_stress(diameter, wall, pressure, force, torque),
        wall_stress(diameter, wall, 0.0, force_amplitude, torque_amplitude),
    )


def cycles_of(values: Mapping[str, Any]) -> int:
    """A rate needs two cycles."""
    return whole("cycles", values["cycles"], 2, MOST_CYCLES)


def strains(material: Material, loading: Loading, cycles: int) -> dict[str, float]:
    """The plastic strains of the last cycle, in %."""
    if loading.collapses(material):
        return dict.fromkeys(STRAINS, COLLAPSED_STRAIN)
    if loading.peak <= material.yield_stress:
        return dict.fromkeys(STRAINS, 0.0)
    upper, lower = ratchet(material, loading.mean, loading.amplitude, cycles)
    centre, centre_before = (upper[-1] + lower[-1]) / 2, (upper[-2] + lower[-2]) / 2
    return {
        "ratchet_strain": 100 * abs(centre),
        "ratchet_rate": 100 * abs(centre - centre_before),
        "plastic_strain_amplitude": 100 * abs(upper[-1] - lower[-1]) / 2,
        "hoop_ratchet": 100 * loading.hoop_strain(centre),
    }


def tube(**values: Any) -> dict[str, float]:
    """Every output, from the variables, the loads and the material's constants by name."""
    material, cycles = Material.from_values(values), cycles_of(values)
    density, loading = positive("density", values["density"]), loading_of(values)
    diameter, wall = values["mean_diameter"], values["wall_thickness"]
    return {
        "mass": density * math.pi * diameter * wall * 1e-6,
        "peak_stress": loading.peak,
        "stress_amplitude": abs(loading.amplitude),
        "slenderness": diameter / wall,
        **strains(material, loading, cycles),
    }


def _dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _unit(vector: Any, negligible: float = 0.0) -> list[float]:
    size = math.hypot(*vector)
    return [part / size if size > negligible else 0.0 for part in vector]
