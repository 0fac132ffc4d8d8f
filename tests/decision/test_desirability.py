import pytest

import optfw as of
from optfw.decision.filters import NoDesignError


@pytest.fixture(scope="module")
def result():
    problem = of.Problem(
        "line",
        variables=[of.Integer("x", 0, 10)],
        outputs={"gain": "x", "cost": "x**2", "size": "10 - x"},
        units={"size": "mm"},
        maximize="gain",
        minimize="cost",
    )
    return of.optimize(problem, "grid")


def test_the_geometric_mean_of_the_goals_decides(result):
    goals = {
        "gain": [0, 10],
        "cost": {"target": 0, "high": 100, "shape": 2},
        "size": [2, "0.7 cm", 9],
    }
    choice = result.pick("desirability", goals=goals, weights={"size": 2})
    assert choice["design"]["x"] == 3
    assert 1 - choice["ranking"]["pick.score"].iloc[0] == pytest.approx((0.3 * 0.91**2) ** 0.25)


def test_objectives_run_over_the_front_by_default(result):
    assert result.pick("desirability")["design"]["x"] == 6  # the greatest x (100 - x²)


def test_a_target_may_choose_a_design_off_the_front():
    problem = of.Problem("p", variables=[of.Integer("x", 0, 9)], outputs={"y": "x"}, minimize="y")
    assert (
        of.optimize(problem, "grid").pick("desirability", goals={"y": (2, 5, 7)})["design"]["x"]
        == 5
    )


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ({"gain": [20, 30]}, "limits of gain"),
        ({"gain": [3, 2, 5]}, "rising"),
        ({"gian": [0, 1]}, "gain"),
        ({"gain": 3}, "a goal is"),
    ],
)
def test_wrong_goals(result, goals, message):
    with pytest.raises((of.InputError, NoDesignError), match=message):
        result.pick("desirability", goals=goals)
