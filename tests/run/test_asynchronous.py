import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

import optfw as of
from optfw.drivers import Driver, Grid, Search
from optfw.run.utilization import busy_share, idle_notes
from optfw.testing import takes_results_out_of_order_if_it_says_so

DRIVERS = ["auto", "surrogate", "evolve", "bayesian", "sobol", "grid"]


class Wells:
    """Two wells. `before` is called first with the design; it may wait or raise."""

    def __init__(self, before=lambda x, y: None):
        self.before, self.calls = before, []

    def fingerprint(self):
        return {"wells": "1"}

    def __call__(self, x, y):
        self.before(x, y)
        self.calls.append((x, y))
        return {"f": x**2 + y**2, "g": (x - 1) ** 2 + y**2}

    def problem(self, **changes):
        variables = [of.Real("x", 0, 1), of.Real("y", 0, 1)]
        return of.Problem("wells", self, variables=variables, minimize=["f", "g"], **changes)


def on_threads(model, driver, threads=4, **arguments):
    with ThreadPoolExecutor(threads) as pool:
        arguments = {"asynchronous": True, "same_model": True, "scheduler": pool, **arguments}
        return of.optimize(model.problem(), driver, **arguments)


def assert_right(result, rows):
    table = result.evaluations
    assert table.index.tolist() == list(range(rows))
    assert not table.duplicated(["x", "y"]).any()
    assert np.allclose(table["f"], table["x"] ** 2 + table["y"] ** 2, rtol=1e-12)


def in_flight(folder):
    lines = (folder / "events.jsonl").read_text().splitlines()
    done = of.load(folder).evaluations.index
    started = [event for event in map(json.loads, lines) if "started" in event]
    return {e["started"]: e["x"] for e in started if e["started"] not in done}


@pytest.mark.parametrize("driver", DRIVERS)
def test_one_slow_design_holds_up_no_other(driver):
    calls, others_done = count(), threading.Event()

    def first_waits_for_all(x, y):
        if (call := next(calls)) == 0:
            assert others_done.wait(60)
        if call == 24:
            others_done.set()

    model = Wells(first_waits_for_all)
    result = on_threads(model, driver, budget=25)
    assert_right(result, 25)
    assert len(model.calls) == 25
    assert "repeating" not in result.summary()


