"""Which columns are factors, where the user names none."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import optfw as of

GRID = pd.DataFrame(product([140, 150, 160], [25, 30, 35]), columns=["Heat", "Dwell"])
GLOSS = {"Gloss": GRID.Heat / 7 + GRID.Dwell**2 / 90}
RUNS = np.arange(1, 10)


def factors(table, **options):
    problem = of.table_problem(table, **{"maximize": "Gloss", "fit": "linear", **options})
    return [variable.name for variable in problem.variables]


@pytest.mark.parametrize(
    "books",
    [
        {"StdOrder": RUNS, "RunOrder": RUNS[::-1], "PtType": 1, "Blocks": RUNS % 2},
        {"Std": RUNS, "Block": "Block 1", "Run": RUNS, "Space Type": "Factorial"},
        {"Pattern": ["".join(signs) for signs in product("−0+", repeat=2)]},
        {"run.order": RUNS, "std.order": RUNS, "Part": [*RUNS[:8], "9-B"]},
    ],
)
def test_bookkeeping_columns_are_no_factors(books):
    assert factors(pd.DataFrame(books).join(GRID).assign(**GLOSS)) == ["heat", "dwell"]


def test_a_real_pattern_is_a_factor_and_an_unused_result_is_none():
    table = GRID.assign(Pattern=list("pqrqrprpq"), Yield=GRID.Heat + GRID.Dwell / 3, **GLOSS)
    assert factors(table) == ["heat", "dwell", "pattern"]


def test_design_expert_states_the_roles(tmp_path):
    head = (
        ",Factor 1,Factor 2,Response 1,Response 2\nRun,A:Heat,B:Dwell,Haze,Gloss\n,deg C,min,,%\n"
    )
    rows = GRID.assign(Haze=RUNS % 2, **GLOSS).to_csv(header=False)
    (tmp_path / "t.csv").write_text(head + rows)
    assert factors(tmp_path / "t.csv") == ["heat", "dwell"]


@pytest.mark.parametrize("planned", [True, False])
def test_a_column_that_a_formula_reads_is_a_factor_if_it_was_set(planned):
    rng = np.random.default_rng(0)
    table = GRID if planned else pd.DataFrame(rng.random((20, 2)), columns=GRID.columns)
    table = (
        table.rename(columns=str.lower).eval("wear = heat * dwell").eval("Gloss = heat / 7 + dwell")
    )
    limits = {"least": "dwell >= 0.1", "life": "wear <= 5000"}
    assert factors(table, constraints=limits) == ["heat", "dwell"]
    assert factors(table, outputs={"rate": "heat * dwell"}, minimize="wear") == ["heat", "dwell"]
