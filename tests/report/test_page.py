import sys

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import optfw as of
from optfw.drivers import Grid
from optfw.report.facts import failure_groups
from optfw.report.limits import margin_unit, relative_margin
from optfw.report.plotted_rows import rows_to_plot

PLANE = of.Problem(
    "plane",
    variables=[of.Real("x", 0, 1), of.Real("y", 0, 1)],
    outputs={"f": "1 + x", "g": "2 - x + y"},
    minimize=["f", "g"],
)


def test_it_opens_with_the_findings(bowl, words):
    text = words(of.optimize(bowl, "grid"))
    for finding in (
        "101 designs are on the front. All 202 evaluated are feasible; none failed.",
        "Recommended: f 1.5 kg and g 1.25 MPa.",
        "It beats the baseline “today”. In the recommended design, f is 6.3 % lower and g is 14 %",
        "No constraint was found to limit the front.",
        "The search is complete.",
    ):
        assert finding in text[:1000]
    assert "Fingerprint" in text


def test_the_design_matrix_needs_declared_axioms(bowl, words):
    assert "esign matrix" not in words(of.optimize(bowl, "grid"))
    declared = bowl.replace(axioms=of.Axioms(requirements=["f", "g"]))
    assert "Design matrix" in words(of.optimize(declared, "grid"))


@pytest.mark.parametrize(
    ("baseline", "changes", "finding"),
    [
        ({"x": 0.5, "finish": "fine"}, {}, "It is no different from the baseline"),
        ({"x": 0.1, "finish": "fine"}, {}, "Nothing beats the baseline"),
        ({"x": 0.1, "finish": "raw"}, {}, "beaten outright by 11 designs"),
        ({"x": 1.0, "finish": "raw"}, {"constraints": {"cap": "f <= 1.8"}}, "“b” breaks cap"),
        ({"x": 0.5, "finish": "raw"}, {"predicted": {"g": 0.2}}, "It beats the baseline"),
        ({"x": 0.0, "finish": "raw"}, {"predicted": {"g": 0.4}}, "No design clearly beats"),
        ({"x": 0.0, "finish": "raw"}, {"predicted": {"g": None}}, "No design clearly beats"),
    ],
)
def test_the_baseline_is_judged_fairly(bowl, baseline, changes, finding):
    result = of.optimize(bowl.replace(baselines={"b": baseline}, **changes), "grid")
    assert finding in result._repr_html_()


def test_a_gain_within_the_error_of_a_fit_is_not_called_one(bowl, words):
    # The knee has f 0.1 lower and g 0.21 lower than the baseline.
    text = words(of.optimize(bowl.replace(predicted={"g": 0.25}), "grid"))
    assert "g 1.25 MPa (predicted)." in text and "It beats the baseline “today” in f." in text
    assert "g is 14 % lower (within the fit's error)" in text and "14 % lower, not proven" in text
    sure = words(of.optimize(bowl.replace(predicted={"g": 0.2}), "grid"))
    assert "It beats the baseline “today”." in sure and "not proven" not in sure


@pytest.mark.parametrize("minimize", [["f", "g"], ["g"]])
@pytest.mark.parametrize(
    ("error", "finding"), [(0.11, "as the fit can tell"), (0.05, "predictions were still")]
)
def test_late_progress_is_held_against_the_error_of_a_fit(minimize, error, finding):
    # The last quarter takes 0.1 off g.
    designs = [{"x": x, "y": y} for y in (0.3, 0.2, 0.1, 0) for x in np.linspace(0, 1, 10)]
    problem = PLANE.replace(minimize=minimize, predicted={"g": error})
    text = of.optimize(problem, "sobol", budget=40, initial=designs)._repr_html_()
    assert finding in text and "search was still" not in text


@pytest.mark.parametrize(("error", "warned"), [(3.6, True), (3.4, False)])
def test_a_margin_within_the_error_of_a_fit_is_a_caution(bowl, error, warned):
    text = of.optimize(bowl.replace(predicted={"f": error}), "grid")._repr_html_()
    assert ("may break the constraint roomy" in text) == warned


def test_it_names_what_limits_the_front(words):
    limits = {"floor": "10 * y + 5 >= 7", "idle": "-1 <= x <= 3", "end": "x <= 0.905"}
    grid = Grid(levels={"x": np.linspace(0, 1, 51).tolist(), "y": [0.0, 0.2, 0.4]})
    text = words(of.optimize(PLANE.replace(constraints=limits), grid))
    assert "floor and end limit the front." in text
    assert "floor is at its limit on 100 % of the front; end limits the best g" in text
    assert "has y at its lower bound of 0" in words(of.optimize(PLANE, grid))


