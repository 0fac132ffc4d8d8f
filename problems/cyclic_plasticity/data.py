"""What a rule is fitted to: 1026 steel by default, or a user's curve and tests."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import optfw as of
from optfw_problems._shared import user_tables
from optfw_problems._shared.inputs import positive, whole
from optfw_problems._shared.plasticity.curve import (
    RAMBERG_OSGOOD_1026,
    Curve,
    ramberg_osgood,
    read_curve,
)
from optfw_problems._shared.plasticity.ratcheting import MOST_CYCLES

TEST_COLUMNS = {
    "test": "",
    "mean_stress": "MPa",
    "stress_amplitude": "MPa",
    "mean_shear": "MPa",
    "shear_amplitude": "MPa",
    "cycle": "dimensionless",
    "peak_strain_percent": "%",
}
SYNTHETIC, NONE = "synthetic", "none"
SYNTHETIC_NOTE = (
    "The ratcheting tests are synthetic, not measured: they are the predictions of Fırat's own "
    "model of 1026 steel at assumed stresses."
)
NO_TESTS_NOTE = (
    "There are no ratcheting tests. A cyclic curve alone does not determine the rule, chi, "
    "kappa_ratio or bower_ratio, so the fit says nothing about ratcheting."
)
_NAME = "ratchet_tests"


class RatchetTest(NamedTuple):
    """Stresses are σ + i √3 τ in MPa; the peak strains are total axial strains in %."""

    name: str
    mean: complex
    amplitude: complex
    cycles: np.ndarray
    peak_strain: np.ndarray

    @property
    def peak_stress(self) -> float:
        """The largest von Mises stress."""
        return max(abs(self.mean + self.amplitude), abs(self.mean - self.amplitude))


class Data(NamedTuple):
    """A cyclic curve and any number of ratcheting tests."""

    curve: Curve
    tests: tuple[RatchetTest, ...]

    @property
    def caution(self) -> str:
        """What every report of a fit to these data must say."""
        if self.tests is _SYNTHETIC_TESTS:
            return SYNTHETIC_NOTE
        return "" if self.tests else NO_TESTS_NOTE


_CURVE_1026 = ramberg_osgood(RAMBERG_OSGOOD_1026)
_SYNTHETIC_TESTS = tuple(
    RatchetTest(f"{mean} ± 260 MPa", mean, 260, np.array([1, 2, 5, 10, 20]), np.array(strains))
    for mean, strains in {
        30: [0.308, 0.344, 0.431, 0.564, 0.822],
        60: [0.445, 0.526, 0.727, 1.038, 1.650],
    }.items()
)


def data_of(values: Mapping[str, Any]) -> Data:
    """The data that a problem's parameters name. A user's curve gets no tests unless they ask."""
    modulus = positive("youngs_modulus", values["youngs_modulus"])
    curve = user_tables.table_or_file("curve", values["curve"], values["curve_file"])
    tests = user_tables.table_or_file(_NAME, values[_NAME], values["ratchet_tests_file"])
    if tests is None:
        tests = SYNTHETIC if curve is None else NONE
    return Data(_CURVE_1026 if curve is None else read_curve(curve, modulus), _read_tests(tests))


def is_keyword(tests: Any) -> bool:
    """Whether `ratchet_tests` asks for the synthetic tests or for none, and is not a table."""
    return isinstance(tests, str) and tests in (SYNTHETIC, NONE)


def _read_tests(source: Any) -> tuple[RatchetTest, ...]:
    if is_keyword(source):
        return _SYNTHETIC_TESTS if source == SYNTHETIC else ()
    table = user_tables.as_table(_NAME, source, TEST_COLUMNS)
    rows_of: dict[str, list[int]] = {}
    for row, label in enumerate(user_tables.cells(_NAME, table, "test")):
        if label is None or label != label:
            raise of.InputError(f"{_NAME}, data row {row + 1}: test is empty")
        rows_of.setdefault(str(label), []).append(row)

    def stress(axial: str, shear: str, low: float) -> np.ndarray:
        torsion = user_tables.column(_NAME, table, shear) if shear in table else 0
        return user_tables.column(_NAME, table, axial, low) + 1j * math.sqrt(3) * torsion

    mean = stress("mean_stress", "mean_shear", -math.inf)
    amplitude = stress("stress_amplitude", "shear_amplitude", 0)
    cycles = user_tables.column(_NAME, table, "cycle", 1)
    for row in np.flatnonzero((cycles % 1 != 0) | (cycles > MOST_CYCLES)).tolist():
        whole(f"{_NAME}, data row {row + 1}: cycle", cycles[row], 1, MOST_CYCLES)
    strain = user_tables.column(_NAME, table, "peak_strain_percent")

    tests = []
    for name, rows in rows_of.items():
        load = complex(mean[rows[0]]), complex(amplitude[rows[0]])
        if (mean[rows] != load[0]).any() or (amplitude[rows] != load[1]).any():
            raise of.InputError(f"{_NAME}: the stresses of test {name!r} differ between its rows")
        if not strain[rows].any():
            raise of.InputError(f"{_NAME}: every peak strain of test {name!r} is zero")
        tests.append(RatchetTest(name, *load, cycles[rows].astype(int), strain[rows]))
    return tuple(tests)