@pytest.mark.parametrize(
    ("driver", "flag", "word"),
    [("nsga2", True, "out of order"), (Grid(keep="front"), True, "keep"), ("auto", "no", "True")],
)
def test_what_cannot_run_asynchronously_is_refused(driver, flag, word, tmp_path):
    with pytest.raises(of.InputError, match=word):
        of.optimize(Wells().problem(), driver, asynchronous=flag, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("driver", ["evolve", "sobol", "grid"])
@pytest.mark.parametrize(("stop", "asynchronous"), [(0, True), (20, True), (20, False)])
def test_a_resumed_run_evaluates_what_was_in_flight(driver, stop, asynchronous, tmp_path):
    calls = count()

    def interrupt(x, y):
        if next(calls) >= stop:
            raise KeyboardInterrupt

    with pytest.raises(of.Interrupted):
        on_threads(Wells(interrupt), driver, budget=49, out=tmp_path)
    pending, model = in_flight(tmp_path), Wells()
    stored = len(of.load(tmp_path).evaluations)
    with open(tmp_path / "events.jsonl", "a") as file:
        file.write('{"started": 99, "x": [0.')
    result = on_threads(model, driver, budget=49, out=tmp_path, asynchronous=asynchronous)
    assert_right(result, 49)
    assert pending
    assert len(model.calls) == 49 - stored
    assert result.evaluations.loc[list(pending), ["x", "y"]].to_numpy().tolist() == [
        *pending.values()
    ]
    if driver != "evolve":
        assert result.evaluations.equals(
            of.optimize(model.problem(), driver, budget=49).evaluations
        )


@pytest.mark.parametrize("driver", ["auto", "grid"])
def test_an_ordinary_run_is_extended_asynchronously(driver, tmp_path):
    first = of.optimize(Wells().problem(), driver, budget=9, out=tmp_path).evaluations
    longer = on_threads(Wells(), driver, budget=34, out=tmp_path)
    assert longer.evaluations.head(9).equals(first)
    assert_right(longer, {"auto": 34, "grid": 25}[driver])


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_small_space_is_used_up_exactly(driver):
    variables = [of.Integer("x", 0, 3), of.Integer("y", 0, 2)]
    problem = Wells().problem().replace(variables=variables)
    with ThreadPoolExecutor(5) as pool:
        assert_right(of.optimize(problem, driver, budget=50, scheduler=pool, asynchronous=True), 12)


def test_an_outage_stores_no_failure_and_a_retry_replaces_real_ones(tmp_path):
    calls = count()

    def licence(x, y):
        if next(calls) >= 12:
            raise RuntimeError("no licence")

    def in_stripes(x, y):
        if int(1000 * x) % 4 == 1 and (x, y) not in first.calls:
            raise RuntimeError("no mesh")

    with pytest.raises(of.ModelError, match="had worked"):
        on_threads(first := Wells(licence), "evolve", budget=60, out=tmp_path)
    assert of.load(tmp_path).record["counts"]["failed"] == 0
    table = on_threads(Wells(in_stripes), "evolve", budget=60, out=tmp_path).evaluations
    assert set(table["error"].dropna()) - {""} == {"RuntimeError: no mesh"}
    assert_right(on_threads(Wells(), "evolve", budget=60, out=tmp_path, retry_failed=True), 60)


@pytest.mark.filterwarnings("ignore:the model has given no finite")
def test_quick_failures_do_not_condemn_a_model_whose_results_are_slow():
    calls, many_failed = count(), threading.Event()

    def only_first_works(x, y):
        if (call := next(calls)) == 0:
            assert many_failed.wait(60)
            time.sleep(0.2)
        elif call <= 20:
            if call == 20:
                many_failed.set()
            raise RuntimeError("no mesh")

    result = on_threads(Wells(only_first_works), "sobol", threads=2, budget=30)
    assert result.record["counts"]["failed"] == 20
    with pytest.raises(of.ModelError, match="complete result in none") as stopped:
        on_threads(Wells(lambda x, y: 1 / 0), "sobol", budget=500)
    assert len(stopped.value.result.evaluations) <= 24


def test_a_vectorized_model_gets_batch_size_designs_a_call():
    model = Wells()
    problem = model.problem(vectorized=True)
    assert_right(of.optimize(problem, "evolve", budget=25, batch_size=10, asynchronous=True), 25)
    assert [len(x) for x, _ in model.calls] == [10, 10, 5]


def test_idle_workers_are_reported_with_the_option():
    calls = count()
    uneven = Wells(lambda x, y: time.sleep(0.3 * (next(calls) == 0)))
    result = on_threads(uneven, "sobol", budget=4, asynchronous=False)
    assert "asynchronous=True" in result.summary()
    assert busy_share(result.record) < 0.5
    times = {"workers": 4, "evaluations": 9, "wall_seconds": 10, "loading_seconds": 4}
    assert "50 %" in idle_notes({"utilization": times | {"busy_seconds": 18}})[0]
    assert not idle_notes({"utilization": times | {"busy_seconds": 25}})
    assert not idle_notes({"utilization": times | {"busy_seconds": 18, "asynchronous": True}})


def test_the_contract_test_finds_a_driver_that_forgets_pending_designs():
    class Forgetful(Search):
        def __init__(self, task):
            self.space, self.known = task.space, 0

        def ask(self, n):
            return self.space.sample(1, np.random.default_rng(self.known))

        def tell(self, batch):
            self.known += len(batch)

        learn = tell

    class Claims(Driver):
        out_of_order = True

        def start(self, task):
            return Forgetful(task)

    with pytest.raises(AssertionError, match="pending"):
        takes_results_out_of_order_if_it_says_so(Claims())


MODEL = """
import os, time

def model(x, y):
    with open("calls.txt", "a") as file:
        file.write(f"{x!r},{y!r}\\n")
    while len(open("calls.txt").readlines()) > 8 and not os.path.exists("go"):
        time.sleep(0.02)
    return {"f": x**2 + y**2}
"""
STUDY = """
model = {function = "wells.py:model"}
minimize = "f"
variables = {x = {low = 0.0, high = 1.0}, y = {low = 0.0, high = 1.0}}
search = {driver = "evolve", budget = 14, workers = 2, asynchronous = true}
"""


def test_after_a_kill_only_what_was_in_flight_is_evaluated_again(spawn, optfw, tmp_path):
    (tmp_path / "wells.py").write_text(MODEL)
    (tmp_path / "wells.toml").write_text(STUDY)
    calls, folder = tmp_path / "calls.txt", tmp_path / "results" / "wells"
    calls.touch()
    process, deadline = spawn("run", "wells.toml"), time.monotonic() + 120
    while len(calls.read_text().splitlines()) < 9 and time.monotonic() < deadline:
        time.sleep(0.05)
    process.kill()
    process.communicate()
    pending, stored = in_flight(folder), of.load(folder).evaluations
    assert 1 <= len(pending) <= 2
    assert len(stored) >= 7
    calls.write_text("")
    (tmp_path / "go").touch()
    assert optfw("run", "wells.toml", "--same-model", "--asynchronous", "--workers", 1).code == 0
    assert_right(result := of.load(folder), 14)
    assert result.evaluations.loc[stored.index].equals(stored)
    again = np.loadtxt(calls, delimiter=",").tolist()
    assert len(again) == 14 - len(stored)
    assert again[: len(pending)] == list(pending.values())
