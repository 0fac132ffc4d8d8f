import numpy as np
import pytest

import optfw as of
from optfw.numerics.indicators import ReferenceFront


def wide(count, calls):
    def model(a, b):
        calls.append(a)
        return {
            f"f{i}": (a - i / count) ** 2 + (b - i * 7 % count / count) ** 2 for i in range(count)
        }

    variables = [of.Real("a", 0, 1), of.Real("b", 0, 1)]
    return of.Problem("p", model, variables=variables, minimize=[f"f{i}" for i in range(count)])


@pytest.mark.parametrize(("driver", "count", "limit"), [("sobol", 255, 254), ("sms-emoa", 32, 31)])
def test_a_limit_is_refused_before_any_evaluation(driver, count, limit):
    calls = []
    with pytest.raises(of.InputError, match=f"{limit} objectives"):
        of.optimize(wide(count, calls), driver, budget=200)
    assert not calls


def test_many_objectives_are_searched_and_summarized():
    result = of.optimize(wide(70, []), "evolve", budget=120)
    assert len(result.evaluations) == 120 and "Recommended" in result._repr_html_()


def test_hypervolume_beyond_the_limit_of_moocore():
    # Two boxes: the unit cube's corner at 0.1, stretched to 0 along one axis each.
    points = np.full((2, 40), 0.1)
    points[0, 0] = points[1, 1] = 0.0
    yardstick = ReferenceFront(points, np.zeros(40), np.ones(40))
    assert not yardstick.exact
    assert yardstick.hypervolume(points[:1]) == pytest.approx(1.1)
    assert yardstick.hypervolume(points) == pytest.approx(1.2, rel=0.02)


def test_more_variables_than_numpy_has_axes():
    variables = [of.Choice(f"c{i}", ["a", "b"] if i < 3 else ["a"]) for i in range(70)]
    problem = of.Problem(
        "p", lambda **c: {"f": list(c.values()).count("a")}, variables=variables, minimize="f"
    )
    for driver in ("axiomatic", "sobol", "nsga2"):
        assert of.optimize(problem, driver, budget=50).front["f"].tolist() == [67]
