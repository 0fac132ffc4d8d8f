"""Stored results are used only if the model is the same."""

import itertools
import os
import shlex
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pint
import pytest
from scipy.interpolate import CubicSpline

import optfw as of
from optfw.cli.main import main


def bar(model, low=1, **more):
    more = {"constraints": {"strength": "stress <= 200"}, **more}
    return of.Problem("bar", model, variables=[of.Real("t", low, 10)], minimize="t", **more)


def run(problem, out, budget=8, **more):
    return of.optimize(problem, "sobol", budget=budget, out=out, **more)


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def in_a_dict(load, folder):
    case = {"load": load}

    def model(t):
        case["t"] = t
        return {"stress": case["load"] / case["t"]}

    return model


def in_a_namespace(load, folder):
    case = SimpleNamespace(load=load)
    return lambda t: {"stress": case.load / t}


def in_a_quantity(load, folder):
    force = pint.Quantity(load)
    return lambda t: {"stress": force.magnitude / t}


def in_a_spline(load, folder):
    curve = CubicSpline([0, 1, 2], [load] * 3)
    return lambda t: {"stress": float(curve(1)) / t}


def in_a_file(load, folder):
    file = folder / "load.txt"
    file.write_text(str(load))
    return lambda t: {"stress": float(file.read_text()) / t}


def in_the_environment(load, folder):
    os.environ["BAR_LOAD"] = str(load)
    return lambda t: {"stress": float(os.environ["BAR_LOAD"]) / t}


def behind_a_command(load, folder):
    os.environ["BAR_LOAD"] = str(load)
    code = "import os, sys; print('s', float(os.environ['BAR_LOAD']) / float(sys.argv[1]))"
    read = {"stress": {"file": "stdout", "regex": r"s (\S+)"}}
    return of.Command([sys.executable, "-S", "-c", code, "{{ t }}"], read=read)


@pytest.fixture
def load(monkeypatch):
    """Sets a load that no fingerprint sees."""
    monkeypatch.setenv("BAR_LOAD", "500")
    return lambda value: monkeypatch.setenv("BAR_LOAD", str(value))


def hidden():
    return float(os.environ["BAR_LOAD"])


@pytest.mark.parametrize(
    "make",
    [
        *(in_a_dict, in_a_namespace, in_a_quantity, in_a_spline, in_a_file),
        *(in_the_environment, behind_a_command),
    ],
)
def test_a_hidden_change_is_refused_and_an_unchanged_model_is_not(make, load, tmp_path):
    out = tmp_path / "run"
    first = run(bar(make(500.0, tmp_path)), out, 4)
    before = content(out)
    assert run(bar(make(500.0, tmp_path)), out, 4).evaluations.equals(first.evaluations)
    for budget in (4, 6):
        with pytest.raises(of.InputError, match="stress was"):
            run(bar(make(1500.0, tmp_path)), out, budget)
    assert content(out) == before


def test_the_check_is_one_announced_call_and_a_refusal_has_both_values(load, tmp_path, capsys):
    calls = []

    def model(t):
        calls.append(t)
        return {"stress": hidden() / t}

    problem, out = bar(model), tmp_path / "run"
    best = run(problem, out).front.iloc[0]
    assert len(run(problem, out, 10).evaluations) == 10
    assert len(calls) == 11 and calls[8] == best["t"]
    assert f"row {best.name}" in capsys.readouterr().err
    best = of.load(out).front.iloc[0]
    load(1000)
    with pytest.raises(of.InputError) as refusal:
        of.optimize(problem, "sobol", out=out)
    message = str(refusal.value)
    assert len(calls) == 13
    assert f"{best['stress']:.10g}" in message and f"{2 * best['stress']:.10g}" in message
    assert "of.optimize(problem, 'sobol', out=out, same_model=True)" in message
    assert "run-2')" in message


def test_an_output_that_is_zero_at_the_best_design_is_checked_elsewhere(load, tmp_path):
    def model(t):
        return {"stress": max(0.0, 5 - t) * 9, "sag": hidden() * max(0.0, t - 6)}

    run(bar(model), tmp_path)
    load(600)
    with pytest.raises(of.InputError, match="sag was"):
        run(bar(model), tmp_path)


def test_a_change_at_a_corner_of_a_robust_design_shows(load, tmp_path):
    def model(t):
        return {"stress": 100.0 if t == round(t) else hidden() / t}

    problem = bar(model, tolerances={"t": 0.1}, robust=True)
    problem = problem.replace(variables=[of.Discrete("t", [3.0, 4.0, 5.0])])
    run(problem, tmp_path, 9)
    run(problem, tmp_path, 9)
    load(550)
    with pytest.raises(of.InputError, match=r"margin\.strength was"):
        run(problem, tmp_path, 9)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_rounding_that_depends_on_the_batch_is_no_change(kind, load, tmp_path):
    def model(t):
        rounding = 4 * np.finfo(kind).eps * (len(t) == 1)
        return {"stress": (1e6 * hidden() / t * (1 + float(rounding))).astype(kind)}

    problem = bar(model, vectorized=True)
    run(problem, tmp_path)
    assert "noise_seen" not in run(problem, tmp_path).record
    load(500.1)
    with pytest.raises(of.InputError, match="stress was"):
        run(problem, tmp_path)


