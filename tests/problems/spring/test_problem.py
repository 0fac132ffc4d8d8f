import moocore
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of

BASELINE = {
    "spring_index": 7.14286,
    "wahl_factor": 1.20819,
    "spring_rate": 5.37281,
    "deflection": 11.5954,
    "shear_stress": 433.085,
    "mass": 8.59625,
    "frequency": 437.010,
    "solid_length": 19.558,
    "solid_stress": 929.708,
    "coil_clearance": 1.47740,
    "required_hole": 14.6558,
    "pitch": 4.54378,
    "pitch_angle": 6.49709,
    "slenderness": 3.5,
}
BEST_HYPERVOLUME = 3250


@pytest.fixture(scope="module")
def spring():
    return of.get_problem("spring")


def share_of_best(front):
    points = front[["mass", "shear_stress"]].to_numpy()
    return moocore.hypervolume(points, ref=[16, 700]) / BEST_HYPERVOLUME


def every_combination(levels):
    return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)


def test_every_output_at_the_papers_design(spring):
    result = spring.evaluate("paper")
    assert {name: result[name] for name in spring.returns} == pytest.approx(BASELINE, rel=5e-6)
    assert result["feasible"]


def test_masses_and_nine_coil_frequencies_are_errata_not_matches(spring):
    table = of.reproduce(spring)
    verdicts = table.groupby(table["quantity"].str.split(",").str[0])["verdict"]
    counts = verdicts.value_counts()
    assert counts["shear_stress"].to_dict() == counts["deflection"].to_dict() == {"match": 14}
    assert counts["mass"].to_dict() == {"erratum": 14}
    assert counts["frequency"].to_dict() == {"erratum": 8, "match": 6}
    assert counts["adjustment order"].to_dict() == {"fitted": 1}
    assert "MISMATCH" not in set(table["verdict"])


@given(
    wire=st.floats(1.3, 2.5),
    coil=st.floats(8, 15),
    coils=st.floats(5, 20),
    load=st.floats(10, 200),
    modulus=st.floats(4e4, 9e4),
    density=st.floats(2000, 9000),
    ends=st.integers(0, 3),
)
def test_energy_and_wave_travel_agree_at_any_parameters(
    spring, wire, coil, coils, load, modulus, density, ends
):
    changed = spring.with_parameters(
        load=load, shear_modulus=modulus, density=density, inactive_coils=ends
    )
    got = changed.evaluate({"wire_diameter": wire, "coil_diameter": coil, "active_coils": coils})
    active_mass = got["mass"] * coils / (coils + ends)
    torsion = got["shear_stress"] / got["wahl_factor"]
    stored = torsion**2 / (4 * modulus) * active_mass / (density * 1e-6)
    assert stored == pytest.approx(load * got["deflection"] / 2)
    # A spring held at both ends surges at half of sqrt(k / m), in SI units.
    assert got["frequency"] == pytest.approx(np.sqrt(1e6 * got["spring_rate"] / active_mass) / 2)
    solid_load = got["spring_rate"] * (44.45 - got["solid_length"])
    assert got["solid_stress"] == pytest.approx(got["shear_stress"] * solid_load / load)


def test_the_papers_stated_modulus_makes_its_design_infeasible(spring):
    result = spring.with_parameters(shear_modulus=80850).evaluate()
    assert result["margin.deflection_min"] < 0
    assert not result["feasible"]


@pytest.mark.parametrize("name", ["load", "density", "shear_modulus", "inactive_coils"])
def test_a_negative_parameter_is_refused(spring, name):
    with pytest.raises(of.InputError, match=name):
        spring.with_parameters(**{name: -1}).evaluate()


def test_the_grid(spring):
    table = spring.evaluate(every_combination(spring.levels["inch"]))
    feasible = table[table["feasible"]]
    assert (len(table), len(feasible)) == (25_296, 246)
    assert moocore.is_nondominated(feasible[["mass", "shear_stress"]].to_numpy()).sum() == 52
    assert share_of_best(feasible) == pytest.approx(0.965, abs=0.002)


@pytest.mark.parametrize(("seed", "initial"), [(0, None), (1, [])])
def test_the_axiomatic_driver_finds_the_whole_front(spring, seed, initial):
    front = of.optimize(spring, "axiomatic", budget=1000, seed=seed, initial=initial).front
    assert share_of_best(front) > 0.95
    assert front["mass"].min() == pytest.approx(4.77, abs=0.01)
    assert front["shear_stress"].min() == pytest.approx(320, abs=0.2)


def test_the_robust_study_gives_the_front_that_a_fine_grid_gives(spring, repository):
    robust = of.load_study(repository / "studies" / "spring-robust.toml").problem
    result = of.optimize(robust, "axiomatic", budget=5000)
    front = result.front
    assert len(result.evaluations) == 1000
    assert front["deflection"].between(12.3, 12.95).all()
    assert front["mass"].min() < 6.2
    assert front["mass"].max() > 13.8

    def holds_at_every_corner(designs):
        corners = [
            designs.assign(
                wire_diameter=designs["wire_diameter"] + 0.0254 * wire,
                coil_diameter=designs["coil_diameter"] + 0.1016 * coil,
            )
            for wire in (-1, 1)
            for coil in (-1, 1)
        ]
        return np.all([spring.evaluate(corner)["feasible"] for corner in corners], axis=0)

    assert holds_at_every_corner(front).all()
    levels = {
        "wire_diameter": np.arange(1.4, 2.0, 0.002),
        "coil_diameter": np.arange(8.5, 13.4, 0.025),
        "active_coils": range(9, 15),
    }
    grid = spring.evaluate(every_combination(levels)).query("feasible")
    grid = grid[holds_at_every_corner(grid)]
    assert share_of_best(front) == pytest.approx(share_of_best(grid), rel=0.015)
    assert front["mass"].min() == pytest.approx(grid["mass"].min(), rel=0.015)


def test_contour_maps_hold_the_measures_of_the_design_matrix(spring):
    found = of.analyze(spring, "contour-maps", {"active_coils": 11}, points=5)
    row = found["grid"].iloc[7]
    design = {**row[["wire_diameter", "coil_diameter"]], "active_coils": 11}
    matrix = of.analyze(spring, "design-matrix", design)
    assert row["reangularity"] == pytest.approx(matrix["reangularity"])
    assert row["semangularity"] == pytest.approx(matrix["semangularity"])
    assert row["mass"] == pytest.approx(spring.evaluate(design)["mass"])
    assert 0 < found["feasible_share"] < 0.1


def test_contour_maps_of_the_small_matrix_with_stock_wire(spring):
    stock = spring.replace(variables=[of.Discrete("wire_diameter", [1.778]), *spring.variables[1:]])
    grid = of.analyze(stock, "contour-maps", matrix=2, points=4)["grid"]
    assert grid["wire_diameter"].nunique() == 4
    assert grid["reangularity"].min() > 0.98
    with pytest.raises(of.InputError, match="2 or 3"):
        of.analyze(spring, "contour-maps", matrix=4)
