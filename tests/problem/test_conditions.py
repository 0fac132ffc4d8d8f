import itertools

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.drivers import Grid
from optfw.problem.lattice import Lattice

VARIABLES = [
    of.Choice("kind", ["bar", "tube", "ribbed"]),
    of.Integer("height", 11, 20),
    of.Integer("wall", 1, 6, when="kind == 'tube'"),
    of.Integer("ribs", 2, 7, when="kind == 'ribbed'"),
]
TUBE = {"kind": "tube", "height": 12, "wall": 3}


def section(calls=None, **changes):
    def model(kind, height, wall, ribs):
        if calls is not None:
            calls.append((kind, height, wall, ribs))
        share = {"bar": 1.0, "tube": wall / 8, "ribbed": 0.3 + ribs / 20}[kind]
        return {"mass": height * share, "sag": 1e4 / (height**3 * share**0.5)}

    arguments = {"variables": VARIABLES, "minimize": ["mass", "sag"]} | changes
    return of.Problem("section", model, **arguments)


def of_formulas(variables, **more):
    return of.Problem("p", variables=variables, outputs={"f": "0"}, minimize="f", **more)


@pytest.mark.parametrize("driver", ["auto", "grid", "sobol", "evolve"])
def test_a_section_costs_one_call_for_each_real_part(driver):
    calls = []
    result = of.optimize(section(calls), driver, budget=2000)
    assert section().space.size == len(calls) == len(set(calls)) == len(result.evaluations) == 130
    assert all(wall == 1 for kind, _, wall, _ in calls if kind != "tube")
    assert all(ribs == 2 for kind, _, _, ribs in calls if kind != "ribbed")
    table = result.evaluations
    assert table["wall"].notna().equals(table["kind"] == "tube")


def test_a_grid_counts_and_budgets_only_distinct_designs():
    assert len(of.optimize(section(), "grid", budget=130).evaluations) == 130
    assert 60 < len(of.optimize(section(), "grid", budget=100).evaluations) <= 100
    pruned = of.optimize(section(), Grid(keep="front"))
    assert pruned.record["counts"]["evaluations"] == 130
    assert pruned.front.equals(of.optimize(section(), "grid").front)
    real = of_formulas([VARIABLES[0], of.Real("t", 0, 1, when="kind == 'tube'")])
    assert len(of.optimize(real, "grid", budget=50).evaluations) == 50


def test_rows_with_empty_cells_are_stored_and_can_be_given_back(tmp_path):
    coat = of.Choice("coat", ["none", "zinc"], when="kind != 'bar'")
    glued = of.Choice("glued", [False, True], when="coat == 'zinc'")
    problem = section(
        variables=[*VARIABLES, coat, glued],
        outputs={"cost": "mass + (coat == 'zinc') + glued"},
        minimize=["cost", "sag"],
    )
    result = of.optimize(problem, "sobol", budget=60, out=tmp_path)
    table = result.evaluations
    assert of.load(tmp_path).evaluations.equals(table)
    assert problem.evaluate(table).equals(table)
    designs = table[list(problem.space.names)]
    assert of.optimize(problem, "sobol", budget=60, initial=designs).evaluations.equals(table)
    written = pd.read_csv(tmp_path / "front.csv")
    assert written["wall"].isna().equals(written["kind"] != "tube")
    assert problem.evaluate(written)["cost"].tolist() == result.front["cost"].tolist()
    bar = table[table["kind"] == "bar"].iloc[0]
    assert problem.design(bar) | {"height": 0} == {
        **{"kind": "bar", "height": 0, "wall": 1, "ribs": 2, "coat": "none", "glued": False}
    }
    assert problem.evaluate(bar)["coat"] is None


def test_an_inactive_value_is_ignored_and_an_active_one_is_needed():
    calls = []
    problem = section(calls, baselines={"old": {"kind": "bar", "height": 12}})
    problem.evaluate({"kind": "bar", "height": 12, "wall": 5})
    assert calls == [("bar", 12, 1, 2)]
    twins = [{"kind": "bar", "height": 12, "wall": wall} for wall in (2, 99)]
    assert len(of.optimize(problem, "sobol", budget=1, initial=twins).evaluations) == 1
    with pytest.raises(of.InputError, match="wall, which is active"):
        problem.evaluate(TUBE | {"wall": np.nan})
    with pytest.raises(of.InputError, match="wall, which is active"):
        problem.evaluate(pd.DataFrame([TUBE]).drop(columns="wall"))


@pytest.mark.parametrize(
    ("when", "size"),
    [("wall <= 2", 10), ("not wall > 2", 10), ("kind == 'bar' or wall > 2", 13)],
)
def test_a_comparison_with_an_inactive_variable_does_not_hold(when, size):
    space = of_formulas([of.Integer("liner", 0, 1, when=when), *VARIABLES[::2]]).space
    every = np.array(list(itertools.product(range(2), range(3), range(1, 7))), dtype=float)
    distinct = np.unique(space.snap(every), axis=0)
    assert space.size == len(distinct) == size
    assert np.array_equal(np.unique(Lattice(space).designs(np.arange(size)), axis=0), distinct)


def test_an_array_has_one_condition_or_one_for_each_element():
    count = of.Integer("n", 0, 3)
    assert of_formulas([count, of.Integer("t", 1, 2, size=3, when="n > 2")]).space.size == 3 + 8
    plies = of.Integer("t", 1, 2, size=3, when="index < n")
    glue = of.Integer("g", 1, 2, when="t[2] == 1")
    problem = of_formulas([count, plies, glue], parameters={"index": [0, 1, 2]})
    assert problem.space.size == 1 + 2 + 4 + 8 + 4
    row = problem.evaluate({"n": 2, "t": [2, 2, 2]})
    assert np.array_equal([row["t[1]"], row["t[2]"], row["g"]], [2, np.nan, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    ("when", "word"),
    [
        ("b > 0", "circle"),
        ("a > 0", "circle"),
        ("knd == 'bar'", "kind"),
        ("kind == 'tub'", "tube"),
        ("f > 1", "output"),
        ("kind", "text"),
        ("kind in ['bar']", "or"),
        ("v > 0", "2 answers"),
        (True, "text"),
    ],
)
def test_a_bad_condition_is_refused(when, word):
    others = [VARIABLES[0], of.Real("b", 0, 1, when="a > 0"), of.Real("v", 0, 1, size=2)]
    with pytest.raises(of.InputError, match=word):
        of_formulas([of.Real("a", 0, 1, when=when), *others])


def test_a_tolerance_does_not_move_an_inactive_variable():
    calls = []
    problem = section(calls, tolerances={"wall": 0.5}, robust=True)
    problem.evaluate([{"kind": "bar", "height": 12}, TUBE])
    assert {(kind, wall) for kind, _, wall, _ in calls} == {
        *(("bar", 1), ("tube", 2.5), ("tube", 3), ("tube", 3.5))
    }
