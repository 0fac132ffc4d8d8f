"""Folders that the release stored open whole, resume and extend.

A later driver may propose other new rows. No stored row may be lost or paid for again.
"""

import io
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import optfw as of

RELEASE = Path(__file__).with_name("df28631")
STUDIED = ["registered", "python-killed", "formulas", "formulas-killed", "table"]


def assert_holds(result, name):
    """The result has every row and column that the release itself read from that folder."""
    old = pd.read_csv(RELEASE / f"{name}.csv", index_col=0, dtype=str).rename(index=int)
    on_front = old.pop("on_front") == "True"
    text = io.StringIO(result.evaluations.loc[old.index, old.columns].to_csv())
    pd.testing.assert_frame_equal(pd.read_csv(text, index_col=0, dtype=str).rename(index=int), old)
    return old.index, old.index[on_front]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", [*STUDIED, "ask-tell"])
def test_a_run_opens_whole_and_is_left_as_it_was(name, stored):
    folder = stored(name)
    before, result = contents(folder), of.load(folder)
    rows, front = assert_holds(result, name)
    assert result.evaluations.index.equals(rows) and sorted(result.front.index) == list(front)
    assert result.has_model == (name in ("registered", "formulas", "formulas-killed"))
    assert result.summary() and contents(folder) == before


@pytest.mark.parametrize("name", STUDIED)
def test_its_study_resumes_and_extends_it(name, stored, record):
    folder = stored(name)
    study = of.load_study(record.STUDIES / f"{name.replace('formulas-killed', 'formulas')}.toml")
    budget = study.search["budget"]
    for total in (budget, budget + 16):
        assert len(study.run(out=folder, budget=total).evaluations) == total
        assert_holds(of.load(folder), name)


def test_only_one_stored_design_is_evaluated_again_as_a_check(stored, record):
    folder, calls = stored("python-killed"), []
    old = of.load(folder).evaluations
    study = of.load_study(record.STUDIES / "python-killed.toml")

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == "beam":
            calls.append(tuple(frame.f_locals[name] for name in ("width", "height", "material")))

    sys.setprofile(watch)
    try:
        study.run(out=folder)
    finally:
        sys.setprofile(None)
    known = set(zip(old.width, old.height, old.material, strict=True))
    again = [design for design in calls if design in known]
    assert len(old) == 19 and len(again) <= 1 and len(calls) - len(again) == 40 - 19


def test_an_open_ask_tell_goes_on(stored, record):
    folder, asked = stored("ask-tell"), 0
    for budget in (24, 30):
        problem = record.told_problem()
        with of.AskTell(problem, "evolve", budget=budget, batch_size=6, out=folder) as search:
            while not search.done:
                asked += len(designs := search.ask())
                search.tell(record.measured(designs))
        rows, _ = assert_holds(of.load(folder), "ask-tell")
        assert len(of.load(folder).evaluations) == budget == len(rows) + asked


def test_a_comparison_opens_resumes_and_extends(stored, record, optfw):
    folder = stored("comparison")
    old = pd.read_csv(folder / "runs.csv")
    runs = {path.parent: of.load(path.parent).evaluations for path in folder.rglob("run.json")}
    opened = of.compare(folder).runs
    assert len(runs) == 4 and opened["driver"].tolist() == old["driver"].tolist()
    assert opened["hypervolume"].tolist() == pytest.approx(old["hypervolume"].tolist())
    for more, count, budget in (([], 4, 200), (["--budget", 216, "--seeds", 3], 6, 216)):
        assert (
            optfw("compare", record.STUDIES / "comparison.toml", "--out", folder, *more).code == 0
        )
        assert len(of.compare(folder).runs) == count
        for place, rows in runs.items():
            now = of.load(place).evaluations
            assert len(now) == budget and now.loc[rows.index, rows.columns].equals(rows)


@pytest.mark.parametrize("name", sorted(path.name for path in (RELEASE / "problems").iterdir()))
def test_a_run_of_a_shipped_problem_knows_its_model_and_extends(name, stored):
    folder = stored(f"problems/{name}")
    old = of.load(folder)
    rows = old.evaluations
    assert old.has_model and len(rows) == min(4, old.problem.space.size)
    now = of.optimize(name, "sobol", budget=5, out=folder).evaluations
    assert len(now) == min(5, old.problem.space.size) and now.loc[rows.index, rows.columns].equals(
        rows
    )


@pytest.mark.parametrize("case", sorted(path.name for path in (RELEASE / "own-data").iterdir()))
def test_so_does_one_on_a_users_file_until_that_changes(case, stored, record, monkeypatch):
    folder = stored(f"own-data/{case}")
    monkeypatch.chdir(shutil.copytree(record.STUDIES / "files", folder.with_name("files")))
    name, parameters = record.OWN_DATA[case]
    old = of.load(folder)
    rows = old.evaluations
    assert old.has_model and len(rows) == 2
    now = of.optimize(of.get_problem(name, **parameters), "sobol", budget=3, out=folder).evaluations
    assert len(now) == min(3, old.problem.space.size) and now.loc[rows.index, rows.columns].equals(
        rows
    )

    file = Path([*parameters.values()][-1])
    head, _, tail = file.read_bytes().rpartition(b"3" if case == "joints" else b"1")
    file.write_bytes(head + b"2" + tail)
    edited = of.get_problem(name, **parameters)
    with pytest.raises(of.InputError):
        of.optimize(edited, "sobol", budget=4, out=folder)
