import itertools

import moocore
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw.drivers import Grid

NAMES = ["width", "height", "material"]


def test_every_permutation_is_visited_once(cantilever):
    table = of.optimize(cantilever, Grid(levels={"height": [20, "5 cm", 100]})).evaluations
    expected = itertools.product([10, 12, 16, 20, 25], [20, 50, 100], ["steel", "aluminium"])
    assert sorted(table[NAMES].itertuples(index=False, name=None)) == sorted(expected)


@given(st.integers(10, 400))
def test_a_budget_coarsens_the_real_variables_and_keeps_the_grid_whole(budget):
    variables = [of.Real("a", 0, 1), of.Real("b", 1, 100, log=True), of.Integer("n", 1, 5)]
    variables.append(of.Choice("c", ["p", "q"]))
    problem = of.Problem("p", variables=variables, outputs={"f": "a + b * n"}, minimize="f")
    table = of.optimize(problem, "grid", budget=budget).evaluations
    levels = table[["a", "b", "n", "c"]].nunique()
    assert budget / 2 < len(table) == levels.prod() <= budget
    assert (levels["n"], levels["c"]) == (5, 2)
    assert levels["b"] == 1 or (table["b"].min(), table["b"].max()) == (1, 100)


def test_declared_levels_are_thinned_from_end_to_end_and_it_says_so():
    result = of.optimize("spring", "grid", budget=1000)
    wire = result.evaluations["wire_diameter"]
    assert (wire.min(), wire.max()) == pytest.approx((1.27, 2.54))
    assert result.evaluations["active_coils"].nunique() == 16
    assert "fewer levels of wire_diameter, coil_diameter" in result.summary()


def test_it_counts_what_each_constraint_removed_whatever_is_kept():
    everything, feasible, front = (
        of.optimize("spring", Grid(keep=keep), batch_size=300)
        for keep in ("all", "feasible", "front")
    )
    table = everything.evaluations
    removed = {name: (table[f"margin.{name}"] < 0).sum() for name in everything.problem.constraints}
    assert (len(table), len(feasible.evaluations), len(front.evaluations)) == (25_296, 246, 52)
    for result in (everything, feasible, front):
        assert result.record["counts"] == everything.record["counts"]
        assert result.record["counts"]["removed"] == removed
        assert result.front.equals(everything.front)


def test_a_sifted_grid_without_a_feasible_design_keeps_the_near_misses():
    spring = of.get_problem("spring", hole_diameter=5)
    near = of.optimize(spring, Grid(keep="front"), batch_size=4000).least_violating
    assert near.equals(of.optimize(spring, "grid").least_violating)


def test_a_bad_first_corner_is_not_taken_for_a_broken_model():
    variables = [of.Integer("a", 0, 3), of.Integer("b", 1, 40)]
    problem = of.Problem("p", lambda a, b: {"f": b / a}, variables=variables, minimize="f")
    counts = of.optimize(problem, "grid").record["counts"]
    assert (counts["evaluations"], counts["failed"]) == (160, 40)


def test_a_coarse_run_extends_to_the_whole_grid(tmp_path):
    of.optimize("spring", "grid", budget=5000, out=tmp_path)
    assert len(of.optimize("spring", "grid", budget=25_296, out=tmp_path).front) == 52
    assert len(of.load(tmp_path).evaluations) == 25_296


@pytest.mark.parametrize(
    ("options", "budget", "message"),
    [
        ({"levels": "thesis"}, None, "unknown set of levels"),
        ({"levels": {"hieght": 3}}, None, "did you mean 'height'"),
        ({"levels": {"height": [500]}}, None, "cannot take the level 500"),
        ({"levels": 10**10}, None, "over the limit"),
        ({"keep": "fronts"}, None, "did you mean 'front'"),
        ({}, 1, "at least 2"),
    ],
)
def test_wrong_options_are_refused(cantilever, options, budget, message):
    with pytest.raises(of.InputError, match=message):
        of.optimize(cantilever, Grid(**options), budget=budget)


def test_the_spring_grid_reaches_its_share_of_the_best_hypervolume():
    front = of.optimize("spring", "grid").front[["mass", "shear_stress"]]
    assert moocore.hypervolume(front, ref=[16, 700]) / 3250 >= 0.965


def test_a_sifted_grid_counts_failures_and_resumes_from_its_journal(tmp_path):
    stop = tmp_path / "stop"

    def model(a, b):
        if stop.exists() and a[0] > 0.7:
            raise KeyboardInterrupt
        if ((a == 0.5) & (b == 0.5)).any():
            raise ValueError("singular")
        return {"f": a + (0.8 - b) ** 0.5, "g": b - a}

    problem = of.Problem(
        "p",
        model,
        variables=[of.Real("a", 0, 1), of.Real("b", 0, 1)],
        minimize=["f", "g"],
        constraints={"band": "0.2 <= a + b <= 1.5", "wedge": "a <= 3 * b"},
        vectorized=True,
    )
    whole = of.optimize(problem, Grid(21))
    settings = {"driver": Grid(21, keep="feasible"), "batch_size": 30, "out": tmp_path / "out"}
    stop.touch()
    with pytest.raises(of.Interrupted):
        of.optimize(problem, **settings)
    stop.unlink()
    sifted = of.optimize(problem, **settings)
    assert sifted.record["counts"] == whole.record["counts"] and whole.record["counts"]["failed"]
    assert sifted.evaluations.equals(whole.evaluations.query("feasible"))
