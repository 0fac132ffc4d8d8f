"""Local steps, alone and within auto, against exact optima, multipliers and fronts."""

import moocore
import numpy as np
import pytest

import optfw as of

XY = [of.Real("x", 0, 3), of.Real("y", 0, 3)]


def problem_of(model, variables=XY, **rest):
    rest.setdefault("minimize", "f")
    return of.Problem("case", model, variables=variables, vectorized=True, **rest)


def active(result):
    (design,) = result.record["optimality"]["designs"]
    return {(limit["kind"], limit["name"]): limit["worth"] for limit in design["active"]}


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """The most volume x y z for 2 x + 8 y <= 8 and z <= 3 is (8^2 / 64) z."""
    problem = problem_of(
        lambda x, y, z: {"f": x * y * z, "girth": 2 * x + 8 * y},
        [*XY, of.Real("z", 0.001, 3)],
        minimize=[],
        maximize="f",
        constraints={"post": "girth <= 8", "loose": "f <= 50"},
    )
    return of.optimize(problem, budget=150, out=tmp_path_factory.mktemp("box"))


def test_the_multipliers_are_the_worth_of_each_active_limit(box):
    assert box.front["f"].iloc[0] == pytest.approx(3, rel=1e-7)
    assert active(box) == pytest.approx({("constraint", "post"): 0.75, ("upper", "z"): 1}, rel=1e-3)
    assert "converged" in box.summary() and "post 0.75" in box.summary()


def test_the_evidence_is_stored_and_reported(box):
    stored = of.load(box.folder)
    assert stored.record["optimality"] == box.record["optimality"]
    page = stored.report().read_text(encoding="utf-8")
    assert "local optimum" in page and "no evidence of an optimum" not in page


def test_a_short_run_says_that_steps_still_gain():
    valley = problem_of(lambda x, y: {"f": 100 * (y - x**2) ** 2 + (0.5 - x) ** 2})
    result = of.optimize(valley, "local", budget=30)
    assert result.record["optimality"]["state"] == "gaining" and "gaining" in result.summary()


@pytest.mark.parametrize("seed", range(3))
def test_a_stall_on_a_ridge_is_not_called_an_optimum(seed):
    ridge = problem_of(lambda x, y: {"f": 1 + 0.01 * x + np.where(y > x, y - x, np.nan)})
    result = of.optimize(ridge, "local", budget=60, seed=seed)
    state = (result.record["optimality"] or {}).get("state")
    assert state != "converged" or result.front["f"].iloc[0] < 1 + 1e-5


@pytest.mark.parametrize("driver", ["local", "auto"])
def test_it_meets_nonlinear_equalities(driver):
    problem = problem_of(
        lambda x, y, z: {"f": x + y + z, "radius": x**2 + y**2 + z**2, "lean": x * z - y * z},
        [of.Real(name, -2, 3) for name in "xyz"],
        constraints={"sphere": "radius == 3", "even": "lean == 0"},
    )
    assert of.optimize(problem, driver, budget=150).front["f"].min() == pytest.approx(-3, rel=1e-4)


@pytest.mark.parametrize("blur", ["digits", "single", "noise"])
def test_its_differences_suit_a_solver_of_six_digits(blur):
    def model(x, y):
        exact = 7 / x**3 + 1 / y**3
        printed = {
            "digits": np.array([float(f"{value:.6g}") for value in exact]),
            "single": exact.astype(np.float32),
            "noise": exact * (1 + 1e-6 * np.sin(1e13 * (x + 2 * y))),
        }
        return {"f": x + y, "sag": printed[blur]}

    variables = [of.Real("x", 1, 5), of.Real("y", 1, 5)]
    problem = problem_of(model, variables, constraints={"stiff": "sag <= 1"})
    result = of.optimize(problem, "local", budget=100)
    assert result.front["f"].min() == pytest.approx((7**0.25 + 1) ** (4 / 3), rel=2e-5)


