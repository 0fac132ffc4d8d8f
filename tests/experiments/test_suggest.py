from itertools import product

import numpy as np
import pandas as pd
import pytest
from typer import Typer
from typer.testing import CliRunner

import optfw as of
from optfw.cli.suggest import command

STUDY = """
minimize = ["near", "far"]
[model]
table = "{table}"
[variables]
a = {{ low = 0, high = 1, unit = "mm" }}
b = {{ low = 0, high = 1 }}
"""
SQUARE = [of.Real("a", 0, 1), of.Real("b", 0, 1)]


def measure(table):
    """The front of these two is the line b = 0.5, from a = 0.2 to 0.8."""
    a, b = table.iloc[:, 0], table.iloc[:, 1]
    return table.assign(near=(a - 0.2) ** 2 + (b - 0.5) ** 2, far=(a - 0.8) ** 2 + (b - 0.5) ** 2)


def problem_of(table, **options):
    return of.table_problem(table, **{"variables": SQUARE, "minimize": ["near", "far"], **options})


@pytest.fixture
def measured():
    return measure(pd.DataFrame(product([0, 0.3, 0.7, 1], repeat=2), columns=["a", "b"]))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_from_no_table_through_two_rounds(tmp_path, suffix):
    study = tmp_path / "study.toml"
    study.write_text(STUDY.format(table=f"trials.{suffix}"))
    with pytest.raises(of.InputError, match="no such file; `optfw suggest`"):
        of.load_study(study).run(budget=10, out=tmp_path / "run")
    assert not (tmp_path / "run" / "run.json").exists()

    app = Typer()
    app.command()(command)
    for name, words in (("trials", "space-filling plan of 8"), ("trials.round-2", "improve")):
        before = {path: path.read_bytes() for path in tmp_path.glob("trials.*")}
        assert words in CliRunner().invoke(app, [str(study)], catch_exceptions=False).stderr
        assert all(path.read_bytes() == content for path, content in before.items())
        path = tmp_path / f"{name}.{suffix}"
        sheet = pd.read_csv(path) if suffix == "csv" else pd.read_excel(path, engine="openpyxl")
        assert list(sheet) == ["a (mm)", "b", "near", "far"]
        getattr(measure(sheet), "to_csv" if suffix == "csv" else "to_excel")(path, index=False)
    report = of.analyze(of.load_study(study).problem, "fit")
    assert report["fits"]["trials"].tolist() == [12, 12]


def test_a_first_plan_is_a_latin_hypercube_that_reaches_the_bounds(tmp_path):
    variables = [*SQUARE, of.Choice("tool", ["p", "q"])]
    plan = of.suggest(problem_of(tmp_path / "new.csv", variables=variables), 6)
    assert sorted(plan["a"]) == sorted(plan["b"]) == [0, 0.2, 0.4, 0.6, 0.8, 1]
    assert plan["tool"].value_counts().tolist() == [3, 3]
    assert plan[["near", "far"]].isna().all(axis=None)
    assert not list(tmp_path.iterdir())


def test_a_factorial_plan_leaves_out_what_is_tested_or_forbidden(measured):
    problem = problem_of(measured[:1], constraints={"room": "a + b <= 1.6"})
    plan = of.suggest(problem, plan="factorial")
    expected = set(product([0, 0.5, 1], repeat=2)) - {(0, 0), (1, 1)}
    assert sorted(zip(plan.a, plan.b, strict=True)) == sorted(expected)


def test_improving_trials_lie_along_the_true_front(measured):
    plan = of.suggest(problem_of(measured))
    assert plan["b"].tolist() == pytest.approx([0.5] * 4, abs=0.06)
    assert plan["a"].between(0.15, 0.85).all()
    assert np.diff(sorted(plan["a"])).min() > 0.05
    assert plan["predicted.near"].tolist() == pytest.approx(measure(plan)["near"].tolist())
    assert (plan["chance"] > 0.8).all()
    pd.testing.assert_frame_equal(plan, of.suggest(problem_of(measured)))


