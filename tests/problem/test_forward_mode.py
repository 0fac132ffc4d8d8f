"""The derivatives of formulas and constraints, against central differences."""

import numpy as np
import pytest

import optfw as of
from optfw.problem.jacobians import ChainRule

FUNCTIONS = "abs sqrt cbrt exp log ln log10 log2 floor ceil round sign sin cos tan asin acos atan"
FORMULAS = [
    *(f"{name}(a * b)" for name in [*FUNCTIONS.split(), "sinh", "cosh", "tanh", "degrees"]),
    *("a^b - -a / +b", "(a - 2)^3 + 2^a", "atan2(a, b) * hypot(a, b)", "pow(a, 2) % b + a // b"),
    *("min(a, b, 0.5) + max(a, b)", "clip(a, 0.3, b + 0.3)", "radians(a) if a < b else b * b"),
    *("where(a > b, a, 0) + (a < b)", "{'x': a, 'y': a * b}[kind]", "n * a * twice", "3"),
    *("sum(v * a)", "mean(v^2)", "norm(v - b)", "min(v) * max(v * weights)", "sum(diff(v)^2)"),
    *("v[0] * v[-1]", "sum(v[1:] * v[:-1])", "v[n] * a", "sum(a + weights)", "sum(a)"),
]
RULES = [
    *("a * b <= 5", "0.1 <= a / b <= 2 * a", "a * b == 0.3", "a * b == twice", "a - b == 0"),
    *("a * b == 0", "a == b * b +- 5%", "a == 0.3 +- b / 9", "v * a <= weights", "v^2 == b"),
    "a >= 2 and diff(v) < b",
]


def check(formula, rule):
    variables = [of.Real("a", 0.1, 0.9), of.Real("b", 0.1, 0.9), of.Real("v", 0, 1, size=3)]
    problem = of.Problem(
        "p",
        variables=[*variables, of.Integer("n", 0, 2), of.Choice("kind", ["x", "y"])],
        parameters={"weights": [1, 2, 3]},
        outputs={"f": formula, "twice": "2 * b"},
        maximize="f",
        constraints={"c": rule},
    )
    compiled, x = problem.compiled, problem.space.sample(7, np.random.default_rng(0))

    def values(x):
        return compiled.values(problem.space.decode(x), {}, len(x))

    def rows(x):
        return np.array([-1.0 * values(x)["f"], *compiled.constraints["c"].excesses(values(x), 7)])

    steps = 1e-6 * np.eye(7)[:5]
    expected = np.array([(rows(x + h) - rows(x - h)) / 2e-6 for h in steps]).T
    found = ChainRule(problem, compiled, range(5)).responses(values(x), {}, 7)
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("formula", FORMULAS)
def test_formulas(formula):
    check(formula, "f <= 1")


@pytest.mark.parametrize("rule", RULES)
def test_constraints(rule):
    check("a", rule)
