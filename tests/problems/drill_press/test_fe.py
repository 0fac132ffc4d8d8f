"""The finite element models, and life without them."""

import sys

import numpy as np
import pytest

import optfw as of
from optfw_problems.drill_press import fe
from optfw_problems.drill_press.as_printed import as_printed
from optfw_problems.drill_press.fe import castings, elasticity, lines
from optfw_problems.drill_press.fe.shapes import Load, Solid
from optfw_problems.drill_press.model import press_of

PRESS = of.get_problem("drill-press")
LIGHT = {"column_diameter": 36, "column_wall": 2.5, "base_height": 28.1, "table_height": 22.2}
needs_fe = pytest.mark.skipif(not fe.is_available(), reason="needs the extra fe")


@pytest.fixture
def without_fe(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)


def printed(design=None, **parameters):
    return as_printed(press_of(PRESS.with_parameters(**parameters), PRESS.design(design)))


@pytest.mark.parametrize("analysis", ["tapered-bar", "fe-verification", "fe-refinement"])
def test_without_the_extra_an_analysis_says_how_to_get_it(without_fe, analysis):
    with pytest.raises(of.InputError, match="extra 'fe'"):
        of.analyze(PRESS, analysis)


def test_without_the_extra_reproduce_says_what_it_left_out(without_fe):
    table = of.reproduce(PRESS)
    left_out = table[table["quantity"].str.startswith("FE")]
    assert len(left_out) == 4
    assert set(left_out["verdict"]) == {"left out"}
    assert left_out["note"].str.contains("extra 'fe'").all()
    assert "MISMATCH" not in set(table["verdict"])
    assert (table["verdict"] == "match").sum() == 50


@needs_fe
def test_the_tapered_bar_converges_at_second_order():
    findings = of.analyze(PRESS, "tapered-bar", elements=[1, 2, 64, 128])
    table = findings["convergence"]
    assert list(table["tip displacement (mm)"][:2]) == pytest.approx([1.212, 1.456], rel=1e-3)
    assert table["error (mm)"][2] / table["error (mm)"][3] == pytest.approx(4, rel=0.01)
    assert len(findings["bar"].data) == 10


@needs_fe
def test_the_column_model_returns_the_hand_figures_of_any_design():
    problem = PRESS.with_parameters(column_length=480, e_steel=190000)
    p = press_of(problem, problem.design(LIGHT))
    assert lines.column(p) == pytest.approx((p.column_stress, p.column_sway, p.column_slope))


@needs_fe
def test_a_block_under_even_pressure_is_solved_exactly():
    x, y, z = (0, 20), (0, 10), (0, 30)
    rollers = ((((0, 0), y, z), "x"), ((x, y, (0, 0)), "z"))
    press = {"press": (Load((x, y, (30, 30)), -4000),)}
    block = Solid(((x, y, z),), rollers, press, modulus=1000, poisson=0.3, mirrored=True)
    field = elasticity.solve(block, 12)["press"]
    assert field.cell_stress == pytest.approx(10)
    assert field.displacements == pytest.approx(field.nodes * [[0.003], [0.003], [-0.01]])
    assert field.mean_deflection == pytest.approx(0.3)


@needs_fe
def test_the_thesis_design_beside_ansys():
    findings = of.analyze(PRESS, "fe-verification")
    table = findings["comparison"].set_index(["case", "quantity"])
    figures = {
        ("table", "displacement"): 0.3023,
        ("table", "stress"): 102.9,
        ("base", "displacement"): 0.0821,
        ("base", "stress"): 30.6,
        ("base, closed loop", "stress"): 78.8,
        ("head", "displacement"): 0.01819,
        ("head", "stress"): 19.5,
    }
    assert {key: table["fe"][key] for key in figures} == pytest.approx(figures, rel=2e-3)
    assert list(table.index[table["verdict"] == "not reproduced"]) == [("base", "displacement")]
    assert table["verdict"].value_counts()[["match", "plausible"]].tolist() == [3, 5]
    flex = [findings[f"{part}_flex_factor"] for part in castings.CASTINGS]
    assert flex == pytest.approx([2.21, 1.90, 1.67], abs=0.005)
    assert 1.05 < findings["verified_tip_deflection"] / PRESS.evaluate()["tip_deflection"] < 1.08
    assert findings["head"].data[1].intensity.max() == pytest.approx(table["fe"]["head", "stress"])


@needs_fe
def test_another_design_is_not_judged_by_ansys():
    findings = of.analyze(PRESS, "fe-verification", LIGHT, mesh_size=30, castings=["table", "head"])
    verdicts = findings["comparison"].query("quantity == 'stress'").set_index("case")["verdict"]
    assert list(verdicts[["column", "table", "head"]]) == [*["another design"] * 2, "plausible"]
    assert "base_flex_factor" not in findings.values


@needs_fe
def test_the_bases_reactions_follow_statics_and_vanish_in_the_closed_loop():
    # The plate's underside falls a thousandth of a millimetre from the centre rib's.
    p = printed({**LIGHT, "base_height": 25.301, "base_wall": 5.3}, throat=120)
    fields = elasticity.solve(castings.base(p), 40)
    for case, expected in (("base", p.base_reactions), ("base, closed loop", (0, 0))):
        x, lift = fields[case].nodes[0], 2 * fields[case].reactions[2]
        ends = lift[x == 0].sum(), lift[x == x.max()].sum()
        assert ends == pytest.approx(expected, abs=1e-3)


@needs_fe
def test_the_solids_have_the_sections_of_the_hand_calculation():
    p = printed({"table_wall": 7, "base_wall": 6, "head_wall": 9, "head_height": 110})
    for part, x in (("table", 50.1), ("base", p.drill_position + 0.1), ("head", 30.1)):
        solid = castings.CASTINGS[part](p)
        mesh = elasticity.hexahedra(solid, 30)
        low, high = mesh.p[:, mesh.t].min(axis=1), mesh.p[:, mesh.t].max(axis=1)
        cut = (low[0] < x) & (x < high[0])
        area = np.prod((high - low)[1:, cut], axis=0).sum() * (2 if solid.mirrored else 1)
        assert area == pytest.approx(getattr(p, part).area), part


@needs_fe
def test_a_finer_mesh_is_softer():
    findings = of.analyze(PRESS, "fe-refinement", mesh_sizes=[20, 40], castings="table")
    coarse, fine = findings["meshes"]["displacement (mm)"]
    assert coarse < fine == pytest.approx(0.2972, rel=1e-3)
    assert f"{fine / coarse - 1:.1%}" in findings.text


@pytest.mark.parametrize(
    ("analysis", "design", "options", "message"),
    [
        ("fe-verification", {}, {"mesh_size": 2}, "at most 5,000 cells"),
        ("fe-verification", {}, {"mesh_size": 1e-300}, "at most 5,000 cells"),
        ("fe-verification", {}, {"mesh_size": -1}, "mesh_size must be a number above 0"),
        ("fe-verification", {}, {"castings": "foot"}, "choose from table, base, head"),
        ("fe-verification", {"head_wall": 20}, {}, "head_wall of 1 to 15 mm"),
        ("fe-refinement", {}, {"mesh_sizes": 10}, "at least two different sizes"),
        ("tapered-bar", {}, {"elements": [2.5]}, "whole numbers from 1 to 10,000"),
        ("tapered-bar", {}, {"elements": []}, "1 to 10 values"),
    ],
)
def test_bad_options_are_refused_before_anything_is_solved(analysis, design, options, message):
    with pytest.raises(of.InputError, match=message):
        of.analyze(PRESS, analysis, design, **options)
