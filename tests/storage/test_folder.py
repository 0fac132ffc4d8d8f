import json
import resource
import signal

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.drivers import NSGA2, Grid
from optfw.storage.journal import Entry, Journal, read_journal
from optfw.storage.rows import Rows

RUN = ("run", "beam.py", "--out", "out")


@pytest.mark.parametrize("driver", of.list_drivers())
def test_kill_9_loses_nothing_and_the_resumed_run_equals_an_unbroken_one(beam, spawn, driver):
    budget, out = 40 if driver in ("bayesian", "surrogate", "auto") else 130, beam.folder / "out"
    unbroken = of.optimize(beam.problem, driver, budget=budget)
    finished = len(beam.take_calls()) - 9
    beam.order("die", after=finished)
    assert spawn(*RUN, "--driver", driver, "--budget", budget).wait() == -signal.SIGKILL
    stored = set(beam.calls_of(of.load(out).evaluations))
    in_doubt = set(beam.take_calls()[:-1]) - stored
    assert in_doubt <= set(beam.calls_of(unbroken.evaluations.query("status == 'failed'")))
    assert len(in_doubt) <= 20

    beam.release()
    resumed = of.optimize(beam.problem, driver, budget=budget, out=out)
    assert len(set(beam.take_calls()) & stored) <= 2  # the checks of the model and of failures
    assert resumed.evaluations.equals(unbroken.evaluations)
    assert of.load(out).evaluations.equals(unbroken.evaluations)


