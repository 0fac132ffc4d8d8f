"""Whatever changes in a study, each reused row is what a fresh evaluation would give."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.drivers import Driver, Grid, Search

RELEASE = Path(__file__).parents[1] / "release"
CALLS = []
STIFFNESS = {"steel": 210.0, "alloy": 70.0, "wood": 11.0}


def beam(width, height, material, load, length=2.0):
    CALLS.append((width, height, material, load, length))
    if width == 13:
        raise ValueError("no mesh")
    return {
        "stress": 6e3 * load * length / (width * height**2),
        "sag": 4e6 * load * length**3 / (STIFFNESS[material] * width * height**3),
    }


def study(**changes):
    arguments = {
        "variables": variables(),
        "parameters": {"load": 5.0, "price": 2.0},
        "outputs": {"cost": "price * width * height"},
        "minimize": ["cost", "sag"],
        "constraints": {"strength": "stress <= 4"},
    }
    return of.Problem("beam", beam, **arguments | changes)


def variables(**changes):
    usual = {
        "width": of.Discrete("width", [10, 20, 30, 40]),
        "height": of.Real("height", 20, 80),
        "material": of.Choice("material", ["steel", "alloy"]),
    }
    return [variable for variable in (usual | changes).values() if variable]


def run(problem, driver="sobol", **arguments):
    CALLS.clear()
    return of.optimize(problem, driver, progress=False, **arguments)


def assert_true_to_the_model(result):
    problem, table = result.problem, result.evaluations
    table = table[table.index >= 0]
    fresh = problem.evaluate(table[[variable.name for variable in problem.variables]])
    reached = table["sag"].notna()
    names = [name for name in fresh if name not in ("violation", "error")]
    pd.testing.assert_frame_equal(table[reached][names], fresh[reached][names], check_dtype=False)
    assert problem.space.contains(result.front).all()


def left(result):
    return {k: v for s in result.record["reused"]["sources"] for k, v in s["left"].items()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return run(study(), budget=32, out=tmp_path_factory.mktemp("runs") / "first")


CHANGES = {
    "limit": {"constraints": {"strength": "stress <= 1"}},
    "objective": {"outputs": {"cost": "width + height"}, "minimize": "cost", "maximize": "stress"},
    "formula's parameter": {"parameters": {"load": 5.0, "price": 7.0}},
    "tolerances": {"tolerances": {"height": 1}},
    "wider": {"variables": variables(height=of.Real("height", 10, 200, log=True))},
    "levels": {"variables": variables(width=of.Discrete("width", [5, 10, 15, 20, 30, 40]))},
    "kind": {"variables": variables(width=of.Integer("width", 5, 50))},
    "options": {
        "variables": variables(material=of.Choice("material", list(STIFFNESS)[::-1]))[::-1]
    },
    "parameter freed": {
        "variables": variables(load=of.Real("load", 1, 9)),
        "parameters": {"price": 2.0},
    },
    "default freed": {"variables": variables(length=of.Real("length", 1, 3))},
    "default stated": {"parameters": {"load": 5.0, "price": 2.0, "length": 2}},
    "new for a formula": {
        "variables": variables(coats=of.Integer("coats", 1, 3)),
        "outputs": {"cost": "price * width * height + coats"},
    },
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_row_survives_a_change_that_only_judges(first, change):
    paid = set(first.evaluations["height"])
    second = run(study(**CHANGES[change]), budget=4, reuse=first, seed=1)
    assert [call[1] in paid for call in CALLS] == [True] + [False] * 4  # the check, then new ones
    assert second.evaluations["source.run"].ne("").tolist() == [True] * 32 + [False] * 4
    assert_true_to_the_model(second)


@pytest.mark.parametrize("name, value", [("load", 6.0), ("length", 3.0)])
def test_rows_made_with_another_input_are_left(first, name, value):
    changed = study(parameters={"load": 5.0, "price": 2.0, name: value})
    with pytest.warns(UserWarning, match=f"another value of {name}"):
        second = run(changed, budget=3, reuse=first)
    assert len(second.evaluations) == len(CALLS) == 3 and "32 left" in second.summary()


@pytest.mark.parametrize(
    "change",
    [
        {"variables": variables(width=of.Discrete("width", [20]))},
        {"variables": variables(width=None), "parameters": {"load": 5.0, "price": 2, "width": 20}},
    ],
)
def test_a_fixed_variable_keeps_the_rows_with_its_value(first, change):
    second = run(study(**change), budget=0, reuse=first)
    assert len(second.evaluations) == (first.evaluations["width"] == 20).sum() == 8
    assert left(second) == {"made with another value of width": 24}
    assert_true_to_the_model(second)


def test_a_dropped_parameter_is_compared_with_the_default():
    long = run(study(parameters={"load": 5.0, "price": 2.0, "length": 3.0}), budget=4)
    with pytest.warns(UserWarning, match="another value of length"):
        assert run(study(), budget=0, reuse=long).evaluations.empty


@dataclass(frozen=True)
class AssumesBounds(Driver):
    def start(self, task):
        class Random(Search):
            def ask(self, n):
                return task.space.sample(n, task.rng)

            def learn(self, batch):
                assert np.array_equal(task.space.snap(batch.x), batch.x)

            tell = learn

        return Random()


NARROW = variables(
    height=of.Real("height", 30, 60),
    width=of.Discrete("width", [20, 40, 50]),
    material=of.Choice("material", ["wood", "alloy"]),
)


@pytest.mark.parametrize("driver", [*of.list_drivers(), AssumesBounds()], ids=str)
def test_rows_outside_stay_off_the_front_with_every_driver(first, driver):
    second = run(study(variables=NARROW), driver, budget=8, reuse=first)
    table, old = second.evaluations, first.evaluations.query("material == 'alloy'")
    beyond = ~(old["height"].between(30, 60) & old["width"].isin([20, 40]))
    outside = table[table.index < 0]
    assert sorted(outside["source.row"]) == list(old.index[beyond])
    assert outside["sag"].tolist() == old["sag"][beyond].tolist()
    assert not outside["feasible"].any() and set(outside["source.outside"]) == {"width", "height"}
    assert 1 < len(CALLS) <= 9 and len(table) == len(old) + len(CALLS) - 1
    assert left(second) == {"with an option of material that is not offered": 32 - len(old)}
    assert_true_to_the_model(second)


def test_rows_outside_inform_the_fits():
    def bowl(low, high):
        sides = [of.Real(name, low if name == "a" else 0, high) for name in "abc"]
        formula = "(a - 0.55) ** 2 + (b - 0.3) ** 2 + (c - 0.7) ** 2"
        return of.Problem("bowl", variables=sides, outputs={"f": formula}, minimize="f")

    around = run(bowl(0, 1), budget=128).evaluations.query("not 0.5 <= a <= 0.6")
    narrow = bowl(0.5, 1).replace(variables=[of.Real("a", 0.5, 0.6), *bowl(0, 1).variables[1:]])
    informed = run(narrow, "surrogate", budget=6, reuse=around)
    assert informed.front["f"].min() < 1e-3 < run(narrow, "surrogate", budget=6).front["f"].min()


def test_a_chain_keeps_the_first_source_and_outlives_it(first, tmp_path):
    a = shutil.copytree(first.folder, tmp_path / "a")
    before = {path: path.read_bytes() for path in a.iterdir()}
    narrow = study(variables=variables(height=of.Real("height", 30, 60)))
    b = run(narrow, budget=4, reuse=a, out=tmp_path / "b")
    assert {path: path.read_bytes() for path in a.iterdir()} == before
    shutil.rmtree(a)
    pd.testing.assert_frame_equal(of.load(b.folder).evaluations, b.evaluations)
    longer = run(narrow, budget=6, reuse=a, out=b.folder)
    assert len(CALLS) == 1 + 2 and len(longer.evaluations) == 38
    c = run(study(), budget=0, reuse=[b.folder, first]).evaluations
    assert c["source.run"].map(lambda name: Path(name).name).value_counts().to_dict() == {
        "a": 32,
        "b": 6,
    }
    assert c.index[0] == 0 and "source.outside" not in c
    page = longer.report().read_text()
    assert "32 of 32 rows taken" in page and "6 spent" in page


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_killed_run_resumes_without_its_source(first, tmp_path, asynchronous):
    changed, copy = study(**CHANGES["limit"]), tmp_path / "copy"

    def copy_midway(frame, event, _):
        if event == "return" and frame.f_code is beam.__code__ and len(CALLS) == 5:
            shutil.copytree(tmp_path / "run", copy)  # what a kill would leave

    arguments = {"budget": 8, "asynchronous": asynchronous}
    sys.setprofile(copy_midway)
    try:
        whole = run(changed, reuse=first, out=tmp_path / "run", **arguments)
    finally:
        sys.setprofile(None)
    assert len(of.load(copy).evaluations) == 35
    resumed = run(changed, out=copy, **arguments)
    assert len(CALLS) == 1 + 5
    pd.testing.assert_frame_equal(resumed.evaluations, whole.evaluations)
    assert len(run(changed, budget=0, reuse=of.load(copy)).evaluations) == 40


def test_screened_rows_and_failed_formulas_are_not_taken_for_what_the_model_did():
    old = study(
        variables=variables(width=of.Discrete("width", [10, 13, 20])),
        constraints={"slender": "height <= 3 * width"},
        outputs={"cost": "sqrt(height - 30)"},
    )
    table = (source := run(old, Grid({"height": 7}))).evaluations
    screened = table["height"] > 3 * table["width"]
    crashed = table["error"].str.contains("no mesh")
    assert screened.any() and crashed.any() and table["error"].str.contains("NaN").any()
    second = run(study(variables=old.variables), budget=0, reuse=source)
    assert left(second) == {"that never reached the model": screened.sum()}
    assert (second.evaluations["status"] == "failed").sum() == crashed.sum()
    assert_true_to_the_model(second)
    again = run(old, budget=0, reuse=source).evaluations
    pd.testing.assert_frame_equal(again[table.columns], table)


def test_a_changed_model_is_refused_until_the_user_vouches(first, monkeypatch):
    def edited(width, height, material, load, length=2.0):
        return beam(width, height, material, load, length) | {"mass": width * height}

    with pytest.raises(of.InputError, match="same_model"):
        run(study().replace(model=edited), budget=0, reuse=first)
    vouched = run(study().replace(model=edited), budget=0, reuse=first, same_model=True)
    assert len(vouched.evaluations) == 32 and not CALLS and "same_model" in vouched.summary()
    with pytest.warns(UserWarning, match="without the output mass"):
        run(study(minimize="mass").replace(model=edited), budget=0, reuse=first, same_model=True)
    monkeypatch.setitem(STIFFNESS, "steel", 200.0)
    monkeypatch.setitem(STIFFNESS, "alloy", 60.0)
    with pytest.raises(of.InputError, match="sag was"):
        run(study(), budget=0, reuse=first.evaluations)


def test_changed_units_follow_what_the_model_does():
    import pint

    def plain(d):
        return {"y": 2 * d}

    def with_unit(d):
        return {"y": pint.Quantity(2 * d, "mm")}

    for model in (plain, with_unit):
        line = of.Problem("l", model, variables=[of.Real("d", 1, 9, unit="mm")], minimize="y")
        source = run(line.replace(units={"y": "mm"}), budget=4)
        metres = line.replace(variables=[of.Real("d", 1, 9, unit="m")], units={"y": "m"})
        table = run(metres, budget=0, reuse=source).evaluations
        assert len(table) == 4
        assert table["y"].tolist() == pytest.approx(metres.evaluate(table)["y"].tolist())


def test_a_table_from_another_tool(first, tmp_path):
    old = first.evaluations
    lines = ["Nr;Width [cm];HEIGHT (mm);Material;load;Stress (GPa);sag;Status"]
    for row in old.itertuples():
        cells = [row.Index, row.width / 10, f"{row.height:.4f}", row.material.upper(), 5]
        lines.append(";".join(map(str, [*cells, f"{row.stress / 1e3:.3e}", f"{row.sag:.2f}", ""])))
    lines += ["40;1;25;steel;6;1;1;", "41;1;26;steel;5;n/a;1;", "42;1;27;steel;5;0;0;failed"]
    file = tmp_path / "runs.csv"
    file.write_text("\n".join(lines).replace(".", ","), encoding="utf-16")
    sides = {
        "width": of.Discrete("width", [10, 20, 30, 40], unit="mm"),
        "height": of.Real("height", 20, 80, unit="mm"),
    }
    problem = study(variables=variables(**sides), units={"stress": "MPa"})
    for _ in range(2):  # the second time, the stored run is checked by a rounded row
        result = run(problem, budget=0, reuse=file, out=tmp_path / "run")
        assert len(CALLS) == 1
    table = result.evaluations
    assert table["stress"][:32].tolist() == pytest.approx(old["stress"].tolist(), rel=1e-3)
    assert (
        table["source.row"].tolist() == [*range(2, 34), 36] and table.at[32, "status"] == "failed"
    )
    assert left(result) == {"made with another value of load": 1, "without the output stress": 1}
    longer = run(study(), budget=0, reuse=old.assign(length=[2.0, 3.0] * 16), same_model=True)
    assert left(longer) == {"made with another value of length": 16} and longer.record["same_model"]
    with pytest.raises(of.InputError, match="height"):
        run(problem, budget=0, reuse=old.drop(columns="height"))


def test_a_design_whose_sources_disagree_is_left(first):
    other = first.evaluations.iloc[:3].copy()
    other.loc[other["sag"].idxmax(), "stress"] *= 2
    with pytest.warns(UserWarning, match="disagree"):
        result = run(study(), budget=0, reuse=[first, other], same_model=True)
    assert len(result.evaluations) == 31
    assert_true_to_the_model(result)


def test_robust_runs(first):
    robust = study(tolerances={"height": 2}, robust=True)
    source = run(robust, budget=60)
    moved = {"strong": "stress <= 2", "low": "height <= 70"}
    for problem in (study(), robust.replace(constraints=moved)):
        second = run(problem, budget=0, reuse=source)
        assert len(second.evaluations) == 20
        assert_true_to_the_model(second)
    for problem, old in ((robust, first), (robust.replace(tolerances={"height": 3}), source)):
        with pytest.warns(UserWarning, match="corners"):
            assert run(problem, budget=0, reuse=old).evaluations.empty


def test_arrays_conditions_and_orders(tmp_path):
    def truss(area, kind, wall, order):
        CALLS.append(None)
        return {"stress": 10 / area + (wall if kind == "tube" else 0), "first": len(order[0])}

    def problem(low=1, when="kind == 'tube'", limit="stress <= 8"):
        sides = [
            of.Real("area", low, 5, size=3),
            of.Choice("kind", ["bar", "tube"]),
            of.Integer("wall", 1, 4, when=when),
            of.Permutation("order", ["a", "bb", "ccc"]),
        ]
        formulas, limits = {"mass": "sum(area) + first"}, {"strength": limit}
        return of.Problem(
            "truss", truss, variables=sides, outputs=formulas, minimize="mass", constraints=limits
        )

    a = run(problem(), budget=16, out=tmp_path / "a")
    b = run(
        problem(2, limit="stress[1] <= 4"), "auto", budget=8, reuse=a.folder, out=tmp_path / "b"
    )
    assert len(b.evaluations) == 24 and b.evaluations.index[0] < 0
    for source, count in ((b.folder, 24), (b, 24), (a.folder, 16)):
        table = run(problem(when=None), budget=0, reuse=source).evaluations
        fresh = problem(when=None).evaluate(table)
        assert len(table) == count
        pd.testing.assert_frame_equal(table[fresh.columns], fresh, check_dtype=False)
    always = run(problem(when=None), budget=16)
    idle = always.evaluations.query("kind == 'bar' and wall > 1")
    assert len(run(problem(), budget=0, reuse=always).evaluations) == 16 - len(idle) < 16
    a.evaluations.to_csv(tmp_path / "a.csv")
    light = problem().replace(constraints={})
    table = run(light, budget=0, reuse=tmp_path / "a.csv").evaluations
    assert table["mass"].tolist() == pytest.approx(a.evaluations["mass"].tolist())


def test_grids():
    source = run(study(), Grid({"height": 3}, keep="front"))
    finer = run(study(), Grid({"height": 5}), reuse=source)
    assert len(finer.evaluations) == 40 and len(CALLS) == 1 + 40 - len(source.evaluations)
    assert f"did not keep {24 - len(source.evaluations)}" in finer.summary()
    with pytest.raises(of.InputError, match="keep"):
        run(study(), Grid(keep="front"), reuse=source)


def test_ask_tell_and_judging_without_a_model(first):
    told = study(**CHANGES["limit"]).replace(model=None, returns=["stress", "sag"])
    assert len(run(told, budget=0, reuse=first.folder).evaluations) == 32
    with of.AskTell(told, "evolve", budget=3, reuse=first) as search:
        while not search.done:
            designs = search.ask()
            assert designs.index.min() >= 32
            search.tell(designs.assign(stress=0.5, sag=1.0))
    assert len(search.result().evaluations) == 35 and not CALLS


def test_refusals_and_initial_point_to_reuse(first, tmp_path):
    with pytest.raises(of.InputError, match=r"reuse='.*first', out='.*first-2'"):
        of.optimize(study(**CHANGES["limit"]), "sobol", budget=32, out=first.folder)
    with pytest.raises(of.InputError, match="first-2"):
        run(study(), budget=40, reuse=first, out=first.folder)
    run(study(), budget=1, out=tmp_path / "run")
    with pytest.raises(of.InputError, match="began without"):
        run(study(), budget=2, reuse=first, out=tmp_path / "run")
    with pytest.warns(UserWarning, match="reuse"):
        run(study(), budget=32, initial=first.front)
    for wrong in ({"reuse": 3}, {"reuse": tmp_path / "none"}, {"budget": 0}):
        with pytest.raises(of.InputError):
            run(study(), **wrong)


@pytest.mark.parametrize("name", ["python-killed", "registered", "formulas", "table"])
def test_a_folder_of_format_1(name):
    old = of.load(RELEASE / "df28631" / name).evaluations
    problem = of.load_study(RELEASE / "studies" / f"{name}.toml").problem
    new = run(problem, budget=0, reuse=RELEASE / "df28631" / name).evaluations
    pd.testing.assert_frame_equal(new[old.columns], old.reset_index(drop=True), check_dtype=False)
