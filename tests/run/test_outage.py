import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import optfw as of
from optfw.drivers import Grid


def problem_of(model, **more):
    variables = [of.Real("x", 0, 1), of.Real("y", 0, 1)]
    return of.Problem("p", model, variables=variables, minimize="f", **more)


def licensed(folder, calls_allowed, on_failure=None, **more):
    """A problem that fails after some calls, for as long as the file `down` exists."""
    (folder / "down").touch()

    def model(x, y):
        with open(folder / "calls", "ab") as log:
            log.write(b".")
            count = log.tell()
        if count > calls_allowed and (folder / "down").exists():
            if on_failure:
                on_failure(count - calls_allowed)
            raise OSError("no licence")
        return {"f": (x - 0.3) ** 2 + y}

    return problem_of(model, **more)


@pytest.mark.parametrize(
    ("driver", "options", "more"),
    [
        ("sobol", {"budget": 200}, {}),
        ("sobol", {"budget": 17}, {}),  # the budget ends inside the streak
        ("sobol", {"budget": 100, "workers": 2}, {}),
        ("evolve", {"budget": 80, "batch_size": 1}, {"constraints": {"c": "x + y <= 1.2"}}),
        ("evolve", {"budget": 60, "batch_size": 4}, {"vectorized": True}),
        (Grid(keep="front"), {"budget": 100}, {}),
    ],
)
def test_an_outage_stops_the_run_and_leaves_no_trace(tmp_path, driver, options, more):
    problem = licensed(tmp_path, 5 if "vectorized" in more else 15, **more)
    with pytest.raises(of.ModelError, match="no licence") as stopped:
        of.optimize(problem, driver, out=tmp_path / "run", **options)
    assert (tmp_path / "calls").stat().st_size < 45
    assert stopped.value.result.record["counts"]["failed"] == 0
    assert of.load(tmp_path / "run").record["counts"]["failed"] == 0
    (tmp_path / "down").unlink()
    options = {**options, "workers": None}
    resumed = of.optimize(problem, driver, out=tmp_path / "run", **options)
    assert_frame_equal(resumed.evaluations, of.optimize(problem, driver, **options).evaluations)


def test_a_kill_inside_a_streak_stores_none_of_it(tmp_path):
    def copy_as_a_kill_leaves_it(failures):
        if failures == 6:
            shutil.copytree(tmp_path / "run", tmp_path / "killed")

    problem = licensed(tmp_path, 8, copy_as_a_kill_leaves_it)
    with pytest.raises(of.ModelError):
        of.optimize(problem, "evolve", budget=40, batch_size=1, out=tmp_path / "run")
    assert list(of.load(tmp_path / "killed").evaluations["status"]) == ["ok"] * 8


def test_a_bad_region_costs_few_calls_and_gives_the_same_rows_on_workers(tmp_path):
    def model(x, y):
        with open(tmp_path / "calls", "ab") as log:
            log.write(b".")
        if x > 0.2:
            raise ValueError("no mesh")
        return {"f": x + y}

    problem = problem_of(model)
    alone = of.optimize(problem, "grid", budget=225, out=tmp_path / "run")
    assert alone.record["counts"]["failed"] > 150
    assert 225 < (tmp_path / "calls").stat().st_size <= 232
    with ThreadPoolExecutor(3) as threads:
        for where in ({"workers": 2}, {"scheduler": threads}):
            shared = of.optimize(problem, "grid", budget=225, **where)
            assert_frame_equal(shared.evaluations, alone.evaluations)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_model_without_a_finite_result_is_warned_of_and_ended(tmp_path, value):
    problem = problem_of(lambda x, y: {"f": value})
    for out, count in ((None, 100), (tmp_path, 100), (tmp_path, 200)):
        with pytest.warns(UserWarning, match="20 "), pytest.raises(of.ModelError) as ended:
            of.optimize(problem, "sobol", budget=500, out=out)
        assert len(ended.value.result.evaluations) == count
