import math

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.plasticity.multiaxial import integrate
from optfw_problems._shared.plasticity.tensors import equivalent_strain, von_mises
from optfw_problems.steel_ratcheting.model import STRAINS

NAME = "steel-ratcheting"
STEEL = of.get_problem(NAME)
TUBE = {"mean_diameter": 70, "wall_thickness": 1.8}
AREA = math.pi * 70 * 1.8


def strains(**parameters):
    row = of.get_problem(NAME, **parameters).evaluate(TUBE)
    return [row[name] for name in STRAINS]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, [0.9588, 0.02409, 0.05307, 0.7498]),
        ({"chi": 5}, [0.5520, 0.00724, 0.04495, 0.4318]),
        ({"rule": "jiang_sehitoglu"}, [3.0336, 0.14508, 0.08948, 2.3730]),
        ({"rule": "chaboche_threshold"}, [0.4031, 0.00447, 0.03947, 0.3153]),
        ({"rule": "chaboche_threshold", "kappa_ratio": 0}, [3.0336, 0.14508, 0.08948, 2.3730]),
        ({"rule": "bower", "bower_ratio": 1e-6}, [3.0336, 0.14508, 0.08948, 2.3730]),
        ({"rule": "chaboche_as_printed"}, [0.3954, 0.00474, 0.03945, 0.3093]),
    ],
)
def test_strains_under_each_rule(parameters, expected):
    assert strains(**parameters) == pytest.approx(expected, rel=5e-3)


def test_every_load_acts_as_it_does_in_the_general_integrator():
    loads = {"pressure": 8, "axial_force": -15, "axial_force_amplitude": 30, "torque_mean": 400}
    metal = {"rule": "bower", "yield_stress": 170, "c": [900, 120], "r": [50, 120]}
    problem = of.get_problem(NAME, **loads, **metal, torque_amplitude=1500, cycles=3, density=2700)
    row, signs = problem.evaluate(TUBE), np.array([0, 1, -1, 1, -1, 1, -1])
    history = {
        "stress_xx": (-15e3 + 30e3 * signs) / AREA + 8 * 70 / 7.2,
        "stress_yy": np.full(7, 8 * 70 / 3.6),
        "stress_xy": 2e3 * (400 + 1500 * signs) / (AREA * 70),
    }
    response = integrate(Material(**metal), history)
    upper, lower = response.plastic_strain[2::2], response.plastic_strain[3::2]
    centre = (upper + lower) / 2
    tensors = [centre[-1], centre[-1] - centre[-2], (upper[-1] - lower[-1]) / 2]
    expected = 100 * np.array([*equivalent_strain(np.array(tensors)), centre[-1, 1]])
    assert [row[name] for name in STRAINS] == pytest.approx(expected, rel=3e-3)
    assert row["peak_stress"] == pytest.approx(von_mises(response.stress).max())
    assert row["mass"] == pytest.approx(2700e-6 * AREA)


def test_axial_loads_alone_are_the_papers_test():
    axial = {"pressure": 0, "torque_amplitude": 0, "axial_force": 0.05 * AREA}
    ratchet_strain, *_, hoop = strains(**axial, axial_force_amplitude=0.25624 * AREA)
    assert ratchet_strain == pytest.approx(1, rel=1e-3)
    assert hoop == pytest.approx(-ratchet_strain / 2)


def test_steady_load_alone_sets_and_reversing_load_alone_hardly_ratchets():
    ratchet_strain, rate, amplitude, hoop = strains(pressure=16, axial_force=0, torque_amplitude=0)
    assert (rate, amplitude) == pytest.approx((0, 0), abs=1e-10)
    assert hoop == pytest.approx(ratchet_strain * math.sqrt(0.75))
    assert hoop > 0
    _, rate, amplitude, hoop = strains(pressure=0, axial_force=0)
    assert hoop == 0
    assert rate < 1e-4 < amplitude


def test_elastic_and_collapsed_tubes():
    elastic = STEEL.evaluate("elastic_design")
    assert (elastic["mass"], elastic["peak_stress"]) == pytest.approx((4.7054, 199.72), rel=1e-4)
    assert elastic["feasible"]
    assert [elastic[name] for name in STRAINS] == [0] * 4
    assert strains(pressure=20) == [100] * 4
    assert max(strains(pressure=20, rule="prager")) < 1
    for analysis in ("tube-history", "step-size"):
        assert "collapses" in of.analyze(STEEL, analysis, {"wall_thickness": 1}).text


def test_a_design_gives_the_same_bits_in_any_batch():
    designs = pd.DataFrame(STEEL.space.decode(STEEL.space.sample(24, np.random.default_rng(0))))
    together = STEEL.evaluate(designs)
    assert together["ratchet_strain"].between(0, 100, "neither").sum() > 5
    assert STEEL.evaluate(designs.iloc[::-2]).equals(together.iloc[::-2])