def test_it_holds_discrete_variables_and_steps_around_failures():
    def model(x, y, n):
        return {"f": np.where(x + y < 1.5, np.nan, 1 + (x - 1) ** 2 + (y - 0.6) ** 2 + n)}

    result = of.optimize(problem_of(model, [*XY, of.Integer("n", 0, 1)]), "local", budget=150)
    assert result.front["f"].min() == pytest.approx(1, abs=1e-8)
    assert result.record["optimality"]["held"] == ["n"]


def test_difference_steps_are_asked_for_together():
    sizes = []

    def model(v, w):
        sizes.append(len(v))
        return {"f": ((v - 0.3) ** 2).sum(axis=1) + w**2}

    variables = [of.Real("v", 0, 1, size=11), of.Real("w", 0, 1)]
    of.optimize(problem_of(model, variables), "local", budget=60)
    assert 12 in sizes


def test_auto_traces_a_front_of_many_variables():
    problem = problem_of(
        lambda v: {"f": (v**2).mean(axis=1), "g": ((v - 1) ** 2).mean(axis=1)},
        [of.Real("v", -1, 3, size=60)],
        minimize=["f", "g"],
    )
    result = of.optimize(problem, budget=1500)
    assert moocore.hypervolume(result.front[["f", "g"]].to_numpy(), ref=1) > 0.995 * 5 / 6
    assert result.record["optimality"]["state"] == "converged"


def test_auto_finds_the_small_feasible_corner_of_many_variables():
    load = np.linspace(1, 3, 60)
    problem = problem_of(
        lambda v: {"f": v.sum(axis=1), "stress": (load / v).max(axis=1)},
        [of.Real("v", 0.5, 5, size=60)],
        constraints={"strength": "stress <= 1"},
    )
    assert of.optimize(problem, budget=2000).front["f"].min() < 1.1 * load.sum()


def test_a_penalty_value_does_not_spoil_the_fits_and_the_summary_points_to_nan():
    def model(x, y):
        return {"f": np.where(x + y < 1.8, 1e10, 1 + (x - 1.5) ** 2 + (y - 1.5) ** 2)}

    result = of.optimize(problem_of(model), budget=30)
    assert result.front["f"].min() < 1 + 1e-4 and "NaN" in result.summary()


def test_with_a_gradient_120_variables_take_200_evaluations():
    moment = np.linspace(1, 0.01, 120)
    beam = of.Problem(
        "beam",
        lambda h: {"sag": (moment**2 / h**3).mean()},
        gradient=lambda h: {"sag": {"h": -3 * moment**2 / h**4 / 120}},
        variables=[of.Real("h", 0.01, 10, size=120)],
        minimize="sag",
        constraints={"volume": "mean(h) <= 1"},
    )
    best = of.optimize(beam, budget=200).front["sag"].min()
    assert best == pytest.approx(np.sqrt(moment).mean() ** 4, rel=1e-4)


@pytest.mark.parametrize(
    ("rule", "least"), [("a <= b <= c", 1.02), ("a + b + c == 1", 1 + 0.5**2 / 3)]
)
def test_difference_steps_keep_the_constraints_on_inputs(rule, least):
    problem = of.Problem(
        "ruled",
        lambda a, b, c: {"f": 1 + (a - 0.6) ** 2 + (b - 0.5) ** 2 + (c - 0.4) ** 2},
        variables=[of.Real(name, 0, 1) for name in "abc"],
        minimize="f",
        constraints={"rule": rule},
    )
    result = of.optimize(problem, "local", budget=80)
    assert result.evaluations["feasible"].all()
    assert result.front["f"].min() == pytest.approx(least, rel=1e-7)


def test_too_many_variables_are_refused():
    wide = problem_of(lambda v: {"f": v[:, 0]}, [of.Real("v", 0, 1, size=1001)])
    with pytest.raises(of.InputError, match="at most 1,000"):
        of.optimize(wide, "local")