def test_with_no_feasible_trial_it_heads_for_the_feasible_region(measured):
    plan = of.suggest(problem_of(measured, constraints={"close": "near <= 0.01"}), 2)
    assert (measure(plan)["near"] <= 0.01).all()


def test_it_explores_declared_ranges_that_the_search_may_not_enter(measured):
    problem = problem_of(measure(measured.assign(a=measured.a * 0.4)))
    assert problem.variables[0].high == 0.4
    assert of.suggest(problem)["a"].max() > 0.5


def test_planned_trials_are_not_suggested_again(tmp_path):
    variables = [of.Discrete("a", [1, 2, 3]), of.Choice("b", ["=p", "q"])]
    path = tmp_path / "trials.csv"
    first = of.suggest(problem_of(path, variables=variables), 4, out=True)
    second = of.suggest(problem_of(path, variables=variables), 4, out=True)
    assert len(pd.concat([first, second]).drop_duplicates(["a", "b"])) == 6
    assert "Only 2 untried" in second.attrs["notes"][0]
    assert "'=p" in path.read_text()
    with pytest.raises(of.InputError, match="no trial left"):
        of.suggest(problem_of(path, variables=variables))


def test_a_sheet_repeats_the_columns_of_a_european_table(measured, tmp_path):
    path = tmp_path / "trials.csv"
    measured.rename(columns={"a": "A (mm)"}).to_csv(path, sep=";", decimal=",", index_label="Run")
    sheet = of.suggest(problem_of(path), plan="space-filling", out=True).attrs["sheet"]
    assert sheet.name == "trials.round-2.xlsx"
    assert list(pd.read_excel(sheet, engine="openpyxl")) == ["Run", "A (mm)", "b", "near", "far"]


def test_a_stated_decimal_comma_and_sheet_name_read_back(tmp_path):
    for name, option in (("a.csv", {"decimal": ","}), ("b.xlsx", {"sheet": "Trials"})):
        plan = of.suggest(problem_of(tmp_path / name, **option), out=True)
        planned = problem_of(tmp_path / name, **option).model.trials.planned
        assert planned["a"].tolist() == plan["a"].tolist()


def test_no_file_is_overwritten_or_left_empty(tmp_path):
    problem, path = problem_of(tmp_path / "new.csv"), tmp_path / "filled.csv"
    path.write_text("my results")
    with pytest.raises(of.InputError, match="never overwritten"):
        of.suggest(problem, out=path)
    with pytest.raises(of.InputError, match="written as"):
        of.suggest(problem, out=tmp_path / "sheet.pdf")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my results"]


def test_a_paper_takes_its_sheet_back_as_a_parameter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = of.suggest("fsw-6063", 2, out=True)
    assert "parameter trials_file" in plan.attrs["notes"][-1]
    path = tmp_path / "fsw-6063-trials.csv"
    pd.read_csv(path).fillna(20).to_csv(path, index=False)
    report = of.analyze(of.get_problem("fsw-6063", trials_file=path), "fit")
    assert report["fits"]["trials"].tolist() == [8, 6]


def test_any_problem_gets_a_plan():
    problem = of.Problem("p", lambda a, b: {"y": a * b}, variables=SQUARE, minimize="y")
    assert list(of.suggest(problem, levels=2)) == ["a", "b", "y"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plan": "factoral"}, "did you mean 'factorial'"),
        ({"plan": "improve"}, "too few results"),
        ({"count": 0}, "at least 1"),
        ({"count": 1001}, "at most 1,000"),
        ({"levels": 40}, "1,600 trials"),
        ({"levels": 10**12}, "at most 1,000"),
        ({"plan": "factorial", "count": 4}, "leave out count"),
        ({"plan": "space-filling", "levels": 2}, "for a factorial plan"),
    ],
)
def test_wrong_calls(tmp_path, options, message):
    with pytest.raises(of.InputError, match=message):
        of.suggest(problem_of(tmp_path / "new.csv"), **options)


def test_without_results_every_factor_needs_a_range(tmp_path):
    with pytest.raises(of.InputError, match=r"no such file.*range or values of b"):
        problem_of(tmp_path / "new.csv", factors=["a", "b"], variables=SQUARE[:1])
