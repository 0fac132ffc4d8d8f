"""Analyses pay once for each call of the model, and only the user starts an expensive one."""

import json
import os
import runpy

import pandas as pd
import pytest

import optfw as of


def rod(d, length, kind):
    with open(os.environ["CALLS"], "a") as log:
        log.write(f"{os.getpid()}\n")
    if d > float(os.environ.get("FAILS_FROM", "inf")):
        raise RuntimeError("no licence")
    area = float(os.environ.get("SCALE", "1")) * d * d * len(kind)
    return {"mass": area * length, "stress": [100 / area, 50 / area]}


ROD = of.Problem(
    "rod",
    rod,
    variables=[of.Real("d", 1, 5), of.Real("length", 1, 2), of.Choice("kind", ["bar", "tube"])],
    minimize="mass",
    constraints={"strength": "stress <= 20"},
    tolerances={"d": 0.1},
    baselines={"today": {"d": 3, "length": 1.5, "kind": "bar"}},
)


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """The process of each call of the model since the last look."""
    log = tmp_path / "calls"
    monkeypatch.setenv("CALLS", str(log))

    def since():
        lines = log.read_text().split() if log.exists() else []
        log.write_text("")
        return lines

    return since


@pytest.mark.parametrize(
    "name, options",
    [("tolerances", {"samples": 16}), ("sensitivity", {"samples": 16}), ("design-matrix", {})],
)
def test_an_analysis_is_paid_once(name, options, calls, tmp_path):
    plain = of.analyze(ROD, name, **options)
    most = len(calls())
    for expected in (range(2, most + 1), [1]):  # the second time, only the check
        found = of.analyze(ROD, name, out=tmp_path / "out", **options)
        assert len(calls()) in expected
        for title, table in plain.tables.items():
            pd.testing.assert_frame_equal(found.tables[title], table)
    of.analyze(ROD.replace(constraints={}), name, out=tmp_path / "out", same_model=True, **options)
    assert not calls()


def test_workers_make_the_calls_and_a_search_reuses_them(calls, tmp_path):
    problem = runpy.run_path(__file__)["ROD"]  # workers cannot import a test's module
    of.analyze(problem, "tolerances", samples=16, workers=2, out=tmp_path / "out")
    made = calls()
    assert str(os.getpid()) not in made
    table = of.optimize(problem, budget=0, reuse=tmp_path / "out", progress=False).evaluations
    assert len(table) == len(made)
    assert table["mass"].tolist() == ROD.evaluate(table)["mass"].tolist()


def test_a_changed_model_and_a_failure_are_evaluated_again(calls, tmp_path, monkeypatch):
    def sweep():
        found = of.analyze(ROD, "sweep", out=tmp_path / "out")
        return next(iter(found.tables.values()))["mass"]

    with monkeypatch.context() as outage:
        outage.setenv("FAILS_FROM", "4")
        assert sweep().isna().any()
    before = sweep()
    assert before.notna().all()
    monkeypatch.setenv("SCALE", "2")
    with pytest.warns(UserWarning, match="no longer gives"):
        assert sweep().tolist() == (2 * before).tolist()


def test_the_command_journals_by_default(calls, optfw):
    arguments = ("analyze", f"{__file__}:ROD", "design-matrix")
    assert optfw(*arguments).code == 0 and len(calls()) > 1
    again = optfw(*arguments)
    assert len(calls()) == 1 and "Checking" in again.err


def test_pick_and_report_start_no_expensive_model_unasked(calls, tmp_path):
    problem = ROD.replace(axioms=of.Axioms(requirements=["mass"], ranges={"mass": (0, 200)}))
    of.optimize(problem, "sobol", budget=6, initial=[], out=tmp_path / "slow")
    record = json.loads((tmp_path / "slow/run.json").read_text())
    record["seconds"]["model"] = 600.0
    (tmp_path / "slow/run.json").write_text(json.dumps(record))
    # This run spent no time in the model, but it knows what the source did.
    result = of.optimize(problem, budget=0, reuse=tmp_path / "slow", out=tmp_path / "judged")
    calls()
    result.report()
    with pytest.raises(of.InputError, match="run_model"):
        result.pick("information")
    assert not calls()
    for least, most in ((2, 99), (1, 1)):
        result.pick("information", run_model=True)
        assert least <= len(calls()) <= most
