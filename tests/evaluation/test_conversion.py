"""What a model returns, in every form that a user may write it."""

import math
import os
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import optfw as of

UNITS = pint.UnitRegistry()
UNITS.define("euro = [money]")
X = [of.Real("x", 0, 10)]
both_forms = pytest.mark.parametrize("vectorized", [False, True])


def problem(model, variables=X, **options):
    return of.Problem("p", model, variables=variables, **{"minimize": "f", **options})


def table(model, x=(1.0, 2.0, 3.0), **options):
    return problem(model, **options).evaluate(pd.DataFrame({"x": x}))


class Tensor:
    """Refuses numpy, as a tensor that records gradients does."""

    def __init__(self, value):
        self.value = value

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("detach it first")

    def tolist(self):
        return self.value


NUMBERS = [
    *[(kind(1.5), 1.5) for kind in (Decimal, Fraction, Tensor, np.float32, np.longdouble)],
    *[(value, 1.5) for value in (np.array([[1.5]]), pd.Series([1.5]), np.ma.array([1.5]))],
    (True, 1),
    (10**30, 1e30),
    (1500 * UNITS.mm / UNITS.m, 1.5),
]
MISSING = [np.ma.masked, np.ma.array([1.0], mask=True), pd.NA, None, Decimal("NaN"), 10**400]
NO_NUMBERS = ["1.5", 1 + 2j, np.timedelta64(5, "ns"), [1.0] * 5, {"a": 1}, object()]


@both_forms
@pytest.mark.parametrize(("value", "number"), NUMBERS)
def test_whatever_is_a_number_to_its_user_is_stored_as_one(value, number, vectorized):
    rows = table(lambda x: {"f": value}, vectorized=vectorized)
    assert rows.f.tolist() == [number] * 3 and set(rows.status) == {"ok"}
    assert table(lambda x: {"f": x, "other": value}).other.tolist() == [number] * 3


@both_forms
@pytest.mark.parametrize("value", MISSING + NO_NUMBERS, ids=lambda value: type(value).__name__)
def test_a_missing_value_or_one_that_is_no_number_fails(value, vectorized):
    rows = table(lambda x: {"f": value}, vectorized=vectorized)
    assert set(rows.status) == {"failed"} and rows.error.str.contains("'f'").all()


@pytest.mark.parametrize(
    "form",
    [
        lambda x: np.ma.masked_less(x, 2),
        lambda x: np.ma.masked_less(x.astype(int), 2)[:, None],
        lambda x: pd.array([v if v >= 2 else None for v in x], dtype="Int64"),
        lambda x: [Decimal(v) if v >= 2 else np.ma.masked for v in x],
        lambda x: [v * UNITS.mm if v >= 2 else pd.NA for v in x],
        lambda x: UNITS.Quantity(np.ma.masked_less(x, 2), "mm"),
        lambda x: x + 1j * (x < 2),
    ],
)
def test_a_gap_in_a_column_fails_that_design_alone(form):
    rows = table(lambda x: {"f": form(x)}, vectorized=True, units={"f": "mm"})
    assert rows.status.tolist() == ["failed", "ok", "ok"] and rows.f[1:].tolist() == [2, 3]


@both_forms
@pytest.mark.parametrize(
    ("unit", "declared", "expected"),
    [
        ("m", "mm", 2000),
        ("kN*m", "Nm", 2000),
        ("degC", "°F", 35.6),
        ("delta_degF", "°C", 10 / 9),
        ("Hz", "rpm", 120),
        ("", "%", 200),
        ("W", "dBm", 10 * math.log10(2000)),
        ("kiloeuro", "euro", 2000),
        ("MPa*m**0.5", "kPa*m**0.5", 2000),
    ],
)
def test_quantities_are_converted_to_the_declared_unit(unit, declared, expected, vectorized):
    options = {"units": {"f": declared}, "vectorized": vectorized}
    rows = table(lambda x: {"f": UNITS.Quantity(x, unit)}, **options)
    assert rows.f[1] == pytest.approx(expected, rel=1e-12)


