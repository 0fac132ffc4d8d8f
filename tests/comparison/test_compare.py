import json
import math
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.drivers import Driver, Search

LINE = of.Problem(
    "line",
    variables=[of.Real("x", 0, 1), of.Real("waste", 0, 1)],
    outputs={"cost": "10 + 10 * x + waste", "gain": "x"},
    minimize="cost",
    maximize="gain",
    constraints={"tidy": "waste <= 0.5"},
    baselines={"known": {"x": 0.5, "waste": 0}},
)
TIMES = ["driver_seconds", "model_seconds"]


@dataclass(frozen=True)
class Wasteful(Driver):
    """Random designs with one amount of waste, so that its quality is known beforehand."""

    name = "wasteful"
    waste: float = 0.0

    def start(self, task):
        waste = self.waste

        class Drawing(Search):
            batch_size = 10

            def ask(self, n):
                return np.column_stack([task.rng.random(n), np.full(n, waste)])

            def tell(self, batch):
                pass

        return Drawing()


DRIVERS = {"lean": Wasteful(0), "fat": Wasteful(0.5), "never": Wasteful(0.9)}


@pytest.fixture(scope="module")
def comparison():
    return of.compare(LINE, DRIVERS, budget=60, seeds=5)


def test_the_better_driver_wins(comparison):
    assert comparison.summary["rank"].tolist() == [1, 2, 3]
    assert comparison.tests["verdict"].eq("different").all()
    assert comparison.tests["p_holm"].tolist() == pytest.approx([3 * 2 / 252] * 3)
    assert "line: lean is better than fat (p = 0.024) and never" in comparison.verdict


def test_a_run_with_nothing_feasible_scores_worst_and_stays(comparison):
    never = comparison.runs.query("driver == 'never'")
    assert len(never) == 5 and never["gap"].eq(1).all()
    assert np.isinf(never[["igd_plus", "epsilon", "first_feasible"]]).all(axis=None)
    assert "Nothing was feasible in 5 of 5 runs of never" in comparison.verdict


def test_a_runs_hypervolume_follows_from_the_stated_scales(comparison):
    front = of.optimize(LINE, Wasteful(0.5), budget=60, seed=3, initial=[]).front
    scales = comparison.scales.set_index("objective")
    scaled = (front[["cost", "gain"]] - scales["zero"]) / (scales["one"] - scales["zero"])
    widths = np.diff(np.minimum(scaled["cost"], 1.1), append=1.1)
    ours = comparison.runs.set_index(["driver", "seed"]).loc["fat", 3]
    assert ours["hypervolume"] == pytest.approx(widths @ (1.1 - scaled["gain"]))
    assert scales.at["gain", "reference"] < scales.at["gain", "one"] < scales.at["gain", "zero"]


def test_curves_rise_to_the_summary(comparison):
    for driver, curve in comparison.curves.groupby("driver"):
        assert curve["hypervolume"].is_monotonic_increasing
        assert (curve["gap_q1"] <= curve["gap"]).all() and (curve["gap"] <= curve["gap_q3"]).all()
        summary = comparison.summary.set_index("driver").loc[driver]
        ends = ["gap", "gap_q1", "gap_q3"]
        assert curve[ends].iloc[-1].tolist() == pytest.approx(summary[ends].tolist())


def test_attainment_is_in_the_users_units_and_signs(comparison):
    best = comparison.attainment.query("driver == 'fat' and surface == 'best'")
    assert best["x"].tolist() == pytest.approx((10.5 + 10 * best["y"]).tolist())
    assert "never" not in set(comparison.attainment["driver"])


def test_the_verdict_claims_no_more_than_the_seeds_show():
    twins = {"one": Wasteful(), "other": Wasteful()}
    assert "no detectable difference" in of.compare(LINE, twins, budget=10, seeds=4).verdict
    few = of.compare({"a": LINE, "b": LINE}, DRIVERS, budget=30, seeds=2)
    assert "too few seeds" in few.verdict and "too few problems" in few.verdict
    assert "better" not in few.verdict
    assert few.ranks["mean_rank"].tolist() == [1, 2, 3]


