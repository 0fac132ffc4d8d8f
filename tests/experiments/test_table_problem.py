import pickle
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optfw as of

STUDIES = Path(__file__).parents[2] / "studies"
GOALS = {"factors": ["speed", "feed"], "minimize": ["roughness"], "maximize": ["rate"]}


@pytest.fixture
def trials():
    table = pd.DataFrame(product([100, 200, 300], [0.1, 0.2, 0.3]), columns=["speed", "feed"])
    return table.eval("roughness = 30 * feed**2 + speed / 200").eval("rate = speed * feed")


def test_a_file_gives_a_front_labelled_as_predicted(trials, tmp_path):
    trials.to_csv(tmp_path / "trials.csv", index=False)
    problem = pickle.loads(pickle.dumps(of.table_problem(tmp_path / "trials.csv", **GOALS)))
    front = of.optimize(problem, "sobol", budget=64).front
    assert problem.name == "trials"
    assert problem.variables == (of.Real("speed", 100, 300), of.Real("feed", 0.1, 0.3))
    assert problem.predicted.keys() == {"roughness", "rate"}
    assert front["rate"].tolist() == pytest.approx((front.speed * front.feed).tolist())
    assert not problem.constraints


def test_the_fingerprint_follows_the_data_and_the_fit_but_not_the_saving(trials, tmp_path):
    def fingerprint(table, **options):
        return of.table_problem(table, **GOALS, **options).model.fingerprint()

    path = tmp_path / "saved.csv"
    trials.rename(columns=str.upper).to_csv(path, sep=";", decimal=",", encoding="utf-16")
    assert fingerprint(path) == fingerprint(trials)
    assert fingerprint(trials[1:])["table data"] != fingerprint(trials)["table data"]
    assert fingerprint(trials, fit="linear") != fingerprint(trials)


def test_an_empty_cell_costs_only_its_own_response(trials):
    trials.loc[4, "rate"] = np.nan
    report = of.analyze(of.table_problem(trials, **GOALS), "fit")
    assert report["fits"]["trials"].tolist() == [9, 8]


def test_a_response_measured_on_part_of_the_range_is_warned_of(trials):
    trials.loc[trials.speed == 300, "rate"] = np.nan
    assert (
        "rate was measured only for speed from 100 to 200"
        in of.table_problem(trials, **GOALS).notes[-1]
    )


def test_the_search_stays_among_the_trials(trials):
    triangle = trials[trials.speed / 100 + trials.feed * 10 < 4.01]
    problem = of.table_problem(triangle, **GOALS)
    front = of.optimize(problem, "sobol", budget=256).front
    assert (front.speed / 100 + front.feed * 10).max() == pytest.approx(4, abs=1e-6)
    corner = {"speed": 300, "feed": 0.3}
    assert problem.evaluate(corner)["extrapolation"] == pytest.approx(0.5**0.5)
    assert of.table_problem(triangle, **GOALS, region="box").evaluate(corner)["feasible"]
    beyond = problem.evaluate({"speed": 301, "feed": 0.1})
    assert beyond["error"] == "speed = 301 is outside the tested region, 100 to 300"


@pytest.mark.parametrize("factors", [2, 5, 8])
def test_every_trial_is_inside_and_a_far_corner_is_not(factors):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, factors))).add_prefix("x")
    problem = of.table_problem(
        table.eval("y = x0"), factors=list(table), minimize="y", fit="linear"
    )
    assert problem.evaluate(table)["feasible"].all()
    assert not problem.evaluate(table.max().to_dict())["feasible"]


def test_a_level_keeps_to_its_own_ranges(trials):
    table = pd.concat([trials.assign(tool="a"), trials[trials.speed < 300].assign(tool="b")])
    problem = of.table_problem(table, **GOALS | {"factors": ["speed", "feed", "tool"]})
    designs = [{"speed": 250, "feed": 0.2, "tool": tool} for tool in "ab"]
    assert problem.evaluate(designs)["feasible"].tolist() == [True, False]


def test_factors_that_moved_together_stay_in_step():
    table = pd.DataFrame({"a": np.arange(6.0)}).eval("b = 2 * a").eval("y = a**2")
    problem = of.table_problem(table, factors=["a", "b"], minimize="y")
    assert problem.evaluate([{"a": 1.5, "b": 3}, {"a": 1.5, "b": 6}])["feasible"].tolist() == [
        True,
        False,
    ]
    assert "varied together" in problem.notes[0]


def test_declared_variables_are_narrowed_to_what_was_tested(trials):
    variables = [of.Integer("speed", 150, 500), of.Discrete("feed", [0.05, 0.15, 0.3])]
    problem = of.table_problem(trials, **GOALS, variables=variables)
    assert problem.variables == (of.Integer("speed", 150, 300), of.Discrete("feed", [0.15, 0.3]))
    assert "speed to what was tested: 150 to 300" in problem.notes[0]
    stepped = of.table_problem(trials, **GOALS, stepped=["speed"])
    assert stepped.variables[0] == of.Discrete("speed", [100, 200, 300])


