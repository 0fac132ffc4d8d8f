import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw.drivers import NSGA2
from optfw.storage.design_index import DesignIndex, design_keys

X = [of.Real("x", 0, 1)]


@given(st.integers(0, 1000))
def test_the_front_is_exactly_the_feasible_undominated_evaluations(seed):
    problem = of.Problem(
        "p",
        variables=[of.Real("x", 0, 1), of.Integer("n", 0, 3)],
        outputs={"cost": "round(5 * x) + n", "gain": "floor(9 * x * x) + 2 * n"},
        minimize="cost",
        maximize="gain",
        constraints={"gap": "abs(x - 0.5) >= 0.1"},
    )
    result = of.optimize(problem, "sobol", budget=25, seed=seed)
    rows = list(result.evaluations.query("feasible").itertuples())

    def beaten(a, b):
        return b.cost <= a.cost and b.gain >= a.gain and (b.cost, b.gain) != (a.cost, a.gain)

    assert set(result.front.index) == {a.Index for a in rows if not any(beaten(a, b) for b in rows)}
    assert result.front["cost"].is_monotonic_increasing


def test_tables_have_the_documented_columns_and_types(cantilever, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = of.optimize(cantilever, "nsga2", budget=137).evaluations
    assert list(table) == [
        *["width", "height", "material", "mass", "deflection", "stress"],
        *["margin.strength", "margin.shape", "violation", "feasible", "status", "error"],
    ]
    assert len(table) == 137
    assert (table["width"].dtype, table["feasible"].dtype) == (np.int64, bool)
    assert list(tmp_path.iterdir()) == []


def test_a_constraint_on_inputs_spares_the_model():
    seen = []
    problem = of.Problem(
        "p",
        lambda x: seen.append(x) or {"f": x},
        variables=X,
        minimize="f",
        outputs={"double": "2 * x"},
        constraints={"room": "double <= 1"},
    )
    table = of.optimize(problem, of.drivers.Grid({"x": 32})).evaluations
    assert len(table) == 32 and len(seen) == 16 and max(seen) <= 0.5
    assert set(table["status"]) == {"ok"} and table["feasible"].sum() == 16
    assert of.optimize(problem, "sobol", budget=32).evaluations["feasible"].sum() == 32


def test_a_model_that_always_raises_stops_the_run_with_its_own_frames():
    def broken(x):
        return {"f": x / lenght}  # noqa: F821

    with pytest.raises(of.ModelError, match="NameError: name 'lenght'") as caught:
        of.optimize(of.Problem("p", broken, variables=X, minimize="f"), "sobol", budget=5000)
    assert "in broken" in str(caught.value) and "calling.py" not in str(caught.value)
    assert len(caught.value.result.evaluations) < 100


def test_a_misspelt_objective_stops_at_the_first_evaluation():
    problem = of.Problem("p", lambda x: {"mass": x}, variables=X, minimize="mas")
    with pytest.raises(of.ModelError, match=r"(?s)first 1 evaluations.*did you mean 'mass'"):
        of.optimize(problem, "sobol", budget=100)


def test_an_output_named_like_a_result_column_stops_at_the_first_evaluation():
    problem = of.Problem("p", lambda x: {"f": x, "status": 0}, variables=X, minimize="f")
    with pytest.raises(of.ModelError, match=r"(?s)first 1 evaluations.*cannot be named 'status'"):
        of.optimize(problem, "sobol", budget=100)


def test_the_summary_groups_failures_and_notices_a_misspelt_unit():
    def model(n):
        if n > 1:
            raise ValueError("no mesh" if n < 4 else f"residual {n / 7:.1e}")
        return {"mass": n}

    variables = [of.Integer("n", 1, 6)]
    problem = of.Problem("p", model, variables=variables, minimize="mass", units={"mas": "kg"})
    summary = of.optimize(problem, "grid").summary()
    assert "commonest failure (3 of them): ValueError: residual 5.7e-01" in summary
    assert "unit for 'mas', which is no output; did you mean 'mass'" in summary


def test_without_a_feasible_design_it_names_what_blocks(cantilever):
    impossible = cantilever.replace(constraints={"light": "mass <= 0.1", "ok": "stress <= 1e6"})
    result = of.optimize(impossible, "sobol", budget=64)
    assert "Every design breaks light." in result.summary()
    assert result.least_violating["mass"].iloc[0] == result.evaluations["mass"].min()


def test_baselines_and_earlier_fronts_seed_a_search(cantilever):
    first = of.optimize(cantilever, "nsga2", budget=150)
    assert (
        first.evaluations.iloc[0]["mass"]
        == first.baselines.loc["today", "mass"]
        == pytest.approx(3.925)
    )
    second = of.optimize(cantilever, "nsga2", budget=150, seed=1, initial=first.front)
    assert (
        second.evaluations["height"].tolist()[: len(first.front)] == first.front["height"].tolist()
    )
    assert of.optimize(cantilever, "sobol", budget=1, initial=[]).evaluations["height"][0] != 50


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": 0}, "budget must be"),
        ({"budget": 10.5}, "budget must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"timeout": -1}, "timeout must be"),
        ({"timeout": "-2 min"}, "timeout must be .* not -120"),
        ({"scheduler": 3}, "scheduler must be"),
        ({"retry_failed": True}, "needs a run folder"),
        ({"initial": ["tody"]}, "did you mean 'today'"),
        ({"initial": [{"height": 500}]}, "height = 500.0 is not among"),
        ({"initial": pd.DataFrame({"height": [30]})}, "no value is given for width"),
    ],
)
def test_wrong_arguments_are_refused(cantilever, arguments, message):
    with pytest.raises(of.InputError, match=message):
        of.optimize(cantilever, "sobol", **arguments)


def test_the_batch_size_does_not_change_a_generational_search(cantilever):
    whole, pieces = (of.optimize(cantilever, NSGA2(10), budget=80, batch_size=n) for n in (10, 3))
    assert whole.evaluations.equals(pieces.evaluations)


def test_with_every_variable_fixed_there_is_one_evaluation():
    problem = of.Problem("p", variables=[of.Discrete("x", [3])], outputs={"f": "x"}, minimize="f")
    assert of.optimize(problem).front["f"].tolist() == [3]


def test_outputs_that_come_and_go_keep_their_values():
    def model(n):
        return {
            "f": n,
            **({"late": n % 2 == 0} if n > 20 else {}),
            **({"tag": "a"} if n < 9 else {}),
        }

    problem = of.Problem("p", model, variables=[of.Integer("n", 0, 40)], minimize="f")
    table = of.optimize(problem, "grid", batch_size=3).evaluations.set_index("n").sort_index()
    assert table["late"].isna().sum() == 21 and table["late"].sum() == 10
    assert table["tag"].dropna().to_dict() == dict.fromkeys(range(9), "a")


@given(st.lists(st.lists(st.tuples(*[st.integers(-3, 3)] * 2), max_size=9), max_size=12))
def test_the_index_finds_exactly_what_it_was_given(batches):
    index, known = DesignIndex(), {}
    for designs in batches:
        keys = design_keys(np.array(designs, dtype=float).reshape(-1, 2))
        assert index.find(keys).tolist() == [known.get(design, -1) for design in designs]
        new = [design for design in dict.fromkeys(designs) if design not in known]
        numbers = [known.setdefault(design, len(known)) for design in new]
        index.add(design_keys(np.array(new, dtype=float).reshape(-1, 2)), np.array(numbers))
