import math

import numpy as np
import pytest

import optfw as of

CALLS = [
    ("design-matrix", {}),
    ("adjust", {"targets": {"deflection": 1.0}}),
    ("tolerances", {}),
    ("widest-tolerances", {}),
    ("sensitivity", {}),
    ("elasticities", {}),
    ("sweep", {}),
    ("relax", {}),
]


def formulas(outputs, names="xy", low=0.0, high=1.0, **more):
    variables = [of.Real(name, low, high) for name in names]
    return of.Problem("p", variables=variables, outputs=outputs, **{"minimize": "f", **more})


def test_ishigami():
    problem = formulas({"f": "sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x)"}, "xyz", -np.pi, np.pi)
    of_x, of_y, of_xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance = of_x + of_y + of_xz
    table = of.analyze(problem, "sensitivity", samples=4096)["indices"]
    for kind, parts in (("first", [of_x, of_y, 0]), ("total", [of_x + of_xz, of_y, of_xz])):
        exact = np.array(parts) / variance
        assert table[kind].to_numpy() == pytest.approx(exact, abs=0.015)
        assert (table[f"{kind}_low"] <= exact).all()
        assert (exact <= table[f"{kind}_high"]).all()
        assert (table[f"{kind}_high"] - table[f"{kind}_low"] < 0.12).all()


def test_failed_designs_are_left_out_and_explained():
    problem = formulas({"f": "x + 2 * y + 0 * sqrt(z - 0.25)"}, "xyz")
    found = of.analyze(problem, "sensitivity")
    totals = found["indices"].set_index(["output", "variable"])["total"]
    assert totals["f"].tolist() == pytest.approx([0.2, 0.8, 0], abs=0.03)
    assert totals["(undefined)"].tolist() == pytest.approx([0, 0, 1], abs=0.03)
    assert found["undefined_share"] == pytest.approx(0.25, abs=0.01)
    assert found["samples_used"] == {"f": 512}
    assert "25 % of the designs failed" in found.text


def test_too_many_failures_give_no_indices():
    found = of.analyze(formulas({"f": "sqrt(x - 0.9) + sqrt(y - 0.5)"}), "sensitivity", samples=64)
    assert found["indices"].query("output == 'f'")["total"].isna().all()
    assert "Too few samples" in found.text
    with pytest.raises(of.ModelError, match="none of"):
        of.analyze(formulas({"f": "sqrt(x - 2) + y"}), "sensitivity", samples=8)


def test_one_variable_of_several_and_a_constant_output():
    problem = formulas({"f": "x + y", "g": "3 * y"}, minimize=["f", "g"])
    found = of.analyze(problem, "sensitivity", variables="x", samples=256)
    assert found["indices"]["total"].tolist() == pytest.approx([1, 0], abs=0.02)
    assert "g does not vary" in found.text


def test_elasticities_are_the_exponents_of_a_power_law(cantilever):
    table = of.analyze(cantilever, "elasticities", outputs=["stress", "deflection"])["elasticities"]
    assert table.to_numpy() == pytest.approx(np.array([[-1, -2], [-1, -3]]))


def test_a_sweep_of_one_variable_finds_the_feasible_stretch():
    problem = formulas({"f": "x + y"}, constraints={"band": "0.7 <= f <= 1.1"})
    found = of.analyze(problem, "sweep", variables="x", points=11)
    assert "x is feasible from 0.2 to 0.6." in found.text
    assert found["designs"]["f"].to_numpy() == pytest.approx(np.linspace(0.5, 1.5, 11))


def test_a_map_puts_each_value_at_its_own_coordinates():
    problem = formulas({"f": "x + 10 * y"}, constraints={"disc": "x^2 + y^2 <= 1"})
    found = of.analyze(problem, "sweep", bounds={"y": [0, 2]}, points=101)
    field = found["f"].data[0]
    assert field.z == pytest.approx(field.x[None, :] + 10 * field.y[:, None])
    assert found["feasible_share"] == pytest.approx(math.pi / 8, abs=0.01)


def test_a_sweep_over_options_keeps_their_text_as_text():
    problem = of.Problem(
        "p",
        variables=[of.Choice("m", ["<b>a", "b"]), of.Integer("n", 1, 3)],
        outputs={"f": "n * {'<b>a': 1, 'b': 2}[m]"},
        minimize="f",
        constraints={"c": "f <= 3"},
    )
    assert list(of.analyze(problem, "sweep")["f"].data[0].x) == ["&lt;b&gt;a", "b"]
    assert "m is feasible as <b>a" in of.analyze(problem, "sweep", variables="m").text