def test_runs_beyond_the_reference_point_are_still_ranked():
    far = pd.DataFrame({"cost": [1.0, 2.0], "gain": [5.0, 6.0]})
    drivers = {"fat": Wasteful(0.5), "never": Wasteful(0.9)}
    comparison = of.compare(LINE, drivers, budget=10, seeds=4, reference={"line": far})
    assert comparison.runs["hypervolume"].eq(0).all()
    assert "fat is better than never" in comparison.verdict


@pytest.mark.parametrize(
    "changes",
    [{"maximize": []}, {"minimize": ["cost", "waste"]}, {"constraints": {"no": "waste >= 2"}}],
    ids=["one objective", "three", "nothing feasible"],
)
def test_any_problem_gives_every_table_and_a_page(changes, tmp_path):
    comparison = of.compare(LINE.replace(**changes), DRIVERS, budget=20, seeds=2, out=tmp_path)
    assert not comparison.runs.isna().any(axis=None)
    assert {f"{name}.csv" for name in comparison.tables} <= {f.name for f in tmp_path.iterdir()}
    assert "Method" in comparison.report().read_text(encoding="utf-8")


def test_the_page_gives_a_lone_objective_in_its_own_unit(tmp_path):
    problem = LINE.replace(minimize=[], units={"gain": "dB"})
    best = of.optimize(problem, Wasteful(), budget=10, initial=[]).front["gain"].iloc[0]
    beyond = {"line": pd.DataFrame({"gain": [2.0]})}
    comparison = of.compare(problem, [Wasteful()], budget=10, seeds=1, reference=beyond)
    assert f"<td>{best:.5g} dB</td>" in comparison.report(tmp_path).read_text(encoding="utf-8")


def test_time_in_the_model_is_kept_apart():
    def slow(x, waste):
        time.sleep(0.01)
        return {"cost": x + waste, "gain": x}

    problem = LINE.replace(model=slow, outputs={}, vectorized=False)
    runs = of.compare(problem, [Wasteful()], budget=5, seeds=1).runs
    assert runs.at[0, "model_seconds"] >= 0.05 and runs.at[0, "driver_seconds"] > 0


def test_a_robust_problem_is_counted_in_model_calls():
    robust = LINE.replace(tolerances={"waste": 0.01}, robust=True)
    run = of.compare(robust, [Wasteful()], budget=30, seeds=1).runs.iloc[0]
    assert (run["evaluations"], run["first_feasible"]) == (10, 3)


def test_workers_give_the_same_numbers():
    here, there = (of.compare(LINE, ["sobol"], budget=20, seeds=2, workers=n) for n in (None, 2))
    pd.testing.assert_frame_equal(here.runs.drop(columns=TIMES), there.runs.drop(columns=TIMES))


def test_an_interrupted_comparison_resumes_without_repeating_an_evaluation(tmp_path):
    log = tmp_path / "calls"

    def model(x, waste):
        with open(log, "a") as file:
            file.write(".")
        if log.stat().st_size == 16:
            raise KeyboardInterrupt
        return {"cost": x + waste, "gain": x}

    problem = LINE.replace(model=model, outputs={}, vectorized=False)
    arguments = {"drivers": [Wasteful(), Wasteful(0.2)], "budget": 10, "seeds": 2}
    with pytest.raises(KeyboardInterrupt):
        of.compare(problem, **arguments, out=tmp_path / "out")
    resumed = of.compare(problem, **arguments, out=tmp_path / "out")
    assert log.stat().st_size == 41 + 1  # and the check of the model
    assert resumed.drivers == ["wasteful(waste=0.0)", "wasteful(waste=0.2)"]
    pd.testing.assert_frame_equal(resumed.runs, of.compare(tmp_path / "out").runs)
    unbroken = of.compare(problem, **arguments).runs
    pd.testing.assert_frame_equal(resumed.runs.drop(columns=TIMES), unbroken.drop(columns=TIMES))


