import math

import numpy as np
import pytest

import optfw as of
from optfw_problems._shared.inputs import between, listed, number, one_of, positive, whole


def test_number_admits_its_limits_and_between_does_not():
    assert number("v", 0, 0, 1) == 0 and between("v", 0.5, 0, 1) == 0.5
    with pytest.raises(of.InputError, match="above 0"):
        between("v", 0, 0, 1)


@pytest.mark.parametrize("value", [True, "1", None, [1], math.nan, math.inf])
def test_no_check_takes_what_is_no_finite_number(value):
    for check, limits in ((number, ()), (positive, ()), (between, (0, 2)), (whole, (0, 2))):
        with pytest.raises(of.InputError, match="speed"):
            check("speed", value, *limits)


def test_options_are_words_or_numbers():
    assert one_of("branch", -1, [1, -1]) == -1
    with pytest.raises(of.InputError, match="'Chaboche'"):
        one_of("rule", "chabosh", ["Chaboche", "Mroz"])


def test_a_lone_value_is_a_list_of_one():
    assert listed("v", "ab") == ["ab"] and listed("v", np.arange(2), 2) == [0, 1]
    for wrong in ([], [1, 2, 3]):
        with pytest.raises(of.InputError, match="1 to 2"):
            listed("v", wrong, 2)