def test_ratchet_strain_is_smooth_enough_to_differentiate():
    walls = 1.8 + 1e-4 * np.arange(8)
    rows = STEEL.evaluate(pd.DataFrame({"mean_diameter": 70.0, "wall_thickness": walls}))
    slopes = np.diff(rows["ratchet_strain"])
    assert slopes == pytest.approx(slopes.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rule": "ohno-wang"}, "did you mean 'ohno_wang'"),
        ({"c": [100, 200]}, "c has 2 values and r has 5"),
        ({"c": [100], "r": [-1]}, "each r must be a number of at least 0"),
        ({"c": ["x"], "r": [1]}, "each c must be a number"),
        ({"c": [1] * 51, "r": [1] * 51}, "the limit is 50"),
        ({"cycles": 1}, "cycles must be a whole number from 2 to 100000"),
        ({"cycles": 10**7}, "cycles must be a whole number from 2 to 100000"),
        ({"density": 0}, "density must be a number above 0"),
        ({"rule": "chaboche_as_printed", "kappa_ratio": 0}, "does not harden"),
    ],
)
def test_a_bad_parameter_stops_the_run(parameters, message):
    with pytest.raises(of.InputError, match=message):
        of.optimize(of.get_problem(NAME, **parameters), "sobol", budget=4)


def test_constants_from_ramberg_osgood_and_from_points():
    found = of.analyze(STEEL, "constants")
    assert found["c"] == pytest.approx([2337.7, 784.4, 358.8, 189.1, 108.8], abs=0.05)
    assert found["r"] == pytest.approx([17.78, 23.79, 26.18, 27.26, 84.61], abs=0.005)
    ten = of.analyze(STEEL, "constants", terms=10)["constants"]
    assert of.analyze(STEEL, "constants", curve=ten[::-1], terms=5)["r"] == pytest.approx(
        found["r"]
    )
    with pytest.raises(of.InputError, match="need as many points"):
        of.analyze(STEEL, "constants", curve=ten, terms=11)


def test_axial_test_runs_to_the_last_measured_cycle_and_warns(tmp_path):
    (path := tmp_path / "seen.csv").write_text("cycle,peak_strain_percent\n1,0.4\n1000,2\n")
    found = of.analyze(STEEL, "axial-test", measured_file=path)
    last = found["peaks"].iloc[-1]
    assert last["cycle"] == 1000
    assert last["ohno_wang_increment"] == pytest.approx(0.0612, rel=1e-3)
    assert last["jiang_sehitoglu_increment"] == pytest.approx(0.0908, rel=1e-3)
    assert found["chaboche_threshold"] < 0.4
    assert "Warning" in found.text
    assert list(found["test"].data[-1].y) == [0.4, 2]
    assert "ohno_wang collapses" in of.analyze(STEEL, "axial-test", amplitude=400).text
    assert "material collapses" in of.analyze(STEEL, "axial-test", amplitude=700).text


def test_allowable_amplitudes():
    table = of.analyze(STEEL, "allowable", means=[25, 50, 100, 415])["allowable"]
    assert list(table["amplitude"][:3]) == pytest.approx([286.8, 256.2, 223.3], abs=0.05)
    assert list(table["limited_by"]) == ["ratcheting"] * 3 + ["the mean alone"]
    loose = of.analyze(STEEL, "allowable", means=1, strain_limit=50)["allowable"].iloc[0]
    assert loose["amplitude"] == pytest.approx(0.98 * 420.09 - 1, abs=0.01)
    assert loose["limited_by"] == "peak stress"


def test_tube_analyses_agree_with_the_outputs():
    history = of.analyze(STEEL, "tube-history", TUBE)["cycles"]
    assert list(history.iloc[-1][list(STRAINS)]) == pytest.approx(strains())
    table = of.analyze(STEEL, "rules", TUBE)["rules"].set_index("rule")
    assert list(table.loc["mroz", list(STRAINS)]) == strains(rule="mroz")
    assert table["ratchet_strain"].round(6).nunique() == 7  # Chaboche is Jiang-Sehitoglu at χ = 0
    steps = of.analyze(STEEL, "step-size", TUBE, steps=[10, 40])["steps"]
    assert list(steps["ratchet_strain"]) == pytest.approx([1.7046, 1.1358], abs=1e-4)


def test_response_reads_a_history_and_uses_the_elastic_constants(tmp_path):
    (path := tmp_path / "h.csv").write_text(
        "time,stress_xx (GPa),strain_xy\n1,0.1,0\n2,0.1,0.004\n"
    )
    problem = of.get_problem(NAME, youngs_modulus=1e5, poisson_ratio=0.35)
    table = of.analyze(problem, "response", history_file=path, steps=10)["response"]
    assert list(table.loc[10, ["strain_xx", "strain_yy"]]) == pytest.approx([1e-3, -3.5e-4])
    assert table.loc[11, "stress_xy"] == pytest.approx(1e5 / 1.35 * 4e-4)
    assert table["plastic_strain_xx"].iloc[-1] > 1e-4
    assert {"backstress5_xy", "von_mises"} <= set(table)