def test_every_limiting_constraint_is_named():
    limits = dict.fromkeys("abcde", "y >= 0.2")
    designs = [{"x": x, "y": y} for x in (0.1, 0.9) for y in (0.2, 0.3)]
    text = of.optimize(PLANE.replace(constraints=limits), budget=4, initial=designs)._repr_html_()
    assert "5 constraints limit the front." in text and "The others are d and e." in text


def test_a_constraint_can_limit_without_ever_being_broken(words):
    problem = PLANE.replace(constraints={"floor": "y >= 0.2", "sound": "0 * x <= 0"})
    designs = [{"x": x, "y": y} for x in (0.1, 0.5, 0.9) for y in (0.2, 0.3)]
    assert "floor limits the front." in words(of.optimize(problem, budget=6, initial=designs))


def test_a_margin_is_relative_to_the_nearer_end_of_a_chain():
    problem = PLANE.replace(constraints={"band": "1 <= f <= 2", "zero": "y - 0.5 <= 0"})
    table = problem.evaluate([{"x": 0.9, "y": 0.4}, {"x": 0.0, "y": 0.4}])
    assert relative_margin(problem, "band", table, table) == pytest.approx([0.05, 0])
    assert relative_margin(problem, "zero", table, table) == pytest.approx([1, 1])


def test_an_option_inside_a_constraint_does_not_make_it_an_equality(bowl):
    limits = {"cap": "f <= (4 if finish == 'raw' and g > 0 else 5)", "fit": "f == 1 ± 2%"}
    problem = bowl.replace(constraints=limits)
    table = problem.evaluate([{"x": 0, "finish": "raw"}, {"x": 0, "finish": "fine"}])
    assert relative_margin(problem, "cap", table, table) == pytest.approx([0.75, 0.8])
    assert relative_margin(problem, "fit", table, table).tolist() == [0, 0]
    assert margin_unit(problem, "cap") == margin_unit(problem, "fit") == "kg"


def test_progress_is_judged_by_the_last_quarter(words, tmp_path):
    def run(order):
        designs = [{"x": x, "y": y} for y in order for x in np.linspace(0, 1, 10)]
        return of.optimize(PLANE, "sobol", budget=40, initial=designs)

    assert "no evidence of an optimum" in words(run([0, 0.1, 0.2, 0.3]))
    assert '<li class="is-good"><strong>The search' not in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert "was still improving" in words(run([0.3, 0.2, 0.1, 0]))
    assert "too early to tell" in words(of.optimize(PLANE, "sobol", budget=8))


def test_an_empty_front_says_what_blocks(bowl, words):
    text = words(of.optimize(bowl.replace(constraints={"light": "f <= 0.75"}), "grid"))
    assert "No design meets light. At best, f <= 0.75 is missed by 0.25 kg." in text
    assert "comes closest" in text and "Recommended" not in text
    clash = bowl.replace(constraints={"light": "f <= 1.1", "strong": "g <= 1.1"})
    assert "never all at once" in words(of.optimize(clash, "grid"))


def test_failures_are_grouped_by_message_whatever_their_numbers(words):
    def model(x, y):
        if x > 0.75:
            raise ValueError(f"no mesh at {x:.4f} mm")
        return {"f": x, "g": np.nan if y < 0.25 else y}

    result = of.optimize(
        PLANE.replace(model=model, outputs={}, vectorized=False), "sobol", budget=64
    )
    text = words(result)
    assert text.count("ValueError: no mesh at") == 1
    assert (
        "and similar messages with other numbers 16 " in text and "objective 'g' is NaN 12 " in text
    )
    assert " x 0.7" in text[text.index("no mesh") :]


def test_a_run_in_which_everything_failed_has_a_page(words):
    with pytest.raises(of.ModelError) as stopped:
        of.optimize(PLANE.replace(model=lambda x, y: 1 / 0, outputs={}), "sobol", budget=30)
    text = words(stopped.value.result)
    assert "evaluations failed" in text and "ZeroDivisionError" in text and "not finished" in text
    assert "evaluations failed" in stopped.value.result._repr_html_()


def test_predictions_notes_and_the_source_show(bowl, words):
    paper = of.Paper("Suh, The Principles of Design", assumed=["A guess."], corrected=["A slip."])
    problem = bowl.replace(predicted={"g": 0.05}, notes=["Mind the gap."], paper=paper)
    text = words(of.optimize(problem, "grid"))
    for part in ("predictions", "g ±0.05 MPa", "Mind the gap.", "Suh, The", "A guess.", "A slip."):
        assert part in text