def test_relaxing_gains_what_the_exact_optimum_gains():
    # The least x + 4 y with x y >= a is 4 sqrt(a).
    constraints = {"area": "x * y >= 1", "loose": "x <= 4"}
    problem = formulas({"f": "x + 4 * y"}, low=0.1, high=5, constraints=constraints)
    found = of.analyze(problem, "relax", {"x": 2.5, "y": 0.6}, by="10%")
    (row,) = found["gains"].itertuples()
    assert found["active"] == ["area"]
    assert (row.relaxed_by, row.before, row.after) == pytest.approx((0.1, 4, 4 * 0.9**0.5), 1e-4)
    assert "already has f 18 % lower" in found.text


def test_relaxing_keeps_the_other_objectives():
    # At a given stress a spring's mass is nearly proportional to its deflection.
    spring = of.get_problem("spring")
    found = of.analyze(spring, "relax")
    row = found["gains"].set_index("objective").loc["mass"]
    new = {name: row[f"new.{name}"] for name in ("wire_diameter", "coil_diameter")}
    result = spring.evaluate({**new, "active_coils": 9})
    assert found["active"] == ["deflection_min"]
    assert result["deflection"] == pytest.approx(0.95 * 11.43, rel=1e-4)
    assert result["shear_stress"] <= spring.evaluate()["shear_stress"] * (1 + 1e-8)
    assert result["mass"] == pytest.approx(row["after"])
    assert row["gain"] / row["before"] == pytest.approx(0.05, abs=0.01)


def test_relaxing_a_limit_of_zero_for_a_maximized_objective():
    problem = formulas({"f": "x", "g": "x - 0.5"}, "x", minimize=(), maximize="f")
    found = of.analyze(problem.replace(constraints={"c": "g <= 0"}), "relax", {"x": 0.7})
    assert found["gains"]["gain_per_unit"][0] == pytest.approx(1, rel=1e-3)
    assert "a feasible one nearby" in found.text


def test_a_relaxation_that_makes_a_design_feasible_is_named():
    problem = formulas({"f": "x"}, "x", constraints={"a": "x >= 0.51", "b": "x <= 0.5"})
    assert "makes the design feasible" in of.analyze(problem, "relax").text


@pytest.mark.parametrize(("analysis", "options"), CALLS)
def test_a_scalar_models_calls_are_few_and_counted(cantilever, analysis, options):
    calls = []

    def counting(width, height, material, load, length):
        calls.append(height)
        return cantilever.model(width, height, material, load, length)

    found = of.analyze(cantilever.replace(model=counting), analysis, **options)
    assert found["model_calls"] == len(calls) <= 320
    assert found.text.endswith(f"This took {len(calls)} model calls.")


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        ("design-matrix", {"requirements": ["mas"]}, "did you mean 'mass'"),
        ("design-matrix", {"design_parameters": "load"}, "numeric variable 'load'"),
        ("design-matrix", {"step": 0}, "step"),
        ("adjust", {"targets": 450}, "by name"),
        ("adjust", {"targets": {"stres": 450}}, "unknown numeric output"),
        ("adjust", {"targets": {"mass": math.inf}}, "finite"),
        ("tolerances", {"tolerances": 0.1}, "by name"),
        ("tolerances", {"ranges": {"mas": "5%"}}, "did you mean 'mass'"),
        ("tolerances", {"distribution": "norml"}, "did you mean 'normal'"),
        ("tolerances", {"samples": 10**9}, "the limit is"),
        ("widest-tolerances", {"ranges": {}}, "no output has a design range"),
        ("sensitivity", {"samples": 1000}, "512 or 1024"),
        ("sensitivity", {"outputs": "mas"}, "did you mean 'mass'"),
        ("sweep", {"points": 10**6}, "the limit is"),
        ("sweep", {"variables": ["wire_diameter", "coil_diameter", "active_coils"]}, "one or two"),
        ("sweep", {"bounds": {"wire_diameter": [2, 1]}}, "swapped"),
        ("relax", {"by": 5}, "between 0 and 1"),
        ("relax", {"constraints": "hole"}, "did you mean 'hole_fit'"),
    ],
)
def test_wrong_options_are_refused(analysis, options, message):
    with pytest.raises(of.InputError, match=message):
        of.analyze("spring", analysis, **options)