def test_noise_is_warned_of_and_recorded_but_hides_no_large_change(load, tmp_path):
    rng = np.random.default_rng(0)
    problem = bar(lambda t: {"stress": hidden() / t * rng.normal(1, 0.002)})
    run(problem, tmp_path)
    with pytest.warns(UserWarning, match="noisy"):
        run(problem, tmp_path)
    stored = of.load(tmp_path)
    assert stored.record["noise_seen"] == ["stress"] and "noisy" in stored.summary()
    load(1000)
    with pytest.raises(of.InputError, match="stress was"):
        run(problem, tmp_path)


def test_a_noisy_output_does_not_hide_a_change_in_another(load, tmp_path):
    clock = itertools.count(1)
    problem = bar(lambda t: {"stress": hidden() / t, "seconds": next(clock)})
    run(problem, tmp_path)
    load(501)
    with pytest.raises(of.InputError, match="stress was"):
        run(problem, tmp_path)


def test_a_noisy_count_that_repeats_by_chance_is_no_change(tmp_path):
    clock, counts = itertools.count(1), iter([3] * 8 + [4, 4, 5, 3])
    problem = bar(lambda t: {"stress": 500 / t, "seconds": next(clock), "cracks": next(counts)})
    run(problem, tmp_path)
    with pytest.warns(UserWarning, match="cracks, seconds"):
        run(problem, tmp_path)


def test_a_small_round_value_among_large_ones_shows_its_change(load, tmp_path):
    problem = bar(lambda t: {"stress": hidden() / 1000 if t > 8 else 1e7})
    run(problem, tmp_path)
    load(750)
    with pytest.raises(of.InputError, match=r"was 0\.5, now 0\.75"):
        run(problem, tmp_path)


def test_a_design_that_now_fails_is_refused_unless_it_fails_only_once(tmp_path):
    failures = []

    def model(t):
        if failures:
            raise RuntimeError(failures.pop())
        return {"stress": 500 / t}

    run(bar(model), tmp_path)
    failures += ["no licence"] * 3
    with pytest.raises(of.InputError, match="no licence"):
        run(bar(model), tmp_path, 10)
    assert run(bar(model), tmp_path, 10).record["counts"]["failed"] == 0


def test_the_check_goes_through_the_backend(load, tmp_path):
    def model(t):
        assert threading.current_thread() is not threading.main_thread()
        return {"stress": 500 / t}

    with ThreadPoolExecutor(1) as executor:
        for budget in (4, 6):
            result = run(bar(model), tmp_path / "a", budget, scheduler=executor, workers=1)
    assert len(result.evaluations) == 6

    problem = bar(lambda t: time.sleep(float(os.environ["BAR_LOAD"]) - 500) or {"stress": t})
    run(problem, tmp_path / "b")
    load(560)
    with pytest.raises(of.InputError, match="timed out"):
        run(problem, tmp_path / "b", timeout=0.1)


def test_ctrl_c_during_the_check_leaves_the_run(load, tmp_path):
    def model(t):
        if hidden() == 0:
            raise KeyboardInterrupt
        return {"stress": 500 / t}

    run(bar(model), tmp_path)
    load(0)
    with pytest.raises(of.Interrupted) as interruption:
        run(bar(model), tmp_path, 12)
    assert len(interruption.value.result.evaluations) == 8


def test_same_model_skips_both_tests_once_and_is_recorded(tmp_path):
    calls = []

    def edited(t):
        calls.append(t)
        return {"stress": 500 / t}

    run(bar(lambda t: {"stress": 500 / t}), tmp_path)
    with pytest.raises(of.InputError, match="same_model=True"):
        run(bar(edited), tmp_path)
    with pytest.raises(of.InputError, match="True or False"):
        run(bar(edited), tmp_path, same_model="false")
    run(bar(edited), tmp_path, same_model=True)
    assert not calls
    run(bar(edited), tmp_path, 12)
    stored = of.load(tmp_path)
    assert [claim["evaluations"] for claim in stored.record["same_model"]] == [8]
    assert "same_model" in stored.summary()
    assert "With same_model" in stored.report(run_model=False).read_text(encoding="utf-8")
    with pytest.raises(of.InputError, match="variable 't'") as refusal:
        run(bar(edited, low=2), tmp_path, 12, same_model=True)
    assert "same_model" not in str(refusal.value).replace(str(tmp_path), "")


