"""Fits of the designs that process engineers use, and the errors of their predictions."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.optimize import linprog
from scipy.stats import norm
from statsmodels.stats.anova import anova_lm

import optfw as of
from optfw.experiments import smooth, statistics
from optfw.experiments.coding import Coding, Observations
from optfw.experiments.fits import fit_response, student
from optfw.numerics.gaussian_process.posterior import SparsePosterior
from optfw.numerics.gaussian_process.restricted import RestrictedGP

ROOT = 1.414
AXIAL = [(ROOT, 0), (-ROOT, 0), (0, ROOT), (0, -ROOT)]
COMPOSITE = pd.DataFrame(
    [*product([-1, 1], repeat=2), *[(0, 0)] * 3, *AXIAL, *[(0, 0)] * 3], columns=["a", "b"]
)


def hill(table):
    a, b = table["a"], table["b"]
    return 80 + 3 * a + 2 * b - 6 * a**2 - 5 * b**2 + 3 * a * b


def measured(table, response=hill, scatter=0.3, seed=0):
    return table.assign(
        y=response(table) + np.random.default_rng(seed).normal(0, scatter, len(table))
    )


def problem_of(table, **options):
    return of.table_problem(table, **{"factors": ["a", "b"], "maximize": "y", **options})


@pytest.fixture(scope="module")
def blocked():
    """A composite design in natural units, whose second day gave results that are 4 lower."""
    coded = measured(COMPOSITE).assign(day=["Mon"] * 7 + ["Tue"] * 7)
    coded["y"] -= 4 * (coded.day == "Tue")
    problem = problem_of(coded.eval("a = 200 + 20 * a").eval("b = 30 + 5 * b"), blocks="day")
    theirs = smf.ols("y ~ C(day, Sum) + a + b + I(a**2) + I(b**2) + a:b", coded).fit()
    return problem, of.analyze(problem, "fit"), theirs


def test_a_composite_design_is_coded_by_its_cube_and_checked_run_by_run(blocked):
    problem, report, theirs = blocked
    summary, order = report["fits"].iloc[0], [0, 2, 3, 4, 5, 6, 1]
    assert summary["fit"] == "quadratic" and not problem.notes
    assert report["coefficients"]["coefficient"][:7].tolist() == pytest.approx(
        theirs.params.iloc[order].tolist()
    )
    assert report["coefficients"]["standard_error"][:7].tolist() == pytest.approx(
        theirs.bse.iloc[order].tolist()
    )
    influence = theirs.get_influence()
    assert summary["loo_error"] ** 2 == pytest.approx((influence.resid_press**2).mean())
    assert report["residuals"]["standardized"].tolist() == pytest.approx(
        influence.resid_studentized_internal
    )
    assert len(report.figures) == 6 and len(report["contours of y"].data[1].x) == 9


def test_the_anova_has_sequential_and_adjusted_sums(blocked):
    _, report, theirs = blocked
    ours = report["anova"].set_index("source").loc[["blocks", "a", "b", "a²", "b²", "a × b"]]
    assert ours["sequential_ss"].tolist() == pytest.approx(anova_lm(theirs).sum_sq[:6].tolist())
    assert ours["adjusted_ss"].tolist() == pytest.approx(
        anova_lm(theirs, typ=3).sum_sq[1:7].tolist()
    )
    assert report["anova"].set_index("source").loc["pure error", "df"] == 4


def test_the_stationary_point_solves_the_normal_equations(blocked):
    _, report, theirs = blocked
    _, _, a, b, aa, bb, ab = theirs.params
    second = np.array([[aa, ab / 2], [ab / 2, bb]])
    x, point = np.linalg.solve(second, [-a / 2, -b / 2]), report["stationary"].iloc[0]
    assert (point["kind"], point["inside"]) == ("maximum", True)
    assert point[["a", "b"]].tolist() == pytest.approx([200 + 20 * x[0], 30 + 5 * x[1]])
    assert point[["eigenvalue.2", "eigenvalue.1"]].tolist() == pytest.approx(
        np.linalg.eigvalsh(second)
    )


def test_blocks_are_not_searched_and_a_later_table_is_a_new_block(blocked):
    problem = blocked[0]
    assert [variable.name for variable in problem.variables] == ["a", "b"]
    assert list(of.suggest(problem, plan="space-filling")) == ["a", "b", "y"]
    assert set(of.suggest(problem, levels=4, blocks=2)["day"]) == {3, 4}
    first = measured(COMPOSITE, scatter=0).assign(day=1)
    joined = problem_of([first, first[:3].eval("y = y + 6").drop(columns="day")], blocks="day")
    assert joined.evaluate({"a": 0, "b": 0})["y"] == pytest.approx(83)
    with pytest.raises(of.InputError, match="trial 3 has a result, but no entry"):
        problem_of(first.assign(day=[1, None, *[2] * 12]), blocks="day")


def test_the_smooth_fit_and_a_look_up_take_blocks_as_shifts():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.random(40), "day": np.arange(40) % 2})
    table["y"] = np.sin(12 * table.a) + 3 * table.day + rng.normal(0, 0.01, 40)
    problem = problem_of(table, factors=["a"], blocks="day")
    assert problem.evaluate({"a": 0.5})["y"] == pytest.approx(np.sin(6) + 1.5, abs=0.03)
    tools = pd.DataFrame({"tool": list("pqrpq"), "day": [1, 1, 1, 2, 2], "y": [1, 2, 3, 11, 12]})
    looked_up = problem_of(tools, factors=["tool"], blocks="day")
    assert looked_up.evaluate([{"tool": t} for t in "pqr"])["y"].tolist() == pytest.approx(
        [6, 7, 8]
    )


@pytest.mark.parametrize("centres", [1, 3])
def test_a_box_behnken_design_keeps_its_squares(centres):
    rows = [row for row in product([-1, 0, 1], repeat=3) if row.count(0) == 1]
    table = measured(pd.DataFrame(rows + [(0, 0, 0)] * centres, columns=list("abc")))
    for fit in ("quadratic", "auto"):
        problem = problem_of(table, factors=list("abc"), fit=fit)
        assert len(problem.model.fits["y"].predictor.coefficients) == 10 and not problem.notes


def test_missing_terms_aliases_and_curvature_are_named():
    half = pd.DataFrame(product([-1, 1], repeat=3), columns=list("abc")).eval("d = a * b * c")
    table = measured(pd.concat([half, 0 * half[:4]], ignore_index=True))
    problem = problem_of(table, factors=list("abcd"), fit="quadratic")
    assert "lacks a², b², c², d², b × c, b × d and c × d" in problem.notes[0]
    assert "curved" in problem.notes[-1]
    fit = problem.model.fits["y"]
    aliases = {row["term"]: row["aliased_with"] for row in statistics.aliases(fit.predictor, [])}
    assert (aliases["c × d"], aliases["b²"]) == ("a × b", "a²")
    theirs = smf.ols("y ~ a + b + c + d + a:(b + c + d) + I(a**2)", table).fit()
    assert statistics.curvature(fit.predictor)[0]["p_value"] == pytest.approx(
        theirs.pvalues["I(a ** 2)"]
    )


def test_a_saturated_screening_plan_keeps_its_linear_fit():
    table = pd.DataFrame({"a": [1, -1, -1, 1], "b": [1, 1, -1, -1], "c": [1, -1, 1, -1]})
    problem = problem_of(table.eval("y = a + 2 * b + 3 * c"), factors=list("abc"))
    assert problem.model.fits["y"].kind == "linear" and "cannot be checked" in problem.notes[0]


def test_levels_are_tested_as_one_source_in_an_unbalanced_table():
    table = pd.DataFrame(product([-1, 1, 1], "pqr", [0, 1]), columns=["a", "b", "repeat"])[1:]
    table = measured(table, lambda t: t.a * (t.b == "q"))
    fitted = problem_of(table, fit="interactions").model.fits["y"].predictor
    ours = pd.DataFrame(statistics.anova(fitted)).set_index("source").loc[["b", "a", "a × b"]]
    theirs = anova_lm(smf.ols("y ~ a * C(b, Sum)", table).fit(), typ=3)[1:4]
    assert ours[["adjusted_ss", "df", "f", "p_value"]].to_numpy() == pytest.approx(
        theirs.to_numpy()
    )


def test_a_mixture_is_found_fitted_searched_and_planned_within_its_total():
    rows = [r for r in product(np.arange(4) / 3, repeat=3) if np.isclose(sum(r), 1)]
    table = pd.DataFrame(rows, columns=list("abc")).round(3)
    table = table.eval("y = 10 * a + 14 * b + 20 * c + 16 * a * c - 8 * a * b")
    for fit in ("auto", "cubic", ["a", "b", "c", "a * b", "a * c"]):
        problem = problem_of(table, factors=None, fit=fit)
        found = problem.model.fits["y"].predictor.coefficients
        assert found[:5].tolist() == pytest.approx([10, 14, 20, -8, 16])
    best = of.optimize(problem, "sobol", budget=64).front.iloc[0]
    assert best.a + best.b + best.c == pytest.approx(1, abs=1e-4) and best.y > 19
    for plan in ("improve", "space-filling", "optimal"):
        assert of.suggest(problem, 3, plan=plan).eval("a + b + c").tolist() == pytest.approx(
            [1] * 3
        )
    with pytest.raises(of.InputError, match="is no mixture"):
        problem_of(table, factors=None, mixture=["a", "b"])


def test_each_prediction_has_the_interval_of_statsmodels_also_in_a_stored_run(tmp_path):
    table = measured(COMPOSITE)
    problem = problem_of(table, region="box", outputs={"cost": "3 * y + a"}, minimize="cost")
    of.optimize(problem, "sobol", budget=16, out=tmp_path)
    result = of.load(tmp_path)
    front = result.front
    theirs = smf.ols("y ~ a * b + I(a**2) + I(b**2)", table).fit().get_prediction(front)
    assert front["prediction_error.y"].tolist() == pytest.approx(theirs.se_obs)
    assert (front.y + front["prediction_interval.y"]).tolist() == pytest.approx(
        theirs.conf_int(obs=True)[:, 1]
    )
    assert front["prediction_error.cost"].tolist() == pytest.approx(3 * theirs.se_obs)
    reused = of.optimize(problem, "sobol", budget=1, seed=1, reuse=tmp_path).evaluations
    assert len(reused) == 17 and reused["prediction_error.y"].notna().all()
    chosen = result.pick(where="a <= 0")["design"]
    assert chosen["prediction_error.cost"] == pytest.approx(3 * chosen["prediction_error.y"])


@pytest.mark.parametrize(("kind", "tables"), [("quadratic", 200), ("smooth", 25)])
def test_intervals_cover_inside_the_trials_and_at_the_optimum(kind, tables):
    rng, hits = np.random.default_rng(0), []
    settings = {name: COMPOSITE[name].to_numpy() for name in "ab"}
    coding, inside = (
        Coding.spanning(settings),
        dict(zip("ab", rng.uniform(-1, 1, (2, 300)), strict=True)),
    )
    for _ in range(tables):
        observed = Observations.of(settings, rng.normal(hill(settings), 0.5), coding)
        fit = fit_response(kind, observed, coding, {})
        reach = student(fit.predictor.freedom) * fit.prediction_error(inside)
        off = hill(inside) - fit(inside)
        chance = norm.cdf((reach - off) / 0.5) - norm.cdf((-reach - off) / 0.5)
        hits.append((chance.mean(), chance[fit(inside).argmax()]))
    assert np.mean(hits, axis=0) == pytest.approx(
        [0.95, 0.95], abs=0.02 if kind == "quadratic" else 0.05
    )


def test_the_region_is_the_hull_in_seven_factors_and_errors_grow_beyond_it():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(60, 7))).add_prefix("x")
    problem = problem_of(measured(table, lambda t: t.x0), factors=list(table), fit="quadratic")
    points = pd.DataFrame(rng.normal(0, 0.6, (20, 7)), columns=table.columns).clip(-1.5, 1.5)
    corners = np.vstack([table.to_numpy().T, np.ones(60)])
    inside = [linprog(np.zeros(60), A_eq=corners, b_eq=[*p, 1]).success for p in points.to_numpy()]
    assert problem.evaluate(points)["feasible"].tolist() == inside and 0 < sum(inside) < 20
    near, far = (
        problem.evaluate(at.to_dict())["prediction_error.y"] for at in (table.mean(), table.max())
    )
    assert far > 4 * near


def test_settings_beyond_those_that_tune_the_smooth_fit_improve_it(monkeypatch):
    monkeypatch.setattr(smooth, "MOST_TUNED", 30)
    rng = np.random.default_rng(0)
    table = measured(pd.DataFrame({"a": rng.random(400)}), lambda t: np.sin(9 * t.a), 0.05)
    grid, misses = pd.DataFrame({"a": np.linspace(0.1, 0.9, 50)}), []
    for count in (30, 400):
        problem = problem_of(table[:count], factors=["a"])
        found = problem.evaluate(grid)
        misses.append((found.y - np.sin(9 * grid.a)).std())
    assert misses[1] < 0.6 * misses[0]
    assert problem.predicted["y"] == pytest.approx(0.05, rel=0.1)
    assert found["prediction_error.y"].mean() == pytest.approx(0.05, rel=0.3)
    assert problem.model.fits["y"].regression is not None


def test_the_sparse_posterior_is_the_exact_one_where_the_two_meet():
    x = np.random.default_rng(0).random((30, 2))
    y = np.sin(9 * x[:, 0]) + np.random.default_rng(1).normal(0, 0.1, 30)
    process = RestrictedGP(x, y, np.arange(30), numeric=2)
    sparse = SparsePosterior(process.kernel, x, x, y, np.full(30, process.noise_ratio))
    mean, deviation = process.predict(x[::-1] / 2)
    scale = process.noise**2 / process.noise_ratio
    assert sparse.mean(x[::-1] / 2) == pytest.approx(mean, abs=1e-4)
    assert scale * sparse.variance(x[::-1] / 2) == pytest.approx(deviation**2, rel=1e-3)


def test_a_run_of_another_fit_is_not_continued(tmp_path, monkeypatch):
    """As version 0.1 stored it: the same table and options, but no squares."""
    table = measured(COMPOSITE)
    with monkeypatch.context() as patch:
        patch.setattr(
            "optfw.experiments.fitting.fit_response",
            lambda _, *rest: fit_response("interactions", *rest),
        )
        of.optimize(problem_of(table), "sobol", budget=8, out=tmp_path)
    with pytest.raises(of.InputError, match="has changed"):
        of.optimize(problem_of(table), "sobol", budget=16, out=tmp_path)


def test_repeats_in_rows_or_columns_give_spreads_and_signal_to_noise_ratios():
    wide = pd.DataFrame({"a": [1, 2, 3], "y1": [9, 8, 6], "y2": [10, 10, 10], "y3": [11, 12, 14]})
    long = wide.melt("a", value_name="y")[["a", "y"]]
    y = np.array([8, 10, 12])
    expected = {
        "sd": 2,
        "sn_nominal": 10 * np.log10(25),
        "sn_smaller": -10 * np.log10(np.mean(y**2)),
        "sn_larger": -10 * np.log10(np.mean(1 / y**2)),
    }
    for table, columns in ((wide, "y1, y2, y3"), (long, "y")):
        spread = {name: f"{name}({columns})" for name in expected}
        problem = of.table_problem(table, spread=spread, minimize="sd", fit="quadratic")
        found = problem.evaluate({"a": 2})
        assert {name: found[name] for name in expected} == pytest.approx(expected)
        assert list(of.suggest(problem, 1, plan="space-filling")) == list(table)


def test_a_target_is_an_objective():
    table = pd.DataFrame({"a": [0, 1, 2, 3], "y (mm)": [1, 3, 5, 7]})
    problem = of.table_problem(
        table, targets={"y": "0.4 cm"}, variables=[of.Discrete("a", [0, 1.5, 3])]
    )
    best = of.optimize(problem, "grid").front.iloc[0]
    assert (best.a, best.y_off_target) == pytest.approx((1.5, 0))


def test_a_study_and_the_flags_give_the_plan_and_the_model(tmp_path, optfw):
    study = tmp_path / "study.toml"
    study.write_text(
        'maximize = "y"\n[model]\ntable = "t.csv"\n[variables]\na = { low = -1, high = 1 }\n'
        'b = { low = -1, high = 1 }\n[plan]\nplan = "central-composite"\nalpha = "face"\n'
    )
    assert optfw("suggest", study, "--centre-points", 2, "--blocks", 2).code == 0
    sheet = pd.read_csv(tmp_path / "t.csv")
    assert (
        list(sheet) == ["block", "a", "b", "y"] and len(sheet) == 10 and set(sheet.a) == {-1, 0, 1}
    )
    measured(sheet).to_csv(tmp_path / "t.csv", index=False)
    done = optfw("suggest", study, "--plan", "optimal", "--dry-run", "--model", "fit=quadratik")
    assert done.code and "quadratic" in done.err
    assert of.load_study(study).problem.model.block == "block"
