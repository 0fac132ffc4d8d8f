import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw.problem.space import Space

SPACE = Space(
    [
        of.Real("a", -2, 3),
        of.Real("b", 1e-3, 1e3, log=True),
        of.Integer("n", -1, 4),
        of.Discrete("fixed", [7]),
        of.Discrete("d", [5, 0.5, 2]),
        of.Choice("c", ["x", "y", "z"]),
    ]
)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: of.Real("a", 3, 1), "swapped"),
        (lambda: of.Real("a", 1, 1), "hold it fixed"),
        (lambda: of.Real("a", 0, np.inf), "finite"),
        (lambda: of.Real("a", "0", 1), "finite numbers"),
        (lambda: of.Real("a", 0, 1, log=True), "log scale"),
        (lambda: of.Real("status", 0, 1), "reserved"),
        (lambda: of.Real("wall thickness", 0, 1), "letters, digits"),
        (lambda: of.Integer("n", 0.5, 3), "whole"),
        (lambda: of.Discrete("d", []), "no values"),
        (lambda: of.Discrete("d", [1, 1.0]), "twice"),
        (lambda: of.Discrete("d", ["M8"]), "Choice"),
        (lambda: of.Choice("c", "steel"), "list"),
        (lambda: of.Choice("c", [1, "auto"]), "all text"),
    ],
)
def test_a_wrong_variable_is_refused_with_its_cause(make, message):
    with pytest.raises(of.InputError, match=message):
        make()


@given(st.lists(st.floats(-0.5, 1.5), min_size=5, max_size=5))
def test_any_point_gives_a_valid_design_that_survives_the_round_trip(unit):
    x = SPACE.from_unit(np.array([unit]))
    columns = SPACE.decode(x)
    assert SPACE.contains(columns).all()
    assert np.array_equal(SPACE.encode(columns), x)
    assert np.allclose(SPACE.from_unit(SPACE.to_unit(x)), x, rtol=1e-12, atol=1e-12)


def test_bounds_are_inclusive_and_types_are_the_users():
    columns = SPACE.decode(SPACE.from_unit(np.array([[0.0] * 5, [1.0] * 5])))
    assert {name: column.tolist() for name, column in columns.items()} == {
        **{"a": [-2, 3], "b": [1e-3, 1e3], "n": [-1, 4]},
        **{"fixed": [7, 7], "d": [0.5, 5], "c": ["x", "z"]},
    }
    assert columns["n"].dtype.kind == columns["fixed"].dtype.kind == "i"


def test_sampling_is_even_over_levels_and_decades():
    columns = SPACE.decode(SPACE.sample(30_000, np.random.default_rng(0)))
    assert np.bincount(columns["n"] + 1) / 30_000 == pytest.approx(1 / 6, abs=0.01)
    assert np.mean(columns["b"] < 1) == pytest.approx(0.5, abs=0.01)