@both_forms
def test_a_unit_is_never_dropped(vectorized):
    for unit, units in (("m", {}), ("degree", {}), ("m", {"f": "kg"})):
        rows = table(lambda x, u=unit: {"f": x * UNITS(u)}, units=units, vectorized=vectorized)
        assert set(rows.status) == {"failed"} and "declared" in rows.error[0]
    rows = table(lambda x: {"f": x, "span": x * UNITS.m}, vectorized=vectorized)
    assert rows.span[0] == "1.0 meter"


def test_a_series_with_a_shuffled_index_is_read_right_whatever_shuffled_it():
    prices = pd.Series([10.0, 20.0, 30.0])
    for form in (lambda x: pd.Series(10 * x + 10).sort_values(), lambda x: prices[x.astype(int)]):
        rows = table(lambda x, form=form: {"f": form(x)}, x=[2.0, 0.0, 1.0], vectorized=True)
        assert rows.f.tolist() == [30, 10, 20]


def test_told_values_are_converted_too():
    told = problem(None, returns=["f"], units={"f": "mm"})
    with of.AskTell(told, "sobol", budget=3, batch_size=3) as search:
        numbers = search.ask().index
        with pytest.raises(of.InputError, match="declared"):
            search.tell({numbers[0]: {"f": 2 * UNITS.kg}})
        values = (2 * UNITS.m, Decimal(5), np.ma.masked)
        search.tell({n: {"f": value} for n, value in zip(numbers, values, strict=True)})
        rows = search.result().evaluations
    assert rows.f[:2].tolist() == [2000, 5] and rows.status[2] == "failed"


def in_place(n):
    total = n * n
    total *= 10**15
    return total


@pytest.mark.parametrize(
    "formula",
    [
        lambda n: 210 * 10**9 * n**4 / 12,
        lambda n: 10**20 * n,
        lambda n: 2**n,
        lambda n: n**-2,
        lambda n: 1 << n,
        lambda n: (n + 1) ** 9 - n**9,
        lambda n: (n**3) % 7,
        in_place,
    ],
)
def test_whole_numbers_do_not_wrap(formula):
    sizes = [3, 70, 900]
    rows = table(
        lambda x: {"f": formula(x)}, sizes, variables=[of.Integer("x", 1, 900)], vectorized=True
    )
    assert rows.f.tolist() == pytest.approx([float(formula(n)) for n in sizes], rel=1e-12)


def test_whole_numbers_stay_guarded_and_serve_as_indices():
    def model(x):
        return {
            "f": np.arange(2000.0)[2 * x + 1],
            "chosen": np.where(x > 0, x, 1) ** 9,
            "product": np.stack([x] * 9).prod(axis=0),
            "looped": [n**9 for n in x],
            "keyed": [{3: 1, 900: 2}[x[i].item()] for i in range(len(x))],
        }

    options = {"variables": [of.Integer("x", 1, 900)], "vectorized": True}
    rows = table(model, [3, 900], outputs={"formula": "x^9"}, **options)
    assert rows.f.tolist() == [7, 1801] and rows.keyed.tolist() == [1, 2]
    for name in ("chosen", "product", "looped", "formula"):
        assert rows[name].tolist() == pytest.approx([3.0**9, 900.0**9])
    rows = table(lambda x: {"f": x**9 % 7}, [3, 900], **options)
    assert rows.f[0] == 3**9 % 7 and "exact" in rows.error[1]


def test_a_formula_reads_a_whole_number_beyond_64_bits():
    rules = {"parameters": {"cycles": 10**22}, "constraints": {"c": "x <= sqrt(cycles)"}}
    assert table(lambda x: {"f": x}, **rules)["margin.c"][0] == 1e11 - 1


@pytest.mark.parametrize("name", ["pi", "e"])
@pytest.mark.parametrize("rule", ["{} >= 4", "{} >= 6 - x"])
def test_an_output_is_not_read_as_the_constant(name, rule):
    named = problem(lambda x: {"f": x, name: x}, constraints={"c": rule.format(name)})
    rows = of.optimize(named, "sobol", budget=16).evaluations
    assert rows.feasible.tolist() == (rows.x >= (4 if "4" in rule else 3)).tolist()


