"""A stabilised cyclic stress-strain curve, and Fırat's recipe for constants from it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import optfw as of
from optfw_problems._shared import user_tables
from optfw_problems._shared.inputs import number, one_of, positive, whole
from optfw_problems._shared.plasticity.material import Q

COLUMNS = {
    "stress_amplitude": "MPa",
    "plastic_strain_amplitude": user_tables.FRACTION,
    "strain_amplitude": user_tables.FRACTION,
}
# The elastic limit's plastic strain is subtracted: Table 1 comes out only with that shift.
RAMBERG_OSGOOD_1026 = {
    "strength_coefficient": 1155.0,
    "hardening_exponent": 0.208,
    "min_stress": 220.0,
    "max_stress": 420.0,
    "points": 11,
    "elastic_limit": 200.0,
}
_OPTIONAL = {"points": 11, "elastic_limit": 0.0}
_LARGEST_AMPLITUDE = 0.25


class Curve(NamedTuple):
    """Amplitudes of plastic strain, as fractions, and of stress, in MPa."""

    plastic_strain: np.ndarray
    stress: np.ndarray


def is_ramberg_osgood(source: Any) -> bool:
    """Whether a curve is given by constants and not by points."""
    return isinstance(source, Mapping) and any(key in source for key in RAMBERG_OSGOOD_1026)


def ramberg_osgood(constants: Mapping[str, Any]) -> Curve:
    """Points at equal steps of stress on ε = (σ/K')^(1/n') - (elastic_limit/K')^(1/n')."""
    for key in constants:
        one_of("Ramberg-Osgood constant", key, RAMBERG_OSGOOD_1026)
    given = _OPTIONAL | dict(constants)
    if absent := [key for key in RAMBERG_OSGOOD_1026 if key not in given]:
        raise of.InputError(f"a Ramberg-Osgood curve also needs {', '.join(absent)}")
    strength = positive("strength_coefficient", given["strength_coefficient"])
    power = 1 / number("hardening_exponent", given["hardening_exponent"], 0.01, 1)
    limit = number("elastic_limit", given["elastic_limit"], 0)
    low = number("min_stress", given["min_stress"], limit)
    high = number("max_stress", given["max_stress"], low, strength)
    stress = np.linspace(low, high, whole("points", given["points"], 1, user_tables.MOST_ROWS))
    return Curve((stress / strength) ** power - (limit / strength) ** power, stress)


def read_curve(source: Any, youngs_modulus: float) -> Curve:
    """A user's curve: Ramberg-Osgood constants, or a table with the plastic or the total strain."""
    if is_ramberg_osgood(source):
        return ramberg_osgood(source)
    table = user_tables.as_table("curve", source, COLUMNS)
    stress = user_tables.column("curve", table, "stress_amplitude", 0)
    if "plastic_strain_amplitude" in table:
        strain = user_tables.column("curve", table, "plastic_strain_amplitude", 0)
    elif "strain_amplitude" in table:
        strain = user_tables.column("curve", table, "strain_amplitude", 0) - stress / youngs_modulus
        if strain.min() < -1e-12:
            raise of.InputError(
                f"curve, data row {strain.argmin() + 1}: the plastic strain is negative, as "
                f"strain_amplitude is below stress_amplitude / {youngs_modulus:g} MPa; "
                "check youngs_modulus, or leave the elastic points out"
            )
    else:
        raise of.InputError("curve has no column 'plastic_strain_amplitude' or 'strain_amplitude'")
    if strain.max() > _LARGEST_AMPLITUDE:
        raise of.InputError(
            f"curve has a strain amplitude of {strain.max():g}; strains are fractions, not percent"
        )
    if strain.max() <= 0 or stress.max() == 0:
        raise of.InputError("curve has no point with plastic strain and stress")
    return Curve(np.maximum(strain, 0), stress)


def constants_from_curve(curve: Curve, yield_stress: float) -> tuple[np.ndarray, np.ndarray]:
    """c and r of the multilinear curve through the points (equations 33-36 of Part II)."""
    rises, runs = np.diff(curve.stress, prepend=yield_stress), np.diff(curve[0], prepend=0)
    if rises.min() <= 0 or runs.min() <= 0:
        raise of.InputError(
            f"each point must have more stress and plastic strain than the one before, "
            f"starting from the yield stress of {yield_stress:g} MPa at none"
        )
    drops = -np.diff(rises / runs, append=0)
    if drops.min() < -1e-9 * drops.max():
        raise of.InputError(
            f"the curve must be concave, but it steepens after {curve.stress[drops.argmin()]:g} "
            "MPa, which would make an r negative"
        )
    c = 1 / (Q * curve.plastic_strain)
    return c, 2 / 3 * np.maximum(drops, 0) / c
