import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfw as of
from optfw.axiomatic.information import information_content


def run_of(points, maximize=(), **more):
    """A run in which design k has the objectives points[k], named a, b, c and so on."""
    columns = dict(zip("abcdef", np.array(points, dtype=float).T, strict=False))
    problem = of.Problem(
        "points",
        lambda k: {name: column[k] for name, column in columns.items()},
        variables=[of.Integer("k", 0, len(points) - 1)],
        minimize=[name for name in columns if name not in maximize],
        maximize=maximize,
        vectorized=True,
        **more,
    )
    return of.optimize(problem, "grid", budget=len(points))


def chosen(result, *method, **options):
    return result.pick(*method, **options)["design"]["k"]


X = np.linspace(0, 1, 21)
BOWL = np.column_stack([X, (1 - X) ** 2])


def test_the_knee_is_where_the_slope_is_minus_one():
    choice = run_of(BOWL).pick()
    assert choice["design"]["a"] == pytest.approx(0.5)
    assert "It is the knee" in choice.text
    trade = "Row 20 has the best b, 0.25 lower, but its a is 100 % higher."
    assert {"row": 20, "text": trade} in choice["trades"] and trade in choice.text
    assert choice["ranking"].index[0] == choice["row"] == 10


@settings(max_examples=8)
@given(st.floats(1e-6, 1e9), st.floats(-100, 100))
def test_the_knee_does_not_depend_on_units_or_signs(factor, offset):
    assert chosen(run_of(BOWL * [1, -factor] + [offset, 0], maximize=["b"])) == 10


@pytest.mark.parametrize("other", [1 - X, np.sqrt(1 - X**2)], ids=["straight", "concave"])
def test_a_front_without_a_knee_gives_its_balanced_design(other):
    choice = run_of(np.column_stack([X, other])).pick()
    assert choice["design"]["a"] == pytest.approx(choice["design"]["b"], abs=0.02)
    assert "no knee" in choice.text


def test_a_corner_of_many_objectives_is_no_knee():
    corners = np.vstack([1.4 * np.eye(4), np.eye(4) * 0.97 + 0.01, np.full((1, 4), 0.5)])
    assert chosen(run_of(corners)) == 8


def test_without_a_compromise_the_design_that_gives_up_least_is_chosen():
    assert chosen(run_of([[124, 4.5], [152, 6.7], [154, 9]], maximize=["b"])) == 2
    assert chosen(run_of([[100, 3], [101, 1]])) == 1
    assert chosen(run_of([[1, 101], [3, 100]])) == 0


def test_weights_find_the_tangent():
    result = run_of(BOWL)
    assert chosen(result, "weights", weights={"a": 3, "b": 2}) == 5  # 3 = 2 · 2 (1 - x)
    assert chosen(result, "weights", weights={"b": 1}) == 20


def test_topsis_equals_a_hand_calculation():
    # Both columns have length 13 and equal weights, so plain distances decide.
    choice = run_of([[3, 3], [4, 4], [12, 12]], maximize=["b"]).pick(
        "topsis", weights={"a": 2, "b": 1}
    )
    assert choice["design"]["k"] == 0
    closeness = 1 - choice["ranking"]["pick.score"].sort_index()
    middle = np.hypot(16, 1) / (np.hypot(2, 8) + np.hypot(16, 1))
    assert closeness.tolist() == pytest.approx([2 / 3, middle, 1 / 3])


def test_aspiration_levels_take_units_and_say_what_is_missed():
    result = run_of(BOWL * [1, -1], maximize=["b"], units={"a": "m"})
    assert chosen(result, "aspiration", levels={"a": "310 mm"}) == 6
    assert chosen(result, "aspiration", levels={"a": 0.6, "b": -0.35}) == 10
    choice = result.pick("aspiration", levels={"a": 0.4, "b": -0.15})
    assert choice["design"]["k"] == 10
    assert "misses a 0.4 m by 0.1 m and b -0.15 by 0.1" in choice.text


def test_least_information_content():
    result = of.optimize("spring", "sobol", budget=600)
    bits = information_content(result.problem, result.front)
    assert bits.min() < bits.max()
    assert result.pick("information")["row"] == result.front.index[bits.argmin()]


def test_a_filter_can_bring_back_a_dominated_design():
    result = run_of([[1, 1], [2, 2], [3, 3]], constraints={"cap": "a <= 5"})
    assert chosen(result) == 0
    assert chosen(result, where="k >= 1") == 1
    assert chosen(result, where=["k >= 1", "margin.cap <= 2"]) == 2


def test_the_design_can_be_evaluated_again(cantilever):
    choice = of.optimize(cantilever, "sobol", budget=60).pick(where="material == 'steel'")
    assert cantilever.evaluate(choice["design"]) == choice["design"]
    assert choice["design"]["material"] == "steel"


def test_nothing_to_pick_says_how_near_it_came():
    with pytest.raises(
        of.OptfwError, match=r"earlier conditions has b < 0.1; b runs from 0.25 to 1"
    ):
        run_of(BOWL).pick(where=["a <= 0.5", "b < 0.1"])
    with pytest.raises(of.OptfwError, match=r"no feasible design.*broken: never \(21\)"):
        run_of(BOWL, constraints={"never": "a >= 2"}).pick()


def test_nothing_to_pick_lists_the_options_that_are_left(cantilever):
    with pytest.raises(of.OptfwError, match=r"material takes 'steel'$"):
        of.optimize(cantilever, "sobol", budget=60).pick(
            where=["material == 'steel'", "material == 'aluminium'"]
        )


@pytest.mark.parametrize(("error", "doubted"), [(0.2, False), (0.3, True)])
def test_a_trade_within_the_error_of_a_fit_says_so(error, doubted):
    text = run_of(BOWL, predicted={"b": error}).pick().text
    assert ("0.25 lower (within the fit's error)" in text) == doubted


def test_a_predicted_choice_says_so():
    choice = run_of(BOWL, predicted={"b": 0.1}).pick(where="a < 0.9")
    assert "b are predicted" in choice.text and choice["design"]["prediction_error.b"] == 0.1


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("topsys", {}, "did you mean 'topsis'"),
        ("knee", {"weights": {"mass": 1}}, "weights are for the method weights or topsis"),
        ("topsis", {"weight": {"mass": 1}}, "did you mean 'weights'"),
        ("weights", {}, "needs weights"),
        ("weights", {"weights": {"mas": 1}}, "did you mean 'mass'"),
        ("weights", {"weights": {"mass": -1}}, "zero or more"),
        ("topsis", {"weights": {"mass": 0}}, "above zero"),
        ("aspiration", {}, "needs levels"),
        ("aspiration", {"levels": {"mass": "3 mm"}}, "level of 'mass'"),
        ("information", {}, "needs tolerances"),
        ("knee", {"where": "mas < 3"}, "did you mean 'mass'"),
        ("knee", {"where": "margin.strenght > 3"}, "did you mean 'margin.strength'"),
        ("knee", {"where": "material == 'stel'"}, "did you mean 'steel'"),
        ("knee", {"where": "mass + 1"}, "not a condition"),
        ("knee", {"where": "open('x')"}, "where"),
    ],
)
def test_wrong_options_are_named(cantilever, method, options, message):
    with pytest.raises(of.InputError, match=message):
        of.optimize(cantilever, "sobol", budget=16).pick(method, **options)
