import math

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw_problems._shared.plasticity.material import RULES, Material, Q
from optfw_problems._shared.plasticity.multiaxial import integrate
from optfw_problems.cyclic_plasticity.load_paths import axial_ratcheting

NAME = "cyclic-plasticity"
STEEL = of.get_problem(NAME)
TWO_TERMS = {"rule": "chaboche", "n_terms": 2, "yield_stress": 209}
TWO_TERMS |= {"log_c1": 2.08, "log_c2": 2.97, "r1": 151, "r2": 51.5}
STRAIN = np.geomspace(2e-4, 0.01, 8)
CURVE = {
    "plastic_strain_amplitude": STRAIN.tolist(),
    "stress_amplitude": (170 + Q * 150 * np.tanh(Q * 250 * STRAIN)).tolist(),
}
TRUTH = {"rule": "chaboche", "n_terms": 1, "yield_stress": 170}
TRUTH |= {"log_c1": math.log10(250), "r1": 150}
ROW = {"test": "a", "mean_stress": 40, "stress_amplitude": 250, "cycle": 1}
ROW |= {"peak_strain_percent": 0.4}


def measured(name, mean, amplitude, shear):
    """A test of the material behind CURVE, by the general integrator."""
    signs = np.array([0] + [1, -1] * 3)
    history = {"stress_xx": mean + amplitude * signs, "stress_xy": shear * signs}
    strain = integrate(Material("chaboche", 170, (250,), (150,)), history).strain[2::2, 0]
    loads = {"mean_stress": mean, "stress_amplitude": amplitude, "shear_amplitude": shear}
    return pd.DataFrame(
        {"test": name, **loads, "cycle": [1, 2, 3], "peak_strain_percent": 100 * strain}
    )


@pytest.fixture(scope="module")
def tests():
    return pd.concat([measured("<b>axial", 40, 240, 0), measured("torsion", 90, 0, 140)])


@pytest.mark.parametrize(
    ("design", "curve_error", "ratchet_error"),
    [
        ({}, 16.535, 0.034),
        ({"chi": 5}, 2.937, 36.50),
        ({"rule": "jiang_sehitoglu"}, 12.857, 17.17),
        ({"rule": "chaboche_threshold"}, 56.69, 40.35),
        ({"rule": "chaboche_threshold", "kappa_ratio": 0}, 12.857, 17.17),
        ({"rule": "bower"}, 13.025, 24.60),
        ({"rule": "bower", "bower_ratio": 0}, 12.857, 17.17),
        ({"rule": "mroz"}, 1.730, 38.75),
        (TWO_TERMS, 1.123, 2.844),
    ],
)
def test_errors(design, curve_error, ratchet_error):
    row = STEEL.evaluate(STEEL.design(design))
    assert row["curve_error"] == pytest.approx(curve_error, abs=0.006)
    assert row["ratchet_error"] == pytest.approx(ratchet_error, abs=0.006)


def test_a_weak_material_is_infeasible_and_an_unbounded_one_is_capped():
    weak = STEEL.evaluate(STEEL.design({"n_terms": 2}))
    assert (weak["ratchet_error"], weak["status"], weak["feasible"]) == (1000, "ok", False)
    assert weak["strength_margin"] == pytest.approx(200 + Q * 41.6 - 320)
    assert STEEL.evaluate(STEEL.design({"rule": "prager"}))["saturation_stress"] == 10000


def test_a_design_gives_the_same_bits_in_any_batch():
    designs = pd.DataFrame(STEEL.space.decode(STEEL.space.sample(60, np.random.default_rng(0))))
    together = STEEL.evaluate(designs)
    assert set(together["rule"]) == set(RULES)
    assert (together["status"] == "ok").all()
    assert STEEL.evaluate(designs.iloc[::-3]).equals(together.iloc[::-3])


def test_a_bad_design_fails_alone_and_a_bad_parameter_is_named():
    rows = STEEL.evaluate([STEEL.design({"r1": -1}), STEEL.design()])
    assert list(rows["status"]) == ["failed", "ok"]
    with pytest.raises(of.InputError, match="poisson_ratio"):
        of.get_problem(NAME, poisson_ratio=0.7)


def test_youngs_modulus_acts_on_the_elastic_part_of_the_peak_strain():
    soft, stiff = (
        of.analyze(of.get_problem(NAME, youngs_modulus=modulus), "fit")["ratcheting"]["model"]
        for modulus in (100e3, 200e3)
    )
    assert list(soft - stiff) == pytest.approx([0.145] * 5 + [0.160] * 5)