def test_a_variable_that_only_a_formula_reads_needs_no_column(trials):
    goals = GOALS | {"maximize": "volume", "outputs": {"volume": "rate * passes"}}
    problem = of.table_problem(trials, **goals, variables=[of.Integer("passes", 1, 3)])
    assert problem.evaluate({"speed": 200, "feed": 0.2, "passes": 3})["volume"] == pytest.approx(
        120
    )


def test_a_look_up_offers_the_tested_settings_alone(trials):
    repeat = trials[:1].assign(roughness=1.0)
    problem = of.table_problem(pd.concat([trials[:8], repeat]), **GOALS, fit="lookup")
    evaluations = of.optimize(problem, "grid").evaluations.set_index(["speed", "feed"])
    assert evaluations["feasible"].sum() == 8
    assert evaluations.loc[(300, 0.3), "status"] == "ok"
    assert evaluations.loc[(100, 0.1), "roughness"] == pytest.approx(0.9)
    assert not problem.predicted
    assert set(of.analyze(problem, "fit")["fits"]["loo_error"]) == {"not available"}


def test_tables_are_joined_in_one_unit_and_a_copied_row_counts_once(trials):
    first = trials[:6].rename(columns={"speed": "Speed (m/min)"})
    second = trials[5:].eval("speed = speed * 100").rename(columns={"speed": "speed [cm/min]"})
    problem = of.table_problem([first, second], **GOALS)
    assert problem.variables[0] == of.Real("speed", 100, 300, unit="m/min")
    assert problem.model.fingerprint() == of.table_problem(trials, **GOALS).model.fingerprint()


def test_unnamed_factors_are_the_columns_before_the_responses():
    problem = of.table_problem(STUDIES / "trials.csv", minimize=["Roughness (µm)", "wear"])
    assert [variable.name for variable in problem.variables] == ["speed", "feed", "insert"]
    assert "taken to be speed, feed, insert" in problem.notes[0]
    assert problem.units["roughness"] == "µm"


def test_the_example_recovers_the_formula_behind_its_data():
    problem = of.load_study(STUDIES / "trials.toml").problem
    predicted = problem.evaluate({"speed": 210, "feed": 0.15, "insert": "cermet"})["roughness"]
    assert predicted == pytest.approx(
        32 * 0.15**2 + 110 / 210 - 0.3, abs=problem.predicted["roughness"]
    )


def test_a_level_met_once_is_queried(trials):
    table = trials.assign(tool=["carbide"] * 8 + ["carbid"])
    problem = of.table_problem(table, **GOALS | {"factors": ["speed", "feed", "tool"]})
    assert "is that 'carbide' misspelt" in problem.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"minimize": ["roughnes"]}, "did you mean 'roughness'"),
        ({"constraints": {"c": "rat <= 3"}}, "did you mean 'rate'"),
        ({"factors": ["sped", "feed"]}, "did you mean 'speed'"),
        ({"factors": ["feed", "feed"]}, "twice"),
        ({"stepped": ["fed"]}, "did you mean 'feed'"),
        ({"regoin": "box"}, "did you mean 'region'"),
        ({"region": "ball"}, "unknown region"),
        ({"minimize": [], "maximize": []}, "no objective"),
        ({"variables": [of.Real("speed", 400, 500)]}, "no trial reaches .* speed, 400 to 500"),
    ],
)
def test_wrong_calls(trials, change, message):
    with pytest.raises(of.InputError, match=message):
        of.table_problem(trials, **GOALS | change)


@pytest.mark.parametrize(
    ("cell", "column", "message"),
    [
        (None, "feed", "setting is missing"),
        ("O.2", "feed", "not a number"),
        ("?", "rate", "not a number"),
    ],
)
def test_a_bad_cell_is_named(trials, cell, column, message):
    table = trials.astype(object)
    table.loc[2, column] = cell
    with pytest.raises(of.InputError, match=f"row 4, column .*{column}.*{message}"):
        of.table_problem(table, **GOALS)


def test_a_round_never_stands_in_for_its_table(trials, tmp_path):
    trials.to_csv(tmp_path / "trials.csv", index=False)
    with pytest.raises(of.InputError, match=r"no such file \(did you mean trials\.csv"):
        of.table_problem(tmp_path / "trails.csv", **GOALS)
    trials.to_csv(tmp_path / "trials.round-2.csv", index=False)
    with pytest.raises(of.InputError, match=r"no such file.*round-2\.csv continues it"):
        of.table_problem(tmp_path / "trials.xlsx", **GOALS)
    with pytest.raises(of.InputError, match=r"trials\.csv: unknown column 'rat'.*'rate'"):
        of.table_problem(tmp_path / "trials.csv", **{**GOALS, "maximize": ["rat"]})


def test_baselines_are_named_as_trials_by_their_row_in_the_file(trials, tmp_path):
    trials.to_csv(tmp_path / "trials.csv", index=False)
    problem = of.table_problem(tmp_path / "trials.csv", factors=["speed", "feed"], maximize="rate")
    assert dict(problem.baselines) == {"trial 10": {"speed": 300, "feed": 0.3}}
