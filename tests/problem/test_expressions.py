import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw.problem.constraint import Constraint
from optfw.problem.expression import Expression
from optfw.problem.units import to_unit


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * x^2 + 1", 19),
        ("-x**2", -9),
        ("x² + 2·(x - 1)³", 25),
        ("x^-1", 1 / 3),
        ("1e3 * .5e-1", 50),
        ("max(x, 1, 7) - min(x, 2)", 5),
        ("sin(pi / 2) + ln(e)", 2),
        ("1 if metal == 'steel' and x > 2 else 0", 1),
        ("{'steel': 2 * x, 'a^b': 0}[metal]", 6),
        ("yield * lambda", 20),
        ("µ", 0.3),
        ("(x > 1) + (x > 2)", 2),
        ("9**9**9", math.inf),
    ],
)
def test_formulas_give_their_value(text, value):
    values = {"x": 3, "metal": "steel", "yield": 4, "lambda": 5, "µ": 0.3}
    assert Expression(text)(values) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("x.real", "'x.real' is not allowed"),
        ("[v for v in x]", "cannot read"),
        ("open('f')", "unknown function"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("sqrt(x, 2)", "takes 1 argument"),
        ("stress = 3", "<=, >= or =="),
        ("stress <= 160 MPa", "without units"),
        ("2 * (x + 1", "brackets do not pair"),
        ("2(x + 1)", r"write \* between"),
        ("(x + 1)(x - 1)", r"write \* between"),
        ("0,85 * x", "decimals with a point"),
        ("np.sqrt(x)", "leave out 'np.'"),
        ("=A1 * 2", "leave out the leading ="),
        ("85% * x", "0.85"),
        ("IF(x = 1, 2, 3)", "a if condition else b"),
        ("PI() * x", "without brackets"),
        ("-" * 200 + "x", "nest 100 deep"),
        ("x+" * 5000 + "x", "4000 characters"),
    ],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(of.InputError, match=message):
        Expression(text)


def measure(text, **values):
    margin, violation = Constraint(text, ["limit"]).measure({"limit": 10.0, **values}, 1)
    return margin[0], violation[0]


@pytest.mark.parametrize(
    ("text", "x", "margin", "violation"),
    [
        ("x <= limit", 8, 2, 0),
        ("x <= limit", 12, -2, 0.2),
        ("x >= limit", 8, -2, 0.2),
        ("2 <= x <= limit", 1, -1, 0.5),
        ("2 <= x and x <= limit", 9, 1, 0),
        ("x - limit <= 0", 20, -10, 0.5),
        ("x == limit +- 0.5", 10.2, 0.3, 0),
        ("x == limit ± 5%", 11, -0.5, 0.05),
        ("x == limit", 10.0005, 0.0005, 0),
        ("x <= limit", 10 * (1 + 1e-10), 0, 0),
        ("x <= 0", math.e - 1, 1 - math.e, 1),
    ],
)
def test_margins_are_in_user_units_and_violations_are_scaled(text, x, margin, violation):
    assert measure(text, x=x) == pytest.approx((margin, violation))


def test_rounding_is_forgiven_and_no_more():
    assert measure("x <= limit", x=10 * (1 + 1e-8))[1] > 0
    assert measure("x < limit", x=10)[1] > 0


@given(st.floats(1e-9, 1e9), st.floats(1.001, 100))
def test_a_violation_does_not_depend_on_the_unit(unit, ratio):
    assert measure(f"x <= {unit!r}", x=ratio * unit)[1] == pytest.approx(ratio - 1)


def test_an_undefined_value_has_no_margin_and_no_violation():
    margin, violation = measure("x <= limit", x=np.nan)
    assert np.isnan(margin) and violation == 0


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("14 lbf", "N", 62.2751),
        ("7.8 g/cm3", "kg/m³", 7800),
        ("60 rpm", "Hz", 1),
        ("60 rpm", "rad/s", 2 * math.pi),
        ("212 °F", "°C", 100),
        ("1 lbf*ft", "N·m", 1.355818),
        ("10 %", "", 0.1),
        ("5 Nm", "N·mm", 5000),
        ("2 kNm/rad", "N·m/deg", 2000 * math.pi / 180),
        ("1 kW/m2K", "W/(mm^2*K)", 1e-3),
        ("50 W/mK", "W/mm/K", 0.05),
        ("460 J/kg K", "kJ/(kg*K)", 0.46),
        ("100 cfm", "m3/h", 169.9011),
        ("10 mil", "mm", 0.254),
        ("60 ton/h", "ton/min", 1),
    ],
)
def test_quantities_convert(text, unit, value):
    assert to_unit(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 kg", "cannot convert kg to N; did you mean kgf"),
        ("3 blorps", "unknown unit"),
        ("3 KN", "did you mean 'kN'"),
        ("3 tons", "ambiguous"),
        ("3,5 N", "decimals with a point"),
        ("9**9**9 N", "expected"),
    ],
)
def test_a_wrong_quantity_is_refused(text, message):
    with pytest.raises(of.InputError, match=message):
        to_unit(text, "N")