def test_kill_9_of_a_sifted_grid_loses_nothing(beam, spawn):
    beam.never_fail()
    settings = {"driver": Grid(keep="front"), "batch_size": 10}
    unbroken = of.optimize(beam.problem, **settings)
    beam.take_calls()
    beam.order("die", after=45)
    spawn(*RUN, "--driver", "grid", "--option", "keep=front", "--batch-size", 10).wait()
    assert of.load(beam.folder / "out").record["counts"]["evaluations"] == 45
    beam.release()
    beam.take_calls()
    resumed = of.optimize(beam.problem, **settings, out=beam.folder / "out")
    assert len(beam.take_calls()) == 66 - 45 + 1
    assert resumed.evaluations.equals(unbroken.evaluations)
    assert of.load(beam.folder / "out").record["counts"] == unbroken.record["counts"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_writes_the_front_so_far_and_a_second_writer_is_refused(
    beam, spawn, wait_until, number
):
    beam.never_fail()
    beam.order("wait", after=25)
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = spawn(*RUN, "--driver", "sobol", "--budget", 50, preexec_fn=restore)
    wait_until(beam.waiting)
    with pytest.raises(of.InputError, match="being written by another run"):
        of.optimize(beam.problem, "sobol", budget=50, out=beam.folder / "out")
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    stored = of.load(beam.folder / "out")
    assert (len(stored.evaluations), stored.record["state"]) == (25, "interrupted")
    assert len(pd.read_csv(beam.folder / "out/front.csv")) == len(stored.front) > 0


@pytest.mark.parametrize("room", [200, 6000])
def test_a_full_disk_stops_the_run_cleanly_and_it_resumes(tmp_path, spawn, room):
    (tmp_path / "s.toml").write_text(
        'minimize = "f"\nvariables.x = { low = 0, high = 1 }\noutputs.f = "x"\n'
        '[search]\ndriver = "sobol"\nbudget = 2000\nbatch_size = 20'
    )
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
    process = spawn("run", "s.toml", "--out", "out", preexec_fn=limit)
    message = process.communicate()[1]
    assert process.returncode == 1
    assert "cannot write to" in message and "Traceback" not in message
    assert room == 200 or len(of.load(tmp_path / "out").evaluations) >= 100
    study = of.load_study(tmp_path / "s.toml")
    assert study.run(out=tmp_path / "out").evaluations.equals(study.run().evaluations)


def test_a_journal_cut_or_damaged_anywhere_gives_its_whole_frames(cantilever, tmp_path):
    batch = cantilever.evaluator(cantilever.space.sample(3, np.random.default_rng(0)))
    journal, ends = Journal(tmp_path / "j"), []
    for row in range(3):
        journal.append(Entry(Rows(np.array([row]), batch.take(np.array([row]))), 0.0))
        ends.append((tmp_path / "j").stat().st_size)
    journal.close()
    content = (tmp_path / "j").read_bytes()

    def numbers(data):
        (tmp_path / "j").write_bytes(data)
        return [entry.rows.numbers[0] for entry in read_journal(tmp_path / "j")]

    for cut in range(ends[0], ends[1], 7):
        assert numbers(content[:cut]) == [0]
        assert numbers(content[:cut] + content[ends[1] :]) == [0, 2]


def test_a_finished_run_is_returned_and_a_larger_budget_extends_it(beam):
    beam.never_fail()
    out = beam.folder / "out"
    of.optimize(beam.problem, NSGA2(10), budget=35, out=out)
    beam.take_calls()
    assert len(of.optimize(beam.problem, NSGA2(10), out=out).evaluations) == 35
    extended = of.optimize(beam.problem, NSGA2(10), budget=60, out=out)
    assert len(beam.take_calls()) == 25 + 2  # each call checks the model
    assert extended.evaluations.equals(of.optimize(beam.problem, NSGA2(10), budget=60).evaluations)


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (
            {"parameters": {"load": 2.0, "length": 500.0}},
            {},
            "parameter 'load' was 1000.0, now 2.0",
        ),
        ({"constraints": {"strength": "stress <= 1"}}, {}, "constraint 'shape' was removed"),
        ({"minimize": ["mass"]}, {}, "minimize was"),
        ({"model": lambda **_: {}}, {}, "model source"),
        ({}, {"seed": 5}, "seed was 0, now 5"),
        ({}, {"driver": "nsga2"}, 'driver was "sobol", now "nsga2"'),
        ({}, {"budget": 10}, "larger budget"),
    ],
)
def test_a_changed_run_is_refused_and_left_alone(cantilever, tmp_path, problem, arguments, message):
    same = {"driver": "sobol", "budget": 20, "out": tmp_path}
    of.optimize(cantilever, **same)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(of.InputError, match=message):
        of.optimize(cantilever.replace(**problem), **{**same, **arguments})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_folder_with_something_else_in_it_is_left_alone(cantilever, tmp_path):
    (tmp_path / "front.csv").write_text("mine")
    with pytest.raises(of.InputError, match=r"not an optfw run \(front.csv\)"):
        of.optimize(cantilever, "sobol", budget=5, out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["front.csv"]
    (tmp_path / "run.json").write_text("[1]")
    with pytest.raises(of.InputError, match="not written by optfw"):
        of.optimize(cantilever, "sobol", budget=5, out=tmp_path)


def test_a_mended_model_may_reuse_the_folder_of_one_that_never_worked(cantilever, tmp_path):
    with pytest.raises(of.ModelError):
        of.optimize(cantilever.replace(model=lambda **_: 1 / 0), "sobol", budget=9, out=tmp_path)
    assert of.optimize(cantilever, "sobol", budget=9, out=tmp_path).record["counts"]["failed"] == 0


def test_a_stored_run_is_plain_data_that_opens_without_the_model(tmp_path):
    options = ["=1+1", "Ø 12", "NA"]
    problem = of.Problem(
        "p",
        lambda part, x: {"f": x + len(part), "g": -x, "note": "@home" if x > 0.5 else None},
        variables=[of.Choice("part", options), of.Real("x", 0, 1)],
        minimize=["f"],
        maximize=["x"],
        units={"g": "mm"},
    )
    result = of.optimize(problem, "sobol", budget=30, out=tmp_path)
    names = {path.name for path in tmp_path.iterdir()} - {".lock"}
    assert names == {"run.json", "evaluations.parquet", "front.csv"}
    stored = of.load(tmp_path)
    assert stored.evaluations.equals(result.evaluations) and stored.front.equals(result.front)
    assert set(stored.evaluations["part"]) == set(options)
    assert ",'@home," in (tmp_path / "front.csv").read_text(encoding="utf-8-sig")
    assert not stored.has_model and stored.problem.units["g"] == "mm"


def test_a_stored_run_of_a_registered_problem_gets_its_model_back(tmp_path):
    spring = of.get_problem("spring", load=50).replace(outputs={"cost": "2 * mass"})
    of.optimize(spring, "sobol", budget=8, out=tmp_path)
    assert of.load(tmp_path).problem.evaluate() == spring.evaluate()


def test_a_later_format_or_a_damaged_table_is_refused(cantilever, tmp_path):
    of.optimize(cantilever, "sobol", budget=5, out=tmp_path)
    (tmp_path / "evaluations.parquet").write_bytes(b"PAR1")
    with pytest.raises(of.InputError, match=r"cannot read .*evaluations\.parquet"):
        of.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(of.InputError, match="upgrade optfw"):
        of.load(tmp_path)


def test_failures_are_retried_on_request_and_nothing_else_is(tmp_path):
    licence, calls = tmp_path / "licence", []

    def model(x):
        calls.append(x)
        return {"f": x, "g": 1 - x if x < 0.5 or licence.exists() else np.nan}

    problem = of.Problem("p", model, variables=[of.Real("x", 0, 1)], minimize=["f", "g"])
    settings = {"driver": NSGA2(10), "out": tmp_path / "out"}
    first = of.optimize(problem, budget=40, **settings).evaluations
    licence.touch()
    calls.clear()
    second = of.optimize(problem, budget=50, retry_failed=True, **settings)
    failed = first.query("status == 'failed'")["x"].tolist()
    assert failed and calls[1 : len(failed) + 1] == failed and len(calls) == len(failed) + 11
    assert second.evaluations["x"].tolist()[:40] == first["x"].tolist()
    assert set(of.load(tmp_path / "out").evaluations["status"]) == {"ok"}
    assert "started anew from the 40 stored evaluations" in second.summary()
