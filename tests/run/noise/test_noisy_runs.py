"""Runs of a noisy model, against its true values."""

import os

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.errors import InputError

RNG = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _fresh_noise():
    RNG.bit_generator.state = np.random.default_rng(0).bit_generator.state


def scatter(value, share=0.05):
    return value * (1 + share * RNG.standard_normal(np.shape(value)))


def bar(d):
    return {"mass": d**2, "stress": scatter(200 / d**2)}


def problem(model=bar, **changes):
    arguments = {
        "variables": [of.Real("d", 1, 4)],
        "minimize": ["mass", "stress"],
        "constraints": {"strength": "stress <= 50"},
        "noisy": ["stress"],
    }
    return of.Problem("bar", model, **arguments | changes)


def assert_honest(result, budget):
    front = result.front
    assert len(result.evaluations) == budget
    assert result.evaluations["d"].duplicated().any()
    assert len(front) and front["d"].is_unique
    truth = 200 / front["d"] ** 2
    assert (truth <= 50).mean() >= 0.9
    assert (abs(front["stress"] - truth) < 4 * front["standard_error.stress"]).all()
    counts = result.evaluations["d"].value_counts()
    assert front["noise.repeats"].tolist() == counts[front["d"]].tolist()
    assert front["margin.strength"].to_numpy() == pytest.approx(50 - front["stress"])


@pytest.mark.parametrize("driver", ["auto", "evolve", "nsga2", "sobol", "grid"])
def test_every_driver_gives_estimates_within_the_exact_budget(driver):
    assert_honest(of.optimize(problem(), driver, budget=24), 24)


@pytest.mark.parametrize("driver", ["evolve", "sobol"])
def test_an_asynchronous_run_repeats_and_extends(driver, tmp_path):
    for budget in (30, 40):
        given = {"asynchronous": True, "out": tmp_path, "same_model": True}
        assert_honest(of.optimize(problem(), driver, budget=budget, **given), budget)


def test_the_stored_run_has_the_same_estimates_and_can_be_extended_and_reused(tmp_path):
    first = of.optimize(problem(), "sobol", budget=40, out=tmp_path / "a")
    pd.testing.assert_frame_equal(of.load(tmp_path / "a").front, first.front)
    assert "standard_error.stress" in (tmp_path / "a" / "front.csv").read_text()
    assert "standard_error.mass" not in first.front
    longer = of.optimize(problem(), "sobol", budget=50, out=tmp_path / "a")
    assert_honest(longer, 50)
    assert longer.evaluations["stress"][:40].tolist() == first.evaluations["stress"].tolist()
    assert_honest(of.optimize(problem(), "evolve", budget=10, reuse=[first, longer]), 60)
    with pytest.raises(InputError, match="noisy"):
        of.optimize(problem(noisy=False), "sobol", budget=50, out=tmp_path / "a")


@pytest.mark.parametrize("ahead", [None, 3])
def test_ask_tell_asks_for_repeats_and_resumes_among_them(ahead, tmp_path):
    rig = problem(None, returns=["mass", "stress"])
    told = []
    for stop in (33, 40):
        with of.AskTell(rig, "sobol", budget=40, out=tmp_path) as search:
            while not search.done and len(told) < stop:
                designs = search.ask(ahead)
                designs = designs if len(designs) else search.ask()
                for number, d in designs["d"][: stop - len(told)].items():
                    told.append(bar(d))
                    search.tell({number: told[-1]})
    result = search.result()
    assert result.record["state"] == "finished"
    assert_honest(result, 40)
    assert sorted(result.evaluations["stress"]) == sorted(one["stress"] for one in told)


def test_a_user_may_tell_repeats_unasked():
    with of.AskTell(problem(None, returns=["mass", "stress"]), budget=20) as search:
        search.tell([{"d": 3.0, "mass": 9.0, "stress": value} for value in (20.0, 22.0, 24.0)])
        row = search.result().front.iloc[0]
    assert (row["stress"], row["noise.repeats"]) == (pytest.approx(22), 3)
    assert row["standard_error.stress"] == pytest.approx(2 / np.sqrt(3))


def test_luck_does_not_put_a_design_on_the_front():
    flat = problem(lambda d: {"mass": d, "stress": scatter(51.0)})
    result = of.optimize(flat, "sobol", budget=60)
    assert result.evaluations["feasible"].sum() > 10
    assert result.front.empty and "front is empty" in result.summary()


def test_a_tiny_run_says_what_is_unconfirmed():
    result = of.optimize(problem(), "sobol", budget=1, initial={"d": 3})
    assert result.front.empty and len(result.unconfirmed)
    assert result.unconfirmed["standard_error.stress"].isna().all()
    assert "confirmed" in result.summary()


def test_a_small_space_spends_its_budget_on_the_close_calls():
    result = of.optimize(
        problem(variables=[of.Discrete("d", [1, 1.98, 2.05, 3])], minimize="mass"), budget=60
    )
    assert_honest(result, 60)
    assert result.front["d"].tolist() == [2.05]


