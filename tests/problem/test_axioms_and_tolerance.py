import numpy as np
import pytest

import optfw as of
from optfw.problem.tolerance import check_tolerances, corner_designs, corner_signs

VARIABLES = [of.Real("d", 1, 9, unit="mm"), of.Choice("metal", ["a", "b"])]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threshold": 1.5}, "threshold"),
        ({"requirements": ["a", "a"]}, "'a' twice"),
        ({"design_parameters": 3}, "list of names"),
        ({"ranges": {"a": (2, 1)}}, "range of 'a'"),
        ({"ranges": {"a": "5 mm"}}, "range of 'a'"),
        ({"ranges": {"a": (0, float("nan"))}}, "range of 'a'"),
        ({"ranges": ["a"]}, "by name"),
    ],
)
def test_wrong_axioms_are_refused(arguments, message):
    with pytest.raises(of.InputError, match=message):
        of.Axioms(**arguments)


def test_one_name_is_not_split_into_letters():
    assert of.Axioms(requirements="mass").requirements == ("mass",)


@pytest.mark.parametrize("given", [{"d": -1}, {"d": "-2%"}, {"metal": 1}, {"d": float("inf")}])
def test_wrong_tolerances_are_refused(given):
    with pytest.raises(of.InputError, match=next(iter(given))):
        check_tolerances(given, VARIABLES)


def test_a_percentage_follows_each_designs_own_value():
    tolerances = check_tolerances({"d": "10 %"}, VARIABLES)
    moved = corner_designs({"d": np.array([2.0, -5.0])}, tolerances, corner_signs(1))
    assert moved["d"] == pytest.approx([1.8, 2.2, -5.5, -4.5])


@pytest.mark.parametrize(("dimension", "count"), [(3, 8), (6, 64), (7, 64), (40, 64)])
def test_corners_are_distinct_and_balanced(dimension, count):
    signs = corner_signs(dimension)
    assert len(np.unique(signs, axis=0)) == len(signs) == count
    assert not signs.sum(axis=0).any()
