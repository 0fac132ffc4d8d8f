"""Arrays with the rest of the product: studies, commands, analyses and stored runs."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import optfw as of
from optfw.models.external.reading import Reading
from optfw.storage import journal

STUDIES = Path(__file__).parents[2] / "studies"
LOADS = np.array([1.0, -4.0, 2.0])


def bars(model=lambda a: {"mass": a.sum(), "stress": LOADS / a}, **changes):
    arguments = {
        "variables": [of.Real("a", 0.25, 5, size=3)],
        "minimize": "mass",
        "constraints": {"strength": "abs(stress) <= 2"},
        "baselines": {"old": {"a": [1, 2, 3]}},
    }
    return of.Problem("bars", model, **arguments | changes)


def test_the_ten_bar_truss_reaches_its_published_weight():
    result = of.load_study(STUDIES / "ten-bar.toml").run(driver="local", budget=500)
    assert result.front["weight"].iloc[0] == pytest.approx(5060.85, rel=1e-3)
    assert "stress[4] for strength" in result.summary()
    assert result.array("stress", result.front.index[0])[4] == pytest.approx(25, rel=1e-3)


def test_a_study_changes_an_array_and_its_elements(tmp_path):
    study = tmp_path / "s.toml"
    study.write_text("""
        minimize = "mass"
        outputs = { mass = "sum(a * length) + sum(n)" }
        parameters = { length = [1, 10, 100] }
        tolerances = { a = ["1%", 0.5, 0] }
        baselines.old = { a = [2, 3, "1 cm"], n = 4 }
        search = { initial = [{ a = 5 }], budget = 20 }
        [variables]
        a = { low = ["1 mm", "2 mm", "0.3 cm"], high = 20, size = 3 }
        "a[1]" = { high = 8 }
        n = { values = [2, 4], size = 2 }
    """)
    loaded = of.load_study(study)
    assert loaded.problem.space.lower[:3].tolist() == [1, 2, 3]
    assert loaded.problem.space.upper[:3].tolist() == [20, 8, 20]
    assert loaded.problem.evaluate()["mass"] == 1040 and loaded.problem.units["a"] == "mm"
    assert loaded.run().evaluations["mass"][0] == 563


def test_a_program_reads_and_returns_arrays():
    script = "import sys; print(*[f's= {2 * float(a)}' for a in sys.argv[1].split(',')], sep='\\n')"
    read = {"stress": {"regex": r"s= (\S+)", "take": "all"}}
    model = of.Command([sys.executable, "-c", script, "{{ a }}"], read=read)
    row = bars(model, outputs={"mass": "sum(a)"}).evaluate()
    assert row["stress"] == [2, 4, 6] and row["margin.strength"] == -4


@pytest.mark.parametrize("gap", [None, 0, 1, 2])
def test_an_empty_cell_never_shifts_the_elements_of_a_column(tmp_path, gap):
    lines = [f"{k},{'' if k == gap else k + 0.5}\n" for k in range(3)]
    (tmp_path / "s.csv").write_text("member,stress\n" + "".join(lines))
    reading = Reading("stress", {"file": "s.csv", "take": "all"})
    if gap is None:
        assert reading.read(tmp_path) == [0.5, 1.5, 2.5]
    else:
        with pytest.raises(of.ModelError, match=f"row {gap + 2}"):
            reading.read(tmp_path)


def test_a_parameter_may_be_a_list_of_quantities():
    rule = {"strength": "a <= room"}
    problem = bars(parameters={"room": [5, 5, 5]}, units={"room": "mm"}, constraints=rule)
    assert problem.with_parameters(room=["1 cm", 9, "0.2 cm"]).evaluate()["margin.strength"] == -1


def test_a_full_journal_takes_the_rows_without_their_arrays(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_MOST_BYTES_WITH_ARRAYS", 10)
    with of.AskTell(bars(), "sobol", budget=3, out=tmp_path) as search:
        for _ in range(2):
            search.tell({search.ask().index[0]: {"mass": 1, "stress": [1, 2, 3]}})
        killed = of.load(tmp_path)
    assert killed.array("stress", 0).tolist() == [1, 2, 3] and "not kept for 1" in killed.summary()
    assert of.load(tmp_path).array("stress", 1).tolist() == [1, 2, 3]


def test_the_check_of_the_model_compares_arrays(tmp_path, monkeypatch):
    def model(a):
        import os

        return {"mass": a.sum(), "stress": LOADS / a, "curve": [1, float(os.environ["END"])]}

    monkeypatch.setenv("END", "2")
    of.optimize(bars(model), "sobol", budget=3, out=tmp_path)
    monkeypatch.setenv("END", "2.0000000000001")
    of.optimize(bars(model), "sobol", budget=4, out=tmp_path)
    monkeypatch.setenv("END", "2.5")
    with pytest.raises(of.InputError, match=r"curve\[1\].*2\.5"):
        of.optimize(bars(model), "sobol", budget=5, out=tmp_path)
    # A released optfw kept no arrays, so its runs have none to compare.
    (tmp_path / "arrays.parquet").unlink()
    extended = of.optimize(bars(model), "sobol", budget=5, out=tmp_path)
    assert extended.array("curve", 4).tolist() == [1, 2.5]
    with pytest.raises(of.InputError, match="no array"):
        extended.array("curve", 0)


def test_reused_rows_bring_their_arrays_even_from_outside_the_bounds(tmp_path):
    first = of.optimize(bars(), "sobol", budget=8)
    changed = bars(variables=[of.Real("a", 0.25, 4, size=3)], constraints={"c": "stress >= -1"})
    of.optimize(changed, "sobol", budget=1, reuse=first, out=tmp_path)
    result = of.load(tmp_path)
    assert result.evaluations.index.min() < 0
    for row, margin in result.evaluations["margin.c"].items():
        stress = LOADS / result.array("a", row)
        assert result.array("stress", row).tolist() == stress.tolist() and margin == stress[1] + 1


def test_tolerances_judge_an_array_by_its_worst_margin():
    problem = bars(constraints={"strength": "stress >= -2"}, tolerances={"a": 0.1})
    assert of.analyze(problem, "tolerances", {"a": [1, 3, 1]})["yield"] == 1
    assert of.analyze(problem, "tolerances")["yield"] == pytest.approx(0.5, abs=0.05)


def test_a_pick_can_be_filtered_by_elements():
    result = of.optimize(bars(minimize=["mass", "a[0]"], constraints={}), "sobol", budget=30)
    row = result.pick(where="a[1] >= 1 and sum(a) <= 12")["design"]
    assert row["a[1]"] >= 1 and row["mass"] <= 12


def test_the_terminal_shows_objectives_first_and_an_array_as_one_column(optfw):
    Path("s.toml").write_text("""
        minimize = "mass"
        variables.a = { low = 1, high = 2, size = 500 }
        outputs = { mass = "sum(a)", stress = "4 / a" }
        constraints.strength = "stress <= 4"
        search = { driver = "sobol", budget = 4 }
    """)
    lines = optfw("run", "s.toml", "--out", "r").out.splitlines()
    assert lines[0].split() == ["row", "mass", "a"] and max(map(len, lines)) < 100
    done = optfw("eval", "s.toml", "a=2", "a[7]=0.5")
    assert done.out.splitlines()[1].split() == ["mass", "998.5"] and "at stress[7]" in done.err
    assert json.loads(optfw("eval", "s.toml", "a=2", "--format", "json").out)["stress"] == [2] * 500