def test_a_larger_budget_equals_a_fresh_comparison(tmp_path):
    drivers = [Wasteful(), "grid"]
    of.compare(LINE, drivers, budget=9, seeds=1, out=tmp_path)
    extended, fresh = (
        of.compare(LINE, drivers, budget=25, seeds=1, out=o) for o in (tmp_path, None)
    )
    pd.testing.assert_frame_equal(extended.runs.drop(columns=TIMES), fresh.runs.drop(columns=TIMES))


def test_stored_runs_are_cut_to_an_equal_budget(tmp_path):
    of.optimize(LINE, Wasteful(), budget=80, initial=[], out=tmp_path / "long")
    comparison = of.compare([tmp_path / "long", of.optimize(LINE, "sobol", budget=20)])
    assert comparison.runs["evaluations"].tolist() == [20, 20]
    assert comparison.runs.at[0, "front"] == 20
    assert "Budgets differed" in comparison.verdict
    assert "did not all start from the same designs" in comparison.verdict


def test_stored_runs_must_be_independent_runs_of_one_problem():
    run = of.optimize(LINE, "sobol", budget=8)
    changed = of.optimize(LINE.replace(constraints={"tidy": "waste <= 0.6"}), "sobol", budget=8)
    with pytest.raises(of.InputError, match=r"different problems.*constraint 'tidy'"):
        of.compare([run, changed])
    with pytest.raises(of.InputError, match="both sobol with seed 0"):
        of.compare([run, run])
    with pytest.raises(of.InputError, match="fewer than the budget"):
        of.compare([run], budget=9)


@pytest.mark.parametrize("workers", [None, 1])
def test_a_model_that_always_raises_stops_the_comparison(workers):
    def broken(x, waste):
        raise RuntimeError("no licence")

    problem = LINE.replace(model=broken, outputs={})
    with pytest.raises(of.ModelError, match=r"(?s)test_compare\.py.*no licence"):
        of.compare(problem, ["grid"], budget=30, seeds=2, workers=workers)


def test_a_damaged_comparison_is_named(tmp_path):
    (tmp_path / "comparison.json").write_text(json.dumps({"format_version": 1}))
    with pytest.raises(of.InputError, match=r"cannot read .*comparison\.json"):
        of.compare(tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drivers": ["sobol", "nsga"]}, "did you mean 'nsga"),
        ({"drivers": ["sobol", "sobol"]}, "listed twice"),
        ({"drivers": {"a b": "sobol", "A-b": "grid"}}, "share the folder"),
        ({"drivers": []}, "no drivers"),
        ({"drivers": None, "seeds": None}, "name the drivers"),
        ({"budget": None}, "needs a budget"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": 10**12}, "1,000 seeds"),
        ({"seeds": [0, 1, 0]}, "seed 0 is listed twice"),
        ({"reference": {"lime": None}}, "did you mean 'line'"),
        ({"reference": {"line": pd.DataFrame({"cost": [1], "gain": [math.nan]})}}, "finite"),
    ],
)
def test_wrong_input_is_refused_before_any_run(changes, message, tmp_path):
    arguments = {"drivers": ["sobol"], "budget": 10, "seeds": 2, "out": tmp_path / "out"}
    with pytest.raises(of.InputError, match=message):
        of.compare(LINE, **arguments | changes)
    assert not (tmp_path / "out").exists()


def test_plots_and_the_notebook_display(comparison):
    curve = comparison.curves.query("driver == 'fat'")
    line = next(trace for trace in comparison.plot().data if trace.name == "fat")
    assert line.y == pytest.approx(100 * curve["gap"].to_numpy())
    assert comparison.plot(kind="attainment").layout.yaxis.title.text == "gain"
    box = comparison.plot(kind="runs").data[1]
    assert box.q1[0] == pytest.approx(100 * comparison.summary.at[1, "gap_q1"])
    assert "lean is better" in comparison._repr_html_()
