"""The barrel as a beam in the vertical plane: a tapered tube, its collar and its mount."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.beams.bernoulli import Cantilever, Modes
from optfw_problems._shared.beams.section import area, second_moment
from optfw_problems._shared.inputs import number, positive

Values = Mapping[str, Any]  # a design's variables together with the problem's parameters

ELEMENTS = 40
SUPPORTS = ("mounted", "clamped")
ROOT_SLOPE, MIDSPAN, MUZZLE = 1, ELEMENTS, 2 * ELEMENTS  # positions of θ_0, w_20 and w_40
MM = 1e-3


@dataclass(frozen=True)
class Barrel:
    """The structure without its absorber. Diameters and thickness in mm, the rest in SI units."""

    length: float
    bore: float
    muzzle_diameter: float
    root_diameter: float
    youngs_modulus: float
    density: float
    midspan_mass: float
    mount_stiffness: float
    cradle_inertia: float
    collar_length: float
    collar_thickness: float

    @classmethod
    def from_values(cls, values: Values) -> "Barrel":
        return cls(*(values[name] for name in cls.__dataclass_fields__))

    def without_collar(self) -> "Barrel":
        """The barrel as built."""
        return replace(self, collar_length=0.0, collar_thickness=0.0)

    @property
    def nodes(self) -> np.ndarray:
        """Each node's distance from the pivot, in m."""
        return np.linspace(0, self.length, ELEMENTS + 1)

    @property
    def midpoints(self) -> np.ndarray:
        """The middle of each element, in m from the pivot."""
        return (np.arange(ELEMENTS) + 0.5) * self.length / ELEMENTS

    def diameters(self) -> tuple[np.ndarray, np.ndarray]:
        """Each element's outer diameter in m, bare and with the collar."""
        x = self.midpoints
        bare = self.root_diameter + (self.muzzle_diameter - self.root_diameter) * x / self.length
        return bare * MM, (bare + 2 * self.collar_thickness * (x < self.collar_length)) * MM

    def collar_masses(self) -> np.ndarray:
        """The mass that the collar adds to each element."""
        bare, sleeved = self.diameters()
        return self.density * area(sleeved, bare) * self.length / ELEMENTS

    @cached_property
    def beam(self) -> Cantilever:
        """The finite elements, with the cradle at the pivot and the fittings at mid-span."""
        outer, inner = self.diameters()[1], self.bore * MM
        return Cantilever(
            self.length,
            self.youngs_modulus * second_moment(outer, inner),
            self.density * area(outer, inner) * self.length / ELEMENTS,
            self.mount_stiffness,
            {ROOT_SLOPE: self.cradle_inertia, MIDSPAN: self.midspan_mass},
        )

    def modes(self, support: str, count: int, muzzle_mass: float = 0.0) -> Modes:
        """The lowest modes: "clamped" at the root, or "mounted" on the cradle and its spring."""
        return self.beam.modes(count, clamped=support == "clamped", tip_mass=muzzle_mass)

    def pitch_participation(self, modes: Modes, muzzle_mass: float = 0.0) -> np.ndarray:
        """p = -φᵀMr: each mode's force per unit pitch acceleration of the hull."""
        inertia = self.beam.rotation @ self.beam.mass
        inertia[MUZZLE] += muzzle_mass * self.length
        return -inertia @ modes.shapes


def check_parameters(values: Values) -> None:
    """Refuse parameters that no barrel has."""
    for name in ("length", "youngs_modulus", "density", "mount_stiffness"):
        positive(name, values[name])
    for name in ("bore", "midspan_mass", "cradle_inertia"):
        number(name, values[name], 0)
    number("modal_damping", positive("modal_damping", values["modal_damping"]), 0, 1)
    for name in ("root_diameter", "muzzle_diameter"):
        if positive(name, values[name]) <= values["bore"]:
            raise of.InputError(
                f"{name} ({values[name]:g} mm) must exceed the bore ({values['bore']:g} mm)"
            )


def check_design(values: Values) -> None:
    """Refuse, as a ModelError, a collar or absorber that cannot be built."""
    for name in ("collar_length", "collar_thickness", "absorber_mass", "absorber_damping"):
        if values[name] < 0:
            raise of.ModelError(f"{name} cannot be negative")
    if values["absorber_frequency"] <= 0:
        raise of.ModelError("absorber_frequency must be above 0")


def design_values(problem: of.Problem, design: Values) -> dict[str, Any]:
    """The checked values that an analysis works on."""
    values = {**problem.parameters, **design}
    check_parameters(values)
    try:
        check_design(values)
    except of.ModelError as error:
        raise of.InputError(str(error)) from None
    return values