def test_a_users_curve_is_never_paired_silently_with_the_synthetic_tests():
    own = of.get_problem(NAME, curve=CURVE)
    assert own.objectives == ("curve_error", "term_count")
    assert list(own.constraints) == ["curve_fit"]
    assert "does not determine" in own.notes[0]
    assert own.evaluate(own.design(TRUTH))["curve_error"] < 1e-9
    assert "does not determine" in of.analyze(own, "fit", TRUTH).text
    with pytest.raises(of.InputError, match="get_problem"):
        STEEL.with_parameters(curve=CURVE).evaluate()
    assert "synthetic" in of.get_problem(NAME, curve=CURVE, ratchet_tests="synthetic").notes[0]


def test_a_curve_may_be_total_strain_in_percent_in_a_file(tmp_path):
    stress = np.array(CURVE["stress_amplitude"])
    total = {
        "Stress amplitude (MPa)": stress,
        "Strain amplitude (%)": 100 * (STRAIN + stress / 7e4),
    }
    pd.DataFrame(total).to_csv(path := tmp_path / "curve.csv", index=False, sep=";", decimal=",")
    for key in ("curve", "curve_file"):
        own = of.get_problem(NAME, youngs_modulus=7e4, **{key: path})
        assert own.evaluate(own.design(TRUTH))["curve_error"] < 1e-9


def test_a_curve_may_be_ramberg_osgood_constants():
    constants = {"strength_coefficient": 900, "hardening_exponent": 0.2}
    own = of.get_problem(NAME, curve={**constants, "min_stress": 225, "max_stress": 450})
    points = of.analyze(own, "fit")["curve"]["plastic_strain_amplitude"]
    assert list(points.iloc[[0, -1]]) == pytest.approx([0.25**5, 0.5**5])


def test_calibration_recovers_the_material_behind_a_users_files(tests, tmp_path):
    pd.DataFrame(CURVE).to_csv(tmp_path / "curve.csv", index=False)
    tests.to_csv(tmp_path / "tests.csv", index=False)
    (tmp_path / "mine.toml").write_text(
        f'problem = "{NAME}"\n[parameters]\ncurve_file = "curve.csv"\n'
        'ratchet_tests_file = "tests.csv"\n[variables]\nr1 = { low = 1, high = 500 }\n'
    )
    own = of.load_study(tmp_path / "mine.toml").problem
    found = of.analyze(
        own, "calibrate", rules=["ohno_wang", "chaboche"], terms=1, study=tmp_path / "tube.toml"
    )
    assert found["constants"]["gamma"][0] == pytest.approx(Q * 250, rel=5e-3)
    assert of.load_study(tmp_path / "tube.toml").problem.parameters["r"] == [found["r1"]]
    assert found["rule"] == "chaboche"
    for name in ("yield_stress", "log_c1", "r1"):
        assert found[name] == pytest.approx(TRUTH[name], rel=2e-3)
    report = of.analyze(own, "fit", found.values)
    assert report["ratchet_error"] < 0.1
    assert "synthetic" not in report.text + " ".join(own.notes)
    assert "&lt;b&gt;axial" in {trace.name for trace in report.figures["fit"].data}


