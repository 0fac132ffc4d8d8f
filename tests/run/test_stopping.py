import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfw as of
from optfw.drivers import Grid
from optfw.run.stopping.patience import Patience


class Bowl:
    """Counts its calls, and can be slow or be interrupted."""

    def __init__(self, interrupt_at=None, seconds=0.0):
        self.calls, self.interrupt_at, self.seconds = [], interrupt_at, seconds

    def __call__(self, x, y):
        if len(self.calls) == self.interrupt_at:
            raise KeyboardInterrupt
        self.calls.append(np.size(x))
        time.sleep(self.seconds * np.size(x))
        return {"f": 1 + (x - 0.3) ** 2 + (y - 0.6) ** 2, "g": x + y}

    def fingerprint(self):
        return {"bowl": "1"}


def bowl(model=None, **changes):
    variables = [of.Real("x", 0, 1), of.Real("y", 0, 1)]
    stated = {"minimize": "f", "constraints": {"sum": "g >= 0.5"}, "units": {"f": "kg"}}
    return of.Problem("bowl", model or Bowl(), variables=variables, **stated | changes)


RULES = [{"stop_when": "f <= 1005 gram"}, {"patience": 21}]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("search", [{"driver": "sobol"}, {"driver": "evolve", "batch_size": 6}])
def test_the_rows_are_the_same_on_any_workers_and_after_an_interruption(tmp_path, rule, search):
    call, model = {"budget": 3000, **rule, **search}, Bowl()
    alone = of.optimize(bowl(model), **call)
    count = len(alone.evaluations)
    assert len(model.calls) == count < 3000
    assert f"ended by {next(iter(rule))}" in alone.summary()
    with ThreadPoolExecutor(20) as threads:
        many = of.optimize(bowl(model := Bowl()), scheduler=threads, **call)
    assert len(model.calls) == count
    pd.testing.assert_frame_equal(many.evaluations, alone.evaluations)
    for at in (count // 2, count - 1):
        with pytest.raises(of.Interrupted):
            of.optimize(bowl(Bowl(at)), out=tmp_path / str(at), **call)
        resumed = of.optimize(bowl(), out=tmp_path / str(at), **call)
        pd.testing.assert_frame_equal(resumed.evaluations, alone.evaluations)


def test_a_stopped_run_stays_stopped_until_its_rule_changes(tmp_path):
    call = {"driver": "sobol", "budget": 200, "out": tmp_path, "same_model": True}
    first = of.optimize(bowl(), stop_when="x < 0.3 and y < 0.5", **call)
    table = first.evaluations
    row = table.query("feasible and x < 0.3 and y < 0.5").index[0]
    assert first.record["stopped_by"]["row"] == row
    assert row < len(table) <= row + 8
    for budget in (200, 300, 100):
        call["budget"] = budget
        again = of.optimize(bowl(Bowl(0)), stop_when="x < 0.3 and y < 0.5", **call)
        assert "stop_when" in again.summary()
    whole = of.optimize(bowl(), **call)
    assert "ended by" not in of.load(tmp_path).summary()
    assert whole.evaluations.equals(of.optimize(bowl(), "sobol", budget=100).evaluations)


def test_an_infeasible_design_neither_meets_the_goal_nor_starts_the_patience():
    never = bowl(constraints={"sum": "g >= 3"})
    result = of.optimize(never, "sobol", budget=60, stop_when="f < 9", patience=5)
    assert len(result.evaluations) == 60


@pytest.mark.parametrize("workers", [None, 3])
@pytest.mark.parametrize("manner", ["rounds", "asynchronous", "vectorized"])
def test_max_time_loses_nothing_and_the_same_call_goes_on(tmp_path, workers, manner):
    model, counts = Bowl(seconds=0.01), []
    problem = bowl(model, vectorized=manner == "vectorized")
    call = {"budget": 1000, "max_time": "100 ms", "asynchronous": manner == "asynchronous"}
    for _ in range(2):
        with ThreadPoolExecutor(3) as threads:
            where = {"scheduler": workers and threads, "out": tmp_path, "same_model": True}
            result = of.optimize(problem, "sobol", **call, **where)
        assert "max_time" in result.summary()
        counts.append(len(of.load(tmp_path).evaluations))
    assert 0 < counts[0] < counts[1] == sum(model.calls) < 150


@pytest.mark.parametrize("rule", RULES)
def test_an_asynchronous_run_waits_for_its_workers(rule):
    with ThreadPoolExecutor(4) as threads:
        where = {"scheduler": threads, "asynchronous": True}
        result = of.optimize(bowl(model := Bowl()), "sobol", budget=3000, **where, **rule)
    assert len(result.evaluations) == len(model.calls) < 3000
    assert result.record["stopped_by"]["rule"] in rule


@pytest.mark.parametrize("rule", [*RULES, {"max_time": 1e-6}])
def test_a_large_grid_stops_and_goes_on(tmp_path, rule):
    problem, grid = bowl(vectorized=True), Grid(levels=1001, keep="front")
    part = of.optimize(problem, grid, out=tmp_path, **rule)
    assert 0 < part.record["counts"]["evaluations"] < 1001**2
    assert of.load(tmp_path).record["counts"] == part.record["counts"]
    whole = of.optimize(problem, grid, out=tmp_path)
    assert whole.record["counts"] == of.optimize(problem, grid).record["counts"]
    assert whole.front["f"].tolist() == [1.0]


def test_reused_rows_meet_a_goal_but_use_no_patience():
    first = of.optimize(bowl(), "sobol", budget=100)
    call = {"driver": "sobol", "budget": 100, "reuse": first, "same_model": True, "seed": 1}
    assert len(of.optimize(bowl(), stop_when="f < 1.1", **call).evaluations) == 100
    assert 120 <= len(of.optimize(bowl(), patience=20, **call).evaluations) < 200


@pytest.mark.parametrize(
    ("rule", "word"),
    [
        ({"max_time": "3 kg"}, "max_time"),
        ({"max_time": 0}, "positive"),
        ({"max_time": True}, "positive"),
        ({"patience": 0}, "patience"),
        ({"stop_when": "f + 1"}, "formula"),
        ({"stop_when": "ff < 1"}, "'f'"),
        ({"stop_when": 5}, "condition"),
    ],
)
def test_a_wrong_rule_is_refused_before_any_evaluation(rule, word):
    with pytest.raises(of.InputError, match=word):
        of.optimize(bowl(Bowl(0), returns=["f", "g"]), "sobol", **rule)


def test_a_misspelt_output_is_found_by_the_first_results_and_noise_is_refused():
    with pytest.raises(of.InputError, match="'f'") as refusal:
        of.optimize(bowl(), "sobol", budget=100, stop_when="ff < 1")
    assert len(refusal.value.result.evaluations) == 8
    with pytest.raises(of.InputError, match="noisy"):
        of.optimize(bowl(noisy=True), patience=10)


@pytest.mark.parametrize(
    ("values", "over"),
    [
        ([5, 4, 4, 4], True),
        ([5, 4, 4, 3.9], False),
        ([5, 4, 4, 4 - 1e-9], True),
        ([1e6 + 2, 1e6 + 1, 1e6 + 1, 1e6], False),
    ],
)
def test_what_counts_as_gain(values, over):
    patience = Patience(2, 1, any_gain=False)
    patience.see(np.arange(4), np.array(values, dtype=float)[:, None])
    assert patience.is_over(4) == over


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(1, 3), st.integers(1, 39))
def test_patience_does_not_depend_on_the_pieces(seed, objectives, split):
    points, places = np.random.default_rng(seed).random((40, objectives)), np.arange(40)
    whole, parts = Patience(6, objectives, False), Patience(6, objectives, False)
    whole.see(places, points)
    parts.see(places[:split], points[:split])
    parts.is_over(split)
    parts.see(places[split:], points[split:])
    assert whole.is_over(40) == parts.is_over(40)


def test_the_progress_line_shows_the_gain_and_the_time_left(capsys):
    best = of.optimize(bowl(minimize=(), maximize="f"), "sobol", budget=30, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert "left" in lines[0]
    assert f"best f {best.front['f'].iloc[0]:.6g} kg" in lines[-1]
    front = of.optimize(bowl(minimize=["f", "g"]), "sobol", budget=30, progress=True).front
    growth = f"{len(front)} on the front ({(front.index >= 20).sum()} from the last 10)"
    assert growth in capsys.readouterr().err.splitlines()[-1]
