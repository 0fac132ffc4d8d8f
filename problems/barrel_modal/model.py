"""One design's muzzle motion, added mass and natural frequencies."""

from typing import Any

import numpy as np

from optfw_problems.barrel_modal.response import Absorber, bare_deflection, muzzle_response, rms
from optfw_problems.barrel_modal.structure import MM, Barrel, Values, check_design, check_parameters

GRAVITY = 9.81  # m/s²


def barrel_modal(**values: Any) -> dict[str, float]:
    """The outputs of one design, from its variables and the problem's parameters by name."""
    check_parameters(values)
    check_design(values)
    barrel, absorber = Barrel.from_values(values), absorber_of(values)
    # With the absorber locked, it costs frequency and its own tuning is not counted as a mode.
    mounted = barrel.modes("mounted", 3, absorber.mass).frequencies
    clamped = barrel.modes("clamped", 2, absorber.mass).frequencies
    deflection, stroke = muzzle_response(barrel, values["modal_damping"], absorber)
    bare = bare_deflection(barrel, values["modal_damping"])
    muzzle_rms, bare_rms = rms(deflection), rms(bare)
    collar = barrel.collar_masses()
    return {
        "muzzle_rms_ratio": muzzle_rms / bare_rms,
        "added_mass": collar.sum() + absorber.mass,
        "first_frequency": mounted[0],
        "unbalance": GRAVITY * (collar @ barrel.midpoints + absorber.mass * barrel.length),
        "stroke_ratio": rms(stroke) / bare_rms,
        "second_frequency": mounted[1],
        "third_frequency": mounted[2],
        "clamped_first_frequency": clamped[0],
        "clamped_second_frequency": clamped[1],
        "collar_mass": collar.sum(),
        "muzzle_rms": muzzle_rms / MM,
        "peak_ratio": np.abs(deflection).max() / np.abs(bare).max(),
    }


def absorber_of(values: Values) -> Absorber:
    """The absorber that the variables describe."""
    return Absorber(*(values[f"absorber_{name}"] for name in Absorber._fields))
