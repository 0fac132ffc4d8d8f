"""Runs that the release stored of table problems go on under today's fit, and lose nothing."""

import runpy
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import optfw as of
from optfw.storage import folder as folder_module

HERE = Path(__file__).parent
STUDIES = HERE / "studies/fits"
SHIPPED = ["fsw-6063", "fsw-plates", "powder-dondelark"]


def study(name, home=STUDIES):
    return of.load_study(home / f"{name.replace('killed', 'quadratic')}.toml")


def contents(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if p.is_file() and p.name[0] != "."}


def assert_all_of_todays_fit(result, problem):
    rows = result.evaluations
    fresh = problem.evaluate(rows[[variable.name for variable in problem.variables]])
    for name in problem.objectives:
        np.testing.assert_allclose(rows[name], fresh[name], rtol=1e-9)
    assert rows["feasible"].tolist() == fresh["feasible"].tolist()


@pytest.mark.parametrize("name", ["quadratic", "auto", "seven", "killed", "minitab", "mixture"])
def test_the_designs_are_predicted_again_and_the_run_goes_on(name, stored):
    folder, opened = stored(f"fits/{name}"), study(name)
    files, old = contents(folder), of.load(folder).evaluations
    assert len(old) and contents(folder) == files
    with pytest.warns(UserWarning, match="predicted again"):
        resumed = opened.run(out=folder)
    assert len(resumed.evaluations) == 24
    with warnings.catch_warnings(action="error"):
        opened.run(out=folder, budget=40)
    result, names = of.load(folder), [variable.name for variable in opened.problem.variables]
    assert len(result.evaluations) == 40 and "earlier-fit" in result.summary()
    np.testing.assert_allclose(result.evaluations.loc[old.index, names], old[names], rtol=1e-12)
    assert_all_of_todays_fit(result, opened.problem)
    assert contents(folder / "earlier-fit") == files
    assert of.load(folder / "earlier-fit").evaluations.equals(old)
    assert ("no longer factors" in result.summary()) == (name == "minitab")


@pytest.mark.filterwarnings("ignore:.*predicted again")
@pytest.mark.parametrize("name", SHIPPED)
def test_so_does_a_shipped_problem(name, stored):
    folder, problem = stored(f"fits/{name}"), of.get_problem(name)
    old, names = of.load(folder).evaluations, [variable.name for variable in problem.variables]
    result = of.optimize(problem, "evolve", budget=32, batch_size=8, out=folder)
    assert len(result.evaluations) == min(32, problem.space.size)
    assert result.evaluations.loc[old.index, names].equals(old[names])
    assert_all_of_todays_fit(result, problem)


def test_rows_that_lack_a_factor_or_were_sifted_are_kept_and_the_search_begins_again(stored):
    grid = runpy.run_path(str(HERE / "record_fits.py"))["grid"]
    for name, run in (("lathe", lambda out: study("lathe").run(out=out)), ("grid", grid)):
        folder = stored(f"fits/{name}")
        files = contents(folder)
        with pytest.warns(UserWarning, match="began again"):
            result = run(folder)
        assert result.evaluations.equals(run(None).evaluations)
        assert contents(folder / "earlier-fit") == files and "began again" in result.summary()


@pytest.mark.filterwarnings("ignore:.*predicted again")
@pytest.mark.parametrize("writes", range(5))
def test_a_kill_at_any_write_leaves_the_stored_rows(writes, stored, monkeypatch):
    folder, opened = stored("fits/killed"), study("killed")
    old, replace, left = of.load(folder).evaluations, folder_module._replace, iter(range(writes))

    def dying(path, write):
        if next(left, None) is None:
            raise SystemExit
        replace(path, write)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(folder_module, "_replace", dying)
        opened.run(out=folder)
    assert of.load(folder).evaluations.equals(old)
    result = opened.run(out=folder)
    assert_all_of_todays_fit(result, opened.problem)
    assert of.load(folder / result.record["refitted"][0]["folder"]).evaluations.equals(old)


@pytest.mark.parametrize(
    ("name", "file", "before", "after"),
    [
        ("quadratic", "box-behnken.csv", "\n0,0,0,79", "\n0,0,0,78"),
        ("quadratic", "quadratic.toml", '"quadratic"', '"linear"'),
        ("quadratic", "quadratic.toml", "budget = 24", "budget = 24\nseed = 1"),
        ("minitab", "minitab.csv", ",140.0,", ",141.0,"),
        ("minitab", "minitab.toml", "[search]", 'factors = ["Heat", "Dwell"]\n[search]'),
        ("lathe", "lathe.toml", "0.15", "0.16"),
    ],
)
def test_a_changed_table_or_study_is_still_refused(name, file, before, after, stored, tmp_path):
    folder, home = stored(f"fits/{name}"), shutil.copytree(STUDIES, tmp_path / "studies")
    (home / file).write_text((home / file).read_text().replace(before, after, 1))
    files = contents(folder)
    with pytest.raises(of.InputError, match="different run"):
        study(name, home).run(out=folder)
    assert contents(folder) == files and not (folder / "earlier-fit").exists()


@pytest.mark.filterwarnings("ignore:.*predicted again")
def test_pick_with_the_study_predicts_again_and_only_reads(stored, optfw):
    folder = stored("fits/quadratic")
    files = contents(folder)
    told = optfw("pick", folder, "--study", STUDIES / "quadratic.toml")
    assert told.code == 0 and contents(folder) == files
    best = study("quadratic").run(out=folder).pick()["design"]["gloss"]
    assert f"{best:.4f}"[:5] in told.out
    assert optfw("pick", stored("fits/lathe"), "--study", STUDIES / "lathe.toml").code != 0


@pytest.mark.filterwarnings("ignore:.*differ from the problem's model")
def test_results_that_were_told_are_never_replaced(stored):
    folder = stored("fits/told")
    runpy.run_path(str(HERE / "record_fits.py"))["told"](folder, 8)
    assert of.load(folder).evaluations["strength"].tolist() == [1.5] * 8
