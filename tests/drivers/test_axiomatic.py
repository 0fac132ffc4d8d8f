import moocore
import numpy as np
import pytest

import optfw as of
from optfw.drivers import Axiomatic, Task


def formulas(variables, minimize, **more):
    return of.Problem("p", variables=variables, outputs=minimize, minimize=list(minimize), **more)


def reals(names, low=0, high=1):
    return [of.Real(name, low, high) for name in names]


def notes(result):
    return " ".join(result.record["notes"])


def test_it_reports_the_design_matrix_that_the_analysis_finds():
    said = notes(of.optimize("spring", "axiomatic", budget=200))
    assert "the design is decoupled" in said
    assert "residual coupling 0.289 against a threshold of 0.333" in said
    assert "shear_stress by wire_diameter, then deflection by coil_diameter, then mass" in said
    assert "to targets one requirement at a time" in said

    strict = notes(of.optimize("spring", Axiomatic(threshold=0.1), budget=200))
    assert "the design is coupled" in strict
    assert "solved jointly" in strict


def test_the_matrix_is_read_alike_on_log_and_listed_variables():
    problem = formulas(
        [of.Real("x", 0.1, 100, log=True), of.Discrete("y", [1, 2, 4, 8])],
        {"a": "x * y ** 0", "b": "x ** 0.5 * y"},
        baselines={"b": {"x": 3, "y": 2}},
    )
    expected = f"semangularity {1 / np.hypot(1, 0.5):.3g}"
    assert expected in notes(of.optimize(problem, "axiomatic", budget=40))


def test_requirements_are_set_one_parameter_at_a_time():
    problem = formulas(reals("xy"), {"a": "x", "b": "1 - sqrt(x) + y"})
    result = of.optimize(problem, "axiomatic", budget=300)
    # The front is b = 1 - sqrt(a), which dominates two thirds of the unit square.
    assert moocore.hypervolume(result.front[["a", "b"]].to_numpy(), ref=[1, 1]) > 0.98 * 2 / 3
    assert "one requirement at a time" in notes(result)


def test_a_coupled_problem_gets_a_better_front_than_its_grid():
    front = of.optimize("harvester-linkage", "axiomatic", budget=1200).front
    grid = of.optimize("harvester-linkage", "grid").front

    def volume(table):
        points = table[["torque_std", "joint_force_peak", "transmission_angle"]].to_numpy()
        return moocore.hypervolume(points * [1, 1, -1], ref=[60, 2800, -59])

    assert volume(front) > 1.2 * volume(grid)
    assert front["torque_std"].min() < 18.15
    assert front["joint_force_peak"].min() < 1750
    assert front["transmission_angle"].max() > 80


def test_it_follows_an_equality_constraint():
    problem = formulas(
        reals("xyz", -2, 2), {"a": "x", "b": "y"}, constraints={"on": "x^2 + y^2 + z^2 == 1"}
    )
    front = of.optimize(problem, "axiomatic", budget=800).front
    assert moocore.hypervolume(front[["a", "b"]].to_numpy(), ref=[0, 0]) > 0.95 * np.pi / 4


def test_one_objective_reaches_its_constrained_optimum_and_ends_by_itself():
    problem = formulas(reals("xy", 0.1, 5), {"cost": "x + 4 * y"}, constraints={"c": "x * y >= 1"})
    result = of.optimize(problem, Axiomatic(), budget=100_000)
    assert result.front["cost"].iloc[0] == pytest.approx(4, rel=1e-4)
    assert len(result.evaluations) < 10_000
    assert "no longer moved the front" in notes(result)


def test_each_option_gets_its_part_of_the_front(cantilever):
    front = of.optimize(cantilever, "axiomatic", budget=400).front
    heights = np.linspace(20, 100, 161)
    dense = cantilever.replace(
        variables=[cantilever.variables[0], of.Discrete("height", heights), cantilever.variables[2]]
    )
    exact = of.optimize(dense, "grid").front

    def volume(table):
        return moocore.hypervolume(table[["mass", "deflection"]].to_numpy(), ref=[11, 7])

    assert set(front["material"]) == {"steel", "aluminium"}
    assert volume(front) > 0.99 * volume(exact)


def test_integers_only():
    problem = formulas(
        [of.Integer(name, 1, 200) for name in "ijk"],
        {"cost": "(i - 37)^2 + (j - 120)^2 + k"},
        constraints={"enough": "k >= 55"},
    )
    (best,) = of.optimize(problem, "axiomatic", budget=400).front.itertuples()
    assert (best.i, best.j, best.k) == (37, 120, 55)


@pytest.mark.parametrize(("count", "budget"), [(3, 100), (8, 250)])
def test_choices_only(count, budget):
    names = [f"c{k}" for k in range(count)]
    cost = " + ".join(f"{{'p': 3, 'q': 1, 'r': 2, 's': 5}}[{name}]" for name in names)
    problem = formulas([of.Choice(name, list("pqrs")) for name in names], {"cost": cost})
    result = of.optimize(problem, "axiomatic", budget=budget)
    assert result.front["cost"].tolist() == [count]
    assert "no design matrix" in notes(result)


def test_it_works_up_to_the_edge_of_a_region_that_fails():
    def model(x, y):
        if x < 0.3:
            raise RuntimeError("no mesh")
        return {"a": x, "b": 1 - x + (y - 0.6) ** 2}

    problem = of.Problem("p", model, variables=reals("xy"), minimize=["a", "b"])
    result = of.optimize(problem, "axiomatic", budget=400)
    assert result.front["a"].min() < 0.32
    assert result.front["b"].min() < 0.001
    assert (result.evaluations["status"] == "failed").mean() < 0.3


def test_a_model_that_prints_few_digits_still_has_slopes():
    def model(x, y, z):
        return {"f": float(f"{10 + x + y + z:.5g}")}

    problem = of.Problem("p", model, variables=reals("xyz"), minimize="f")
    assert of.optimize(problem, "axiomatic", budget=60).front["f"].min() == 10


@pytest.mark.parametrize("budget", [1, 2, 7, 12, 13, 30])
def test_any_budget_is_spent(budget):
    problem = formulas(reals("vwxyz"), {"a": "v + w", "b": "x + y * z - v"})
    result = of.optimize(problem, "axiomatic", budget=budget)
    assert len(result.evaluations) == budget
    assert ("only spread over the space" in notes(result)) == (budget < 12)


def test_proposals_do_not_depend_on_the_batch_size():
    whole, pieces = (
        of.optimize("spring", "axiomatic", budget=150, batch_size=n) for n in (None, 2)
    )
    assert whole.evaluations.equals(pieces.evaluations)


def test_it_starts_without_a_budget():
    task = Task(of.get_problem("spring"), None, np.random.default_rng(0))
    assert Axiomatic().start(task).ask(5).shape == (5, 3)


@pytest.mark.parametrize("options", [{"threshold": 0}, {"resolution": 1}, {"resolution": "fine"}])
def test_bad_options_are_refused(options):
    with pytest.raises(of.InputError, match=next(iter(options))):
        Axiomatic(**options)