def test_a_run_on_a_users_tables_is_stored_and_tied_to_them(tests, tmp_path):
    own = of.get_problem(NAME, curve=pd.DataFrame(CURVE), ratchet_tests=tests.iloc[:3])
    of.optimize(own, "sobol", budget=8, out=tmp_path / "run")
    assert len(of.load(tmp_path / "run").evaluations) == 8
    other = of.get_problem(NAME, curve=pd.DataFrame(CURVE), ratchet_tests=tests.iloc[:2])
    with pytest.raises(of.InputError, match="ratchet_tests"):
        of.optimize(other, "sobol", budget=8, out=tmp_path / "run")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"curve": {"stress_amplitude": [300]}}, "no column 'plastic_strain_amplitude'"),
        (
            {"curve": CURVE | {"stress_amplitude": [math.nan] * 8}},
            "row 1.*must be a number.*not nan",
        ),
        ({"curve": CURVE | {"plastic_strain_amplitude": [-1e-3] * 8}}, "at least 0"),
        ({"curve": CURVE | {"plastic_strain_amplitude": [0.5] * 8}}, "not percent"),
        ({"curve": CURVE | {"stress_amplitude": [1]}}, "differ in length"),
        ({"curve": {"stress_amplitude": [300], "strain_amplitude": [1e-3]}}, "negative"),
        ({"curve": {"strength_coefficient": 900}}, "also needs hardening_exponent"),
        ({"curve": CURVE, "curve_file": "a.csv"}, "not both"),
        ({"curve_file": "absent.csv"}, "absent.csv"),
        ({"ratchet_tests": []}, "no rows"),
        ({"ratchet_tests": [ROW | {"cycle": 0}]}, "cycle must be a number of at least 1"),
        ({"ratchet_tests": [ROW | {"cycle": 1.5}]}, "whole number"),
        ({"ratchet_tests": [ROW | {"cycle": 1e9}]}, "from 1 to 100000"),
        ({"ratchet_tests": [ROW | {"peak_strain_percent": 0}]}, "is zero"),
        ({"ratchet_tests": [ROW, ROW | {"mean_stress": 50}]}, "differ between its rows"),
        ({"ratchet_tests": [ROW | {"shear_amplitud": 5}]}, "did you mean 'shear_amplitude'"),
        ({"ratchet_tests": pd.DataFrame([ROW | {"mean_sheer": 5}])}, "did you mean 'mean_shear'"),
    ],
)
def test_bad_data_are_refused(parameters, message):
    with pytest.raises(of.InputError, match=message):
        of.get_problem(NAME, **parameters)


def test_polish_finds_the_minimum_from_a_start_that_collapses():
    found = of.analyze(STEEL, "polish", TWO_TERMS | {"r1": 20, "r2": 20})
    before, after = found["designs"].to_dict("records")
    assert before["ratchet_error"] == 1000
    assert math.hypot(after["curve_error"], after["ratchet_error"]) < math.hypot(1.123, 2.844)
    eager = of.analyze(STEEL, "polish", found.values, ratchet_weight=10)["designs"].iloc[1]
    assert eager["ratchet_error"] < after["ratchet_error"]
    assert "synthetic" in found.text


def test_export_gives_finite_element_constants_and_the_tubes_material(tmp_path):
    path = tmp_path / "tube.toml"
    found = of.analyze(STEEL, "export", TWO_TERMS, study=path)
    table = found["constants"]
    # Armstrong and Frederick's monotonic curve, as a finite element program would compute it.
    stress = 209 + (table["C"] / table["gamma"] * -np.expm1(-table["gamma"] * 0.003)).sum()
    pulled = of.analyze(STEEL, "response", TWO_TERMS, history={"stress": [stress]})
    assert pulled["final_plastic_strain"] == pytest.approx(0.3, rel=1e-5)

    tube = {"mean_diameter": 70, "wall_thickness": 1.8}
    direct = of.get_problem("steel-ratcheting", **found.values)
    assert direct.parameters["r"] == [51.5, 151]
    assert of.load_study(path).problem.evaluate(tube) == direct.evaluate(tube)
    assert "synthetic" in path.read_text()
    with pytest.raises(of.InputError, match="exists"):
        of.analyze(STEEL, "export", study=path)
    assert "C" not in of.analyze(STEEL, "export")["constants"]


def test_only_a_multilinear_rule_gives_the_masing_loop():
    assert of.analyze(STEEL, "loop", {"rule": "mroz"})["masing_gap"] < 1e-4
    found = of.analyze(STEEL, "loop", {"rule": "chaboche"}, strain_amplitude=0.004 + 356.85 / 19e4)
    assert found["stress_amplitude"] == pytest.approx(356.85, abs=0.01)
    assert found["loop"]["stress"].max() == pytest.approx(356.85, abs=0.01)
    assert found["masing_gap"] > 5


def test_the_rules_differ_as_the_paper_says():
    found = of.analyze(STEEL, "rules", rules=["prager", "mroz"])
    table = found["rules"].set_index("rule")
    assert "No axial ratcheting: prager, mroz." in found.text
    assert table.loc["mroz", "c_mean_5"] == pytest.approx(table.loc["mroz", "c_mean_1"])
    assert list(table["b_strain_20"]) == pytest.approx([0.0783, 2.079], rel=1e-3)
    chaboche, bower = (np.diff(axial_ratcheting(Material(rule))) for rule in ("chaboche", "bower"))
    assert chaboche[-5:] == pytest.approx(0.0908, rel=2e-3)
    assert bower[-1] < bower[0] / 10
    assert "collapse" in of.analyze(STEEL, "rules", rules="mroz", scale=1.5).text