def test_own_figures_are_of_the_recommended_design_and_may_fail(bowl, words):
    tables = {"parts": pd.DataFrame({"part": ["rib"], "size": [2.5], "maker": [pd.NA]})}

    def sketch(problem, design):
        return of.Findings(f"Drawn at {design['x']}.", figures={"a": go.Figure()}, tables=tables)

    def huge(problem, design):
        return of.Findings(figures={"cloud": go.Figure(go.Scatter(x=np.arange(4e5) / 7))})

    analyses = {"sketch": sketch, "huge": huge, "broken": lambda problem, design: 1 / 0}
    analyses["no-figure"] = lambda problem, design: of.Findings(figures={"a": object()})
    result = of.optimize(bowl.replace(analyses=analyses, illustrations=list(analyses)), "grid")
    text = words(result, choice=result.pick(where="x >= 1"))
    assert "Drawn at 1.0." in text and "division by zero" in text and "“cloud” is too large" in text
    assert "Table: parts part size maker rib 2.5" in text and "No figure It could not be" in text


def test_a_slow_model_is_run_only_when_asked(words):
    calls = []

    def model(x, y):
        calls.append(x)
        return {"f": 1 + x, "g": 2 - x + y}

    # Most designs are ruled out without a call, which must not make the model look quick.
    problem = PLANE.replace(model=model, outputs={}, vectorized=False, constraints={"c": "y < 0.1"})
    result = of.optimize(problem.replace(axioms=of.Axioms(threshold=0.2)), "sobol", budget=64)
    result.record["seconds"]["model"] = 0.5 * len(calls)
    calls.clear()
    assert "at about 0.5 s each" in words(result) and not calls
    assert "Design matrix" in words(result, run_model=True) and calls


def test_a_grid_that_kept_only_its_front(bowl, words):
    text = words(of.optimize(bowl, Grid(keep="front")))
    assert "All 202 evaluated" in text and "keep = front" in text and "Convergence" not in text


def test_a_million_evaluations_give_a_small_page_that_says_what_was_thinned(tmp_path, words):
    result = of.optimize(PLANE.replace(constraints={"c": "y <= 0.9"}), "sobol", budget=1_000_000)
    text = words(result)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert "Of 1,000,000 evaluated" in text and "Thinned to" in text
    assert "other feasible designs (at random)" in text


def test_thinning_keeps_the_ends_and_the_named_rows(many_objectives):
    result = of.optimize(many_objectives(6), "sobol", budget=3000)
    shown = rows_to_plot(result, keep=[1234])
    assert len(shown.table) < 1400 and "of the 3,000 designs on the front" in shown.thinned
    assert {1234, *result.front[list(result.problem.objectives)].idxmin()} <= set(shown.rows)


def test_a_front_that_fits_is_not_thinned(many_objectives):
    assert not rows_to_plot(of.optimize(many_objectives(6), "sobol", budget=1000)).thinned


def test_wide_tables_of_long_text_stay_small(tmp_path):
    def model(x, y):
        logs = {f"log{k}": np.array([f"{v}" + "ş<" * 500 for v in x]) for k in range(12)}
        return {"f": x, "g": 1 - x + 0 * y, **logs}

    result = of.optimize(PLANE.replace(model=model, outputs={}), "sobol", budget=1000)
    assert result.report(tmp_path, run_model=False).stat().st_size < 10e6


def test_wrong_arguments(bowl, tmp_path):
    result = of.optimize(bowl, "grid")
    with pytest.raises(of.InputError, match="give a path"):
        result.report()
    with pytest.raises(of.InputError, match="another run"):
        result.report(tmp_path, choice=of.optimize(PLANE, "sobol", budget=8).pick())
    (tmp_path / "file").touch()
    with pytest.raises(of.InputError, match="cannot write"):
        result.report(tmp_path / "file" / "report.html")


def test_a_run_that_was_told_its_results_has_a_page(words):
    problem = PLANE.replace(outputs={}, returns=["f", "g"], baselines={"old": {"x": 2, "y": 2}})
    with of.AskTell(problem, "sobol", budget=4) as search:
        while not search.done:
            designs = search.ask()
            search.tell(designs.assign(f=designs["x"], g=1 - designs["x"]))
        text = words(search.result())
    assert "holds only data" not in text and "no comparison with the baseline old" in text


def test_the_summary_and_the_page_count_an_external_programs_failures_alike(tmp_path):
    script = "import sys; x = {{ x }}; sys.exit(f'pivot {x}' if x > 0 else 'no licence')"
    solver = of.Command(
        [sys.executable, "-c", script], read={"h": "out.json"}, work_folder=tmp_path
    )
    x = of.Discrete("x", [0, 0.5, 1])
    with pytest.raises(of.ModelError) as ended:
        of.optimize(of.Problem("p", solver, variables=[x], minimize="h"), "grid")
    assert [group.count for group in failure_groups(ended.value.result)] == [2, 1]
    assert "commonest failure (2 of them)" in ended.value.result.summary()
