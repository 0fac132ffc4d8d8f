"""A helical compression spring with squared, ground ends. Units: mm, N, MPa, g, Hz, kg/m³."""

import numpy as np

import optfw as of

Numbers = float | np.ndarray

_GRAMS_PER_MM3 = 1e-6  # at a density of 1 kg/m³
# The coil's outside diameter, and a tenth of the wire to spare.
_WIRES_BEYOND_MEAN_DIAMETER = 1.1


def wahl_factor(spring_index: Numbers) -> Numbers:
    """How much curvature and direct shear raise the stress above plain torsion."""
    return (spring_index - 0.25) / (spring_index - 1) + 0.615 / spring_index


def shear_wave_speed(shear_modulus: Numbers, density: Numbers) -> Numbers:
    """In mm/s."""
    return 1000 * np.sqrt(1e6 * shear_modulus / density)


def spring(
    wire_diameter: Numbers,
    coil_diameter: Numbers,
    active_coils: Numbers,
    load: Numbers,
    shear_modulus: Numbers,
    density: Numbers,
    free_length: Numbers,
    inactive_coils: Numbers,
) -> dict[str, Numbers]:
    """Every output of the spring. The equations hold for a fractional number of coils too."""
    _check_positive(
        load=load, shear_modulus=shear_modulus, density=density, free_length=free_length
    )
    if np.min(inactive_coils) < 0:
        raise of.InputError(f"inactive_coils must be zero or more, not {np.min(inactive_coils)}")

    index = coil_diameter / wire_diameter
    wahl = wahl_factor(index)
    wire_area = np.pi / 4 * wire_diameter * wire_diameter
    coil_length = np.pi * coil_diameter
    total_coils = active_coils + inactive_coils

    rate = shear_modulus / 8 * wire_diameter / (index * index * index * active_coils)
    deflection = load / rate
    shear_stress = 2 * load * wahl * index / wire_area
    wave_speed = shear_wave_speed(shear_modulus, density)

    solid_length = wire_diameter * total_coils
    travel = free_length - solid_length
    pitch = (free_length - inactive_coils * wire_diameter) / active_coils
    return {
        "spring_index": index,
        "wahl_factor": wahl,
        "spring_rate": rate,
        "deflection": deflection,
        "shear_stress": shear_stress,
        "mass": density * _GRAMS_PER_MM3 * wire_area * coil_length * total_coils,
        "frequency": wave_speed / np.sqrt(8) / (index * coil_length * active_coils),
        "solid_length": solid_length,
        "solid_stress": shear_stress * travel / deflection,
        "coil_clearance": (travel - deflection) / active_coils,
        "required_hole": coil_diameter + _WIRES_BEYOND_MEAN_DIAMETER * wire_diameter,
        "pitch": pitch,
        "pitch_angle": np.degrees(np.arctan(pitch / coil_length)),
        "slenderness": free_length / coil_diameter,
    }


def _check_positive(**parameters: Numbers) -> None:
    for name, value in parameters.items():
        least = value.min() if isinstance(value, np.ndarray) else value
        if least <= 0:
            raise of.InputError(f"{name} must be above zero, not {least}")
