"""The calibration as a design problem. Its objectives depend on whether there are tests."""

import math
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import one_of
from optfw_problems._shared.plasticity import curve
from optfw_problems._shared.plasticity.material import RULES, Material, Q
from optfw_problems._shared.user_tables import as_table
from optfw_problems._shared.versions import Versioned
from optfw_problems.cyclic_plasticity import analyses, calibration, model
from optfw_problems.cyclic_plasticity.data import TEST_COLUMNS, Data, data_of, is_keyword
from optfw_problems.cyclic_plasticity.export import export
from optfw_problems.cyclic_plasticity.paper import PAPER

_WITH_TESTS = Versioned(model.fit_to_curve_and_tests, "cyclic-plasticity")
_CURVE_ONLY = Versioned(model.fit_to_curve, "cyclic-plasticity without tests")
_STEEL = Material()
_TERMS = range(1, model.MOST_TERMS + 1)
_YIELD_STRESS = of.Real("yield_stress", 100, 250, unit="MPa")
_LARGEST_R = 200
_VARIABLES: tuple[of.Real | of.Integer | of.Choice, ...] = (
    of.Choice("rule", RULES),
    of.Integer("n_terms", 1, model.MOST_TERMS),
    _YIELD_STRESS,
    *(of.Real(f"log_c{i}", 0.5, 4.3) for i in _TERMS),
    *(of.Real(f"r{i}", 1, _LARGEST_R, unit="MPa") for i in _TERMS),
    of.Real("chi", 0, 20),
    of.Real("kappa_ratio", 0, 1),
    of.Real("bower_ratio", 0.001, 1),
)
_TABLE_1 = {
    "rule": _STEEL.rule,
    "n_terms": len(_STEEL.c),
    "yield_stress": _STEEL.yield_stress,
    **{f"log_c{i}": math.log10(c) for i, c in enumerate(_STEEL.c, 1)},
    **{f"r{i}": r for i, r in enumerate(_STEEL.r, 1)},
    "chi": _STEEL.chi,
    "kappa_ratio": _STEEL.kappa_ratio,
    "bower_ratio": _STEEL.bower_ratio,
}
_PARAMETERS: dict[str, Any] = {
    "youngs_modulus": _STEEL.youngs_modulus,
    "poisson_ratio": _STEEL.poisson_ratio,
    "curve": None,
    "curve_file": None,
    "ratchet_tests": None,
    "ratchet_tests_file": None,
    "max_curve_error": 25.0,
    "max_ratchet_error": 25.0,
}
_PARAMETER_UNITS = {"youngs_modulus": "MPa", "max_curve_error": "MPa", "max_ratchet_error": "%"}
_CURVE_OUTPUTS = dict.fromkeys(("curve_error", "curve_max_error", "saturation_stress"), "MPa")
_TEST_OUTPUTS = {"ratchet_error": "%", "strength_margin": "MPa"}
_TEST_CONSTRAINTS = {
    "strength": f"strength_margin >= {model.LEAST_MARGIN:g}",
    "ratchet_fit": "ratchet_error <= max_ratchet_error",
}


def problem(**parameters: Any) -> of.Problem:
    """The calibration to 1026 steel or, given `curve` and `ratchet_tests`, to a user's data."""
    for name in parameters:
        one_of("parameter", name, _PARAMETERS)
    values = _PARAMETERS | parameters
    # As plain columns, a table is stored with a run and compared by its content.
    if values["curve"] is not None and not curve.is_ramberg_osgood(values["curve"]):
        values["curve"] = as_table("curve", values["curve"], curve.COLUMNS)
    if values["ratchet_tests"] is not None and not is_keyword(values["ratchet_tests"]):
        values["ratchet_tests"] = as_table("ratchet_tests", values["ratchet_tests"], TEST_COLUMNS)
    Material(poisson_ratio=values["poisson_ratio"])  # refuses a bad one now
    data = data_of(values)
    outputs = _CURVE_OUTPUTS | (_TEST_OUTPUTS if data.tests else {})
    return of.Problem(
        "cyclic-plasticity",
        model=_WITH_TESTS if data.tests else _CURVE_ONLY,
        description="A kinematic hardening rule of few terms that fits cyclic tests of a metal",
        variables=_VARIABLES,
        parameters=values,
        returns=[*outputs, "term_count"],
        units=outputs | _PARAMETER_UNITS,
        minimize=["curve_error", *(["ratchet_error"] if data.tests else []), "term_count"],
        constraints={
            "curve_fit": "curve_error <= max_curve_error",
            **(_TEST_CONSTRAINTS if data.tests else {}),
        },
        baselines={"firat_table_1": _TABLE_1},
        analyses={
            "fit": analyses.fit,
            "calibrate": calibration.calibrate,
            "polish": calibration.polish,
            "export": export,
            "loop": analyses.loop,
            "rules": analyses.compare_rules,
            "response": analyses.response,
        },
        illustrations=["fit"],
        notes=_notes(values, data),
        paper=PAPER,
    )


def _notes(values: dict[str, Any], data: Data) -> list[str]:
    notes = [data.caution] if data.caution else []
    own_curve = values["curve"] is not None or values["curve_file"] is not None
    if data.tests and not data.caution and not own_curve:
        notes.append("No curve is given, so these tests are paired with that of 1026 steel.")
    stress = data.curve.stress
    if stress.min() < _YIELD_STRESS.low or stress.min() > _YIELD_STRESS.high + Q * _LARGEST_R / 2:
        notes.append(
            f"The curve starts at {stress.min():.4g} MPa, and the default bounds suit a mild "
            "steel: see that those of yield_stress and r1 to r5 cover this material."
        )
    notes.append(
        "Different constants fit equally well, so compare responses. Nothing supports a fit "
        "beyond the stresses and cycles of its data."
    )
    return notes