def test_formulas_and_array_constraints_are_judged_at_the_means():
    def members(d):
        return {"mass": d**2, "stress": scatter(np.array([200, -200, 200, 100]) / d**2)}

    result = of.optimize(
        problem(
            members,
            outputs={"peak": "max(abs(stress))"},
            minimize=["mass", "peak"],
            constraints={"strength": "abs(stress) <= 50"},
            noisy=True,
        ),
        "sobol",
        budget=50,
    )
    front = result.front
    assert len(front) > 5 and (front["d"] >= 2).all()
    # The largest of three noisy values would be 4 % too high.
    assert (front["peak"] * front["d"] ** 2 / 200).mean() == pytest.approx(1, abs=0.02)
    assert (front["standard_error.peak"] > 0).all()
    assert front["mass"].tolist() == (front["d"] ** 2).tolist()


def test_robust_designs_and_arrays_of_changing_length_are_estimated_by_their_margins():
    robust = problem(tolerances={"d": 0.1}, robust=True)
    uneven = problem(
        lambda d: {"mass": d**2, "stress": scatter(np.full(2 + int(d), 200 / d**2))},
        minimize="mass",
    )
    for given, budget, least in ((robust, 120, 2.1), (uneven, 40, 2)):
        front = of.optimize(given, "sobol", budget=budget).front
        assert len(front) and (front["d"] >= least).all()
        assert (front["standard_error.margin.strength"] > 0).all()


def test_noise_that_the_declaration_leaves_out_is_found_and_a_misspelling_named():
    result = of.optimize(problem(noisy=["stres"]), "sobol", budget=40)
    assert "standard_error.stress" in result.front
    assert "did you mean 'stress'" in result.summary()


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"noisy": ["d"]}, "input"),
        ({"noisy": 0.05}, "list"),
        ({"noisy": ["sag"], "returns": ["mass", "stress"]}, "sag"),
        ({"noisy": ["cost"], "outputs": {"cost": "2 * mass"}}, "formula"),
    ],
)
def test_a_wrong_declaration_is_refused(changes, word):
    with pytest.raises(InputError, match=word):
        problem(**changes)


def drifting(d):
    factor = float(os.environ["OPTFW_TEST_FACTOR"])
    return {
        "mass": d**2 * float(os.environ["OPTFW_TEST_MASS"]),
        "stress": factor * scatter(200 / d**2),
    }


@pytest.mark.parametrize(("stress", "mass", "word"), [(1.5, 1, "stress"), (1, 1.01, "mass")])
def test_the_check_passes_noise_and_refuses_a_change(stress, mass, word, tmp_path, monkeypatch):
    def run(stress=1, mass=1, **more):
        monkeypatch.setenv("OPTFW_TEST_FACTOR", str(stress))
        monkeypatch.setenv("OPTFW_TEST_MASS", str(mass))
        return of.optimize(problem(drifting, noisy=True), "sobol", budget=30, **more)

    run(out=tmp_path)
    assert "noise_seen" not in run(out=tmp_path).record
    with pytest.raises(InputError, match=f"{word} was"):
        run(stress, mass, out=tmp_path)


def test_an_interrupted_run_resumes_among_its_repeats(tmp_path):
    calls = []

    def model(d):
        calls.append(d)
        if len(calls) == 35:
            raise KeyboardInterrupt
        return bar(d)

    given = {"budget": 40, "out": tmp_path, "same_model": True}
    with pytest.raises(KeyboardInterrupt):
        of.optimize(problem(model), "evolve", **given)
    result = of.optimize(problem(model), "evolve", **given)
    assert_honest(result, 40)
    assert len(calls) == 41 and "retrace" not in result.summary()


def test_pick_the_plot_and_the_report_use_the_estimates(tmp_path):
    result = of.optimize(problem(baselines={"today": {"d": 3}}), "sobol", budget=30)
    choice = result.pick(where="mass >= 8")
    assert choice["design"]["stress"] == result.estimates.at[choice["row"], "stress"]
    assert choice["design"]["stress"] != result.evaluations.at[choice["row"], "stress"]
    front = next(trace for trace in result.plot().data if trace.name == "front")
    assert sorted(front.error_y.array) == sorted(result.front["standard_error.stress"])
    assert "are estimates" in result.report(tmp_path / "r.html", choice=choice).read_text()


def test_undeclared_noise_is_noticed_from_close_designs_and_a_jump_is_not():
    close = [{"d": d + step} for d in (1.5, 2.5, 3.5) for step in (0, 1e-7)]
    close += [{"d": d} for d in (1, 2, 3, 4)]

    def summary(model):
        return of.optimize(problem(model, noisy=False), budget=10, initial=close).summary()

    assert 'noisy = ["stress"]' in summary(bar)
    assert "noisy" not in summary(lambda d: {"mass": d, "stress": 200 / d**2 + 9 * (d > 2.5)})


def test_local_steps_are_refused():
    with pytest.raises(InputError, match="noisy"):
        of.optimize(problem(), "local", budget=20)
