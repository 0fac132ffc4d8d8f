import pytest

import optfw as of
from optfw.problem.quantities import plain_condition

UNITS = {"p": "MPa", "q": "MPa", "hot": "K", "cold": "K", "b": "mm", "m": "mm", "share": "%"}


def plain(text):
    return plain_condition(text, UNITS, ["x"])


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("p <= 25 bar", "p <= 2.5"),
        ("−1bar ≤ p < 2.5e3 kPa", "-0.1 ≤ p < 2.5"),
        ("0 <= abs(p - q) <= 3 N/mm^2", "0 <= abs(p - q) <= 3"),
        ("(p <= 25 bar) and (b >= 2 in)", "(p <= 2.5) and (b >= 50.8)"),
        ("p == 25 bar +- 10 kPa", "p == 2.5 +- 0.01"),
        ("p == q ± 1 bar", "p == q ± 0.1"),
        ("p == 25 bar +/- 2%", "p == 2.5 +/- 2%"),
        ("share >= 85 %", "share >= 85"),
        ("b <= 2 m/s*s", "b <= 2000"),
        ("x == 'a <= 2 bar' or b <= 2 meter", "x == 'a <= 2 bar' or b <= 2000"),
        *((text, text) for text in ("p <= 2*q", "p <= 2/q", "x <= 5 % b", "x <= 1e3", "x < 1_0")),
    ],
)
def test_a_quantity_becomes_a_number_in_the_unit_of_the_other_side(text, meaning):
    assert plain(text) == meaning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x <= 25 bar", "no unit"),
        ("p / 10 <= 25 bar", "no unit"),
        ("hot - 273.15 <= 20 degC", "no unit"),
        ("p + b <= 25 bar", "no unit"),
        ("x >= 85%", "0.85"),
        ("p <= 25 kg", "cannot convert"),
        ("p <= 25 barr", "unknown unit"),
        ("1 <= p <= 25 bar", "on both"),
        ("p == 25 +- 1 bar", "on both"),
        ("b == 2 mm and p == q +- 1 bar", "no unit"),
        ("b <= 12 m", r"12 \* m"),
    ],
)
def test_a_quantity_in_doubt_is_refused(text, message):
    with pytest.raises(of.InputError, match=message):
        plain(text)


def test_constraints_and_filters_with_quantities_judge_a_run(tmp_path):
    problem = of.Problem(
        "p",
        variables=[of.Discrete("p", [1, 2, 3], unit="MPa")],
        maximize="p",
        constraints={"safe": "p <= 25 bar"},
    )
    of.optimize(problem, "grid", out=tmp_path / "run")
    result = of.load(tmp_path / "run")
    assert result.front["margin.safe"].tolist() == [0.5]
    assert result.pick(where="p <= 15 bar")["design"]["p"] == 1


def test_a_limit_on_a_fitted_column_takes_the_unit_of_its_header(tmp_path):
    rows = "".join(f"{x},{2 * x},{9 - x}\n" for x in range(1, 7))
    (tmp_path / "t.csv").write_text("x,p (MPa),cost\n" + rows)
    problem = of.table_problem(
        tmp_path / "t.csv", factors=["x"], minimize=["cost"], constraints={"safe": "p <= 50 bar"}
    )
    assert problem.evaluate({"x": 2})["margin.safe"] == pytest.approx(1)


def test_a_study_notes_how_each_temperature_was_taken(tmp_path):
    (tmp_path / "s.toml").write_text(
        """minimize = ["hot"]
        variables.hot = { low = "20 degC", high = 400, unit = "K" }
        parameters.cold = "5 degC"
        units.cold = "K"
        tolerances.hot = "2 degC"
        constraints = { rise = "hot - cold <= 30 degC", top = "hot <= 90 degC" }"""
    )
    problem = of.load_study(tmp_path / "s.toml").problem.with_parameters(cold="6 degC")
    assert dict(problem.constraints) == {"rise": "hot - cold <= 30", "top": "hot <= 363.15"}
    assert len(problem.notes) == 6
    for said in ("293.15 K", "278.15 K", "279.15 K", "363.15 K", "difference, 2 K", "ce, 30 K"):
        assert said in " ".join(problem.notes)