def test_pi_as_a_factor_is_the_constant_and_clashes_with_an_output():
    rule = {"constraints": {"c": "pi * x <= 10"}}
    assert table(lambda x: {"f": x}, **rule)["margin.c"][0] == 10 - math.pi
    with pytest.raises(of.InputError, match="returns"):
        table(lambda x: {"f": x, "pi": 1}, **rule)
    assert table(lambda x: {"f": x, "pi": 1}, returns=["f", "pi"], **rule)["margin.c"][0] == 9


@pytest.mark.parametrize("size", [1e-200, 1e-13, 1e20])
def test_a_limit_of_zero_holds_at_any_magnitude(size):
    for rule, feasible in (("f <= 0", [True, True, False]), ("f < 0", [True, False, False])):
        rows = table(lambda x: {"f": (x - 2) * size}, constraints={"c": rule})
        assert rows.feasible.tolist() == feasible


@both_forms
def test_a_call_leaves_nothing_behind_for_the_next(vectorized, tmp_path, monkeypatch):
    def model(x, case):
        os.chdir("solver")
        case["loads"] *= 2
        x *= case["loads"][0]
        if np.any(x == 2):
            raise RuntimeError("diverged")
        return {"f": x}

    (tmp_path / "solver").mkdir()
    monkeypatch.chdir(tmp_path)
    rows = table(model, parameters={"case": {"loads": np.ones(2)}}, vectorized=vectorized)
    assert rows.status.tolist() == ["failed", "ok", "ok"] and rows.f[1:].tolist() == [4, 6]
    assert tmp_path.samefile(".")


def girder(modulus, gap):
    """A model for numbers and for arrays, with a reused array, a unit, a mask and an error."""
    work = np.empty(4096)

    def model(x, n):
        if np.any(n == 500):
            raise ValueError("no such section")
        return {
            "f": np.add(x, n, out=work[: np.size(x)]),
            "stiffness": modulus * n**3 / 12,
            "sag": pint.Quantity(np.ma.masked_less(x, gap), "m"),
        }

    variables = [of.Real("x", 0, 10), of.Discrete("n", [300, 500, 700, 900])]
    rules = {"constraints": {"stiff": "sag <= 8000"}, "units": {"sag": "mm"}}
    return problem(model, variables, maximize="stiffness", **rules)


def assert_same_rows(rows, expected):
    columns = ["x", "n", "f", "stiffness", "sag", "margin.stiff", "feasible", "status"]
    pd.testing.assert_frame_equal(rows[columns], expected[columns], rtol=1e-13)


@settings(max_examples=2, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.integers(1, 99), st.integers(10**11, 10**13), st.floats(0.5, 4))
def test_every_form_of_one_model_gives_the_same_rows(seed, modulus, gap):
    scalar = girder(modulus, gap)
    vectorized = scalar.replace(vectorized=True)
    robust = {"robust": True, "tolerances": {"x": 0}}

    def rows(form, budget=32, **options):
        run = of.optimize(form, "sobol", budget=budget, seed=seed, **options)
        return run.evaluations

    expected = rows(scalar)
    ok = expected[expected.status == "ok"]
    assert ok.index.equals(expected.query("n != 500 and x >= @gap").index)
    assert np.allclose([ok.f, ok.sag], [ok.x + ok.n, 1000 * ok.x])
    assert np.allclose(ok.stiffness, modulus * ok.n.astype(float) ** 3 / 12)
    assert_same_rows(rows(vectorized, batch_size=2), expected)
    assert_same_rows(rows(vectorized, workers=2), expected)
    for form in (scalar, vectorized):
        assert_same_rows(rows(form.replace(**robust), budget=3 * 32), expected)


def test_a_reused_array_changes_no_earlier_result():
    work = np.empty(100_000)
    reusing = problem(lambda x: {"f": np.multiply(x, 2, out=work[: len(x)])}, vectorized=True)
    first = reusing.evaluate(pd.DataFrame({"x": [1.0, 2.0]}))
    reusing.evaluate(pd.DataFrame({"x": [5.0, 6.0]}))
    assert first.f.tolist() == [2, 4]
    robust = reusing.replace(robust=True, tolerances={"x": 1})
    rows = of.optimize(robust, "sobol", budget=30).evaluations
    assert rows.f.equals(2 * rows.x)
