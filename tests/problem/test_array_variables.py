import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.models.external.template import Template
from optfw.storage.description import describe, restore


def bars(model=None, **changes):
    arguments = {
        "variables": [of.Real("a", [1, 2, 3], 9, size=3, unit="mm"), of.Real("b", 0, 5)],
        "parameters": {"length": np.array([1.0, 10.0, 100.0])},
        "outputs": {"mass": "sum(a * length) + b"},
        "minimize": "mass",
    }
    return of.Problem("bars", model, **arguments | changes)


def test_elements_are_columns_and_designs_are_arrays():
    problem = bars(baselines={"old": {"a": ["1 cm", 2, 3], "b": 1}}, tolerances={"a": [1, 2, "3%"]})
    assert problem.space.lower.tolist() == [1, 2, 3, 0]
    assert problem.design({"a[2]": 7})["a"].tolist() == [10, 2, 7]
    assert problem.design({"a": 4})["a"].tolist() == [4, 4, 4]
    assert problem.tolerances == {"a[0]": 1, "a[1]": 2, "a[2]": "3%"}
    row = problem.evaluate()
    assert row["a[0]"] == 10 and row["mass"] == 331
    assert restore(describe(problem)).evaluate(row) == problem.replace().evaluate(row) == row
    frame = pd.DataFrame({"a": [[1, 2, 3], [3, 2, 1]], "b": 0})
    assert problem.evaluate(frame)["mass"].tolist() == [321, 123]


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("size", [1, 3])
def test_the_model_gets_arrays(vectorized, size):
    def model(a, n, kind):
        assert a.shape[-1] == size and a.ndim == 1 + vectorized and n.dtype.kind == "i"
        return {"f": (a * n * (kind == "x")).sum(axis=-1)}

    variables = [
        of.Discrete("a", [0.5, 2], size=size),
        of.Integer("n", 1, 9, size=size),
        of.Choice("kind", ["x", "y"], size=size),
    ]
    problem = of.Problem("p", model, variables=variables, minimize="f", vectorized=vectorized)
    rows = of.optimize(problem, "sobol", budget=8, initial={"n": 4}).evaluations
    terms = [rows[f"a[{i}]"] * rows[f"n[{i}]"] * (rows[f"kind[{i}]"] == "x") for i in range(size)]
    assert rows["f"].tolist() == sum(terms).tolist() and rows["n[0]"][0] == 4


FORMULAS = {
    "sum(a * b)": lambda a, b: (a * b).sum(),
    "mean(a) + norm(a - b)": lambda a, b: a.mean() + np.linalg.norm(a - b),
    "max(a) - min(a[1:])": lambda a, b: a.max() - a[1:].min(),
    "sum(max(a, b))": lambda a, b: np.maximum(a, b).sum(),
    "diff(a)[-1] * length[1]": lambda a, b: (a[2] - a[1]) * 10,
    "sum(a[::-1] * length) + sum(length)": lambda a, b: a @ [100, 10, 1] + 111,
    "length[b] + a[b]": lambda a, b: 10**b + a[b],
    "sum(a > b + 3)": lambda a, b: (a > b + 3).sum(),
}


def test_as_many_designs_as_elements_are_never_mixed():
    problem = bars(outputs={f"f{i}": text for i, text in enumerate(FORMULAS)}, minimize="f0")
    a = np.array([[1.0, 5, 3], [7, 2, 9], [4, 8, 6]])
    rows = problem.evaluate([{"a": row, "b": b} for b, row in enumerate(a)])
    for i, exact in enumerate(FORMULAS.values()):
        assert rows[f"f{i}"].tolist() == pytest.approx([exact(row, b) for b, row in enumerate(a)])


def test_a_constraint_holds_for_every_element():
    whole = bars(constraints={"c": "a <= 2 * length"})
    single = bars(constraints={f"c{i}": f"a[{i}] <= {2 * 10**i}" for i in range(3)})
    designs = [{"a": a, "b": 0} for a in ([1, 2, 3], [3, 40, 3], [2, 2, 300])]
    rows = whole.evaluate(designs)
    assert rows["margin.c"].tolist() == [1, -20, -100]
    assert rows["violation"].tolist() == single.evaluate(designs)["violation"].tolist()


def test_functions_take_no_names_away():
    parameters = {"sum": 2, "mean": 3, "size": 4}
    problem = bars(parameters=parameters, outputs={"mass": "sum * sum(a) + mean(a) * mean + size"})
    assert problem.evaluate({"a": [1, 2, 3], "b": 0})["mass"] == 22


def test_templates():
    template = Template("{{ a[1] }} {{ n[1] }} {{ a[:2]:.2f }}; {{ n }}; {{ a[1:] }}; {{ sum(a) }}")
    values = {"a": np.array([1.0, 2.5, 3.0]), "n": np.array([4, 5])}
    assert template.fill(values) == "2.5 5 1.00, 2.50; 4, 5; 2.5, 3.0; 6.5"


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: of.Real("a", 0, 1, size=0), "size"),
        (lambda: of.Choice("a", ["x"], size=2.5), "size"),
        (lambda: of.Real("a", [0, 0], 1, size=3), "list of 2"),
        (lambda: of.Integer("a", [0, 5], 1, size=2), r"a\[1\].*swapped"),
        (lambda: bars(outputs={"mass": "a[3]"}), "no element 3"),
        (lambda: bars(outputs={"mass": "b[0]"}), "not an array"),
        (lambda: bars(outputs={"mass": "a * 2"}), "is an array"),
        (lambda: bars(minimize="a"), "is an array"),
        (lambda: bars(constraints={"c": "a[1:] <= length"}), "2 and 3"),
        (lambda: bars(outputs={"mass": "sum(a[1:] * a)"}), "2 and 3"),
        (lambda: bars(parameters={"a": 1, "length": 1}), "more than one"),
        (lambda: bars().design({"a": [1, 2]}), "3 elements"),
    ],
)
def test_refusals(make, word):
    with pytest.raises(of.InputError, match=word):
        make()
