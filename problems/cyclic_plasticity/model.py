"""How well a hardening rule fits the data. Stresses in MPa, ratcheting strains in %."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import whole
from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.uniaxial import cyclic_curve
from optfw_problems.cyclic_plasticity.data import Data, RatchetTest, data_of

MOST_TERMS = 5
LEAST_MARGIN = 1.0  # MPa; a weaker material is not simulated
WORST_RATCHET_ERROR = 1000.0  # %
_HIGHEST_SATURATION = 10_000.0  # MPa
_REBUILD = (
    "whether there are ratcheting tests decides the objectives, so give the data to "
    "get_problem('cyclic-plasticity', curve=..., ratchet_tests=...) or under [parameters]"
)


def material_of(values: Mapping[str, Any]) -> Material:
    """The material that a design stands for: its first `n_terms` terms."""
    terms = range(1, whole("n_terms", values["n_terms"], 1, MOST_TERMS) + 1)
    c = [10.0 ** min(values[f"log_c{i}"], 30) for i in terms]
    return Material.from_values({**values, "c": c, "r": [values[f"r{i}"] for i in terms]})


def curve_residuals(material: Material, data: Data) -> np.ndarray:
    """Model less data, in stress amplitude."""
    return cyclic_curve(material, data.curve.plastic_strain) - data.curve.stress


def peak_strains(material: Material, test: RatchetTest) -> np.ndarray:
    """The total axial strain at mean + amplitude, in every cycle up to the last measured."""
    plastic, _ = ratchet(material, test.mean, test.amplitude, int(test.cycles.max()))
    return 100 * (np.real(plastic) + (test.mean + test.amplitude).real / material.youngs_modulus)


def ratchet_residuals(material: Material, data: Data) -> np.ndarray:
    """Model less data at every point, in % of that test's largest strain."""
    return 100 * np.concatenate(
        [
            (peak_strains(material, test)[test.cycles - 1] - test.peak_strain)
            / np.abs(test.peak_strain).max()
            for test in data.tests
        ]
    )


def strength_margin(material: Material, data: Data) -> float:
    """How far the saturation stress is above every test."""
    saturation = min(material.saturation_stress, _HIGHEST_SATURATION)
    return saturation - max(test.peak_stress for test in data.tests)


def errors(material: Material, data: Data) -> dict[str, float]:
    """Every output; those of ratcheting only if there are tests."""
    residuals = curve_residuals(material, data)
    outputs = {
        "curve_error": _root_mean_square(residuals),
        "curve_max_error": float(np.abs(residuals).max()),
        "term_count": len(material.c),
        "saturation_stress": min(material.saturation_stress, _HIGHEST_SATURATION),
    }
    if data.tests:
        margin, error = strength_margin(material, data), WORST_RATCHET_ERROR
        if margin >= LEAST_MARGIN:
            error = min(_root_mean_square(ratchet_residuals(material, data)), error)
        outputs |= {"ratchet_error": error, "strength_margin": margin}
    return outputs


def fit_to_curve_and_tests(**values: Any) -> dict[str, float]:
    """The model of a problem that has ratcheting tests."""
    return _fit(values, has_tests=True)


def fit_to_curve(**values: Any) -> dict[str, float]:
    """The model of a problem that has none."""
    return _fit(values, has_tests=False)


def _fit(values: Mapping[str, Any], has_tests: bool) -> dict[str, float]:
    data = data_of(values)
    if bool(data.tests) != has_tests:
        raise of.InputError(_REBUILD)
    try:
        material = material_of(values)
    except of.InputError as error:
        # A bad parameter stops the run, but a bad design fails alone.
        Material(poisson_ratio=values["poisson_ratio"])
        raise ValueError(str(error)) from None
    return errors(material, data)


def _root_mean_square(residuals: np.ndarray) -> float:
    return float(np.sqrt(np.square(residuals).mean()))