def test_ask_tell_checks_a_model_if_it_has_one(load, tmp_path):
    problem, settings = bar(lambda t: {"stress": hidden() / t}), {"budget": 8, "out": tmp_path}
    with of.AskTell(problem, "sobol", batch_size=4, **settings) as search:
        designs = search.ask()
        search.tell(designs.assign(stress=500 / designs["t"]))
    load(900)
    both = r"stress was told as [\d.]+, and the model gives [\d.]+"
    with pytest.warns(UserWarning, match=both):
        of.AskTell(problem, "sobol", batch_size=4, **settings).close()
    assert "was told as" in of.load(tmp_path).summary()
    with pytest.raises(of.InputError, match="stress was"):
        of.optimize(problem, "sobol", batch_size=4, **settings)
    with pytest.raises(of.InputError, match="different run"):
        of.AskTell(bar(lambda t: {"stress": 2 / t}), "sobol", batch_size=4, **settings)
    load("not here")
    with pytest.warns(UserWarning, match="not checked"):
        of.AskTell(problem, "sobol", batch_size=4, **settings).close()
    load(900)
    with of.AskTell(problem, "sobol", batch_size=4, same_model=True, **settings) as search:
        assert search.ask().index.tolist() == [4, 5, 6, 7]


def test_compare_checks_once_for_each_problem(load, tmp_path):
    calls = []

    def model(t):
        calls.append(t)
        return {"stress": hidden() / t}

    settings = {"budget": 6, "seeds": 3, "out": tmp_path / "all"}
    for _ in range(2):
        of.compare(bar(model), ["sobol"], **settings)
    assert len(calls) == 3 * 6 + 1
    load(900)
    for driver in ("sobol", "nsga2"):
        with pytest.raises(of.InputError, match="stress was"):
            of.compare(bar(model), [driver], **settings)
    edited = bar(lambda t: {"stress": 500 / t})
    with pytest.raises(of.InputError, match="model source"):
        of.compare(edited, ["sobol"], **settings)
    of.compare(edited, ["sobol"], same_model=True, **settings)
    assert "same_model" in of.load(tmp_path / "all/bar/sobol/seed-2").record
    assert "same_model" in of.compare(tmp_path / "all").verdict


def test_stored_runs_of_an_edited_model_are_compared_only_on_request():
    models = [lambda t: {"stress": 500 / t}, lambda t: {"stress": 1000 / t / 2}]
    runs = [run(bar(model), None, seed=seed) for seed, model in enumerate(models)]
    with pytest.raises(of.InputError, match="same_model=True"):
        of.compare(runs)
    assert "different fingerprints" in of.compare(runs, same_model=True).verdict


@pytest.mark.parametrize(
    "command",
    [
        "run 'my bar.toml' --out=a",
        "run 'my bar.toml' --out a --seed 3",
        "run 'my bar.toml' --out a --budget 4",
        "pick a --study 'my bar.toml'",
        "report a --study 'my bar.toml' --no-run-model",
        "analyze a --study 'my bar.toml'",
    ],
)
def test_each_command_that_a_refusal_prints_works(command, load, tmp_path, monkeypatch, capsys):
    def call(line):
        with pytest.raises(SystemExit) as end:
            main(shlex.split(line))
        return end.value.code, capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text(
        "import os\ndef model(t):\n    return {'f': float(os.environ['BAR_LOAD']) / t}\n"
    )
    (tmp_path / "my bar.toml").write_text(
        'minimize = "f"\nmodel.function = "m.py"\nvariables.t = { low = 1, high = 2 }\n'
        'search = { driver = "sobol", budget = 6 }'
    )
    assert call("run 'my bar.toml' --out a")[0] == 0
    load(500 if "--seed" in command or "--budget" in command else 900)
    code, message = call(command)
    ways = [line.removeprefix("  optfw ") for line in message.split("\n") if line[:2] == "  "]
    assert code == 2 and len(ways) == 2 + ("--seed" in command)
    for number, way in enumerate(ways):
        assert call(way)[0] == 0
        if "a-2" in way:  # the ways are alternatives, so two may name the same new folder
            assert of.load("a-2").record["state"] == "finished"
            os.rename("a-2", f"way-{number}")


def test_a_small_element_beside_a_large_one_may_round_but_not_change(tmp_path, monkeypatch):
    def model(t):
        sag, rounding = (float(os.environ[name]) for name in ("SAG", "ROUNDING"))
        return {"state": np.array([2e8 / t + rounding, sag / t, rounding])}

    problem = bar(model, constraints={"stiff": "state[1] <= 1e-3"})
    monkeypatch.setenv("SAG", "2e-3")
    monkeypatch.setenv("ROUNDING", "0")
    run(problem, tmp_path)
    for rounding in ("1e-9", "1e-3"):
        monkeypatch.setenv("ROUNDING", rounding)
        run(problem, tmp_path)
    monkeypatch.setenv("ROUNDING", "0")
    monkeypatch.setenv("SAG", "4e-3")
    with pytest.raises(of.InputError, match=r"state\[1\] was"):
        run(problem, tmp_path)
