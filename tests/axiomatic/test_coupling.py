from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw.axiomatic.coupling import couple
from optfw.axiomatic.verdict import verdict

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize(
    ("matrix", "measures", "own", "order", "kind"),
    [
        ([[1, 0], [1, 1]], (0.70711, 0.70711, 0, 0), [0, 1], [0, 1], "decoupled"),
        ([[2, 1], [1, 2]], (0.6, 0.8, 0.5, 0.25), [0, 1], [0, 1], "coupled"),
        (np.tri(3), (0.33333, 0.40825, 0, 0), [0, 1, 2], [0, 1, 2], "decoupled"),
        (
            [[1, 1, 4], [0, 3, 0], [2, 1, 0]],
            (0.77991, 0.80904, 0, 0),
            [2, 1, 0],
            [1, 2, 0],
            "decoupled",
        ),
        ([[0, -5], [0.1, 0]], (1, 1, 0, 0), [1, 0], [0, 1], "uncoupled"),
    ],
)
def test_matrices_worked_by_formula(matrix, measures, own, order, kind):
    found = couple(np.array(matrix, dtype=float), 0.1)
    assert (found.reangularity, found.semangularity, found.residual, found.factor) == pytest.approx(
        measures, abs=1e-5
    )
    assert [column for _, column in sorted(found.pairs)] == own
    assert [row for row, _ in found.pairs] == order
    assert found.kind == kind


@given(seeds, st.integers(2, 5))
def test_no_pairing_or_order_is_better(seed, size):
    matrix = np.random.default_rng(seed).normal(size=(size, size)) ** 3
    found = couple(matrix, 0.3)
    orders = [list(order) for order in permutations(range(size))]
    products = [np.abs(matrix[range(size), order]).prod() for order in orders]
    assert np.abs([matrix[pair] for pair in found.pairs]).prod() == pytest.approx(max(products))
    assert found.residual == min(np.triu(found.weights[o][:, o], 1).max() for o in orders)
    assert 0 <= found.reangularity <= 1
    assert 0 < found.semangularity <= 1
    assert (found.kind == "coupled") == any(len(block) > 1 for block in found.blocks)


def test_blocks_come_after_those_that_they_depend_on():
    matrix = np.array([[1, 0.5, 0, 0], [0, 2, 1, 0], [0, 1, 2, 1], [0, 0, 0, 1]])
    found = couple(matrix, 0.1)
    assert [sorted(row for row, _ in block) for block in found.blocks] == [[3], [1, 2], [0]]
    assert (
        "d by z, then b by x and c by y, jointly, then a by w" in verdict(found, "abcd", "wxyz")[1]
    )


def test_zero_rows_and_columns_and_spare_parameters_are_named():
    text = " ".join(verdict(couple(np.array([[2, 0, 1.0], [0, 0, 0]]), 0.1), "ab", "xyz"))
    assert "No parameter moves b" in text
    assert "No requirement responds to y" in text
    assert "stay fixed: z" in text


@pytest.mark.parametrize(
    ("matrix", "unpaired", "insensitive"),
    [
        ([[3, 0], [2, 0.01]], [1], []),
        ([[30, 0], [20, 0.5]], [1], []),
        ([[3, 0], [0, 0.01]], [], [1]),
    ],
)
def test_advice_never_pairs_with_a_parameter_that_hardly_acts(matrix, unpaired, insensitive):
    found = couple(np.array(matrix), 0.1, advice=True)
    assert (found.pairs, found.unpaired, found.insensitive) == ([(0, 0)], unpaired, insensitive)
    assert (found.kind == "coupled") == bool(unpaired)
    assert "b by y" not in " ".join(verdict(found, "ab", "xy"))


def test_the_analysis_and_the_driver_give_no_weak_pair():
    problem = of.Problem(
        "wing",
        variables=[of.Real("x", 1, 2), of.Real("y", 1, 2)],
        outputs={"lift": "x^3", "power": "y^0.01 / x^2"},
        minimize=["lift", "power"],
    )
    assert of.analyze(problem, "design-matrix")["set_by"] == ["x"]
    notes = " ".join(of.optimize(problem, "axiomatic", budget=30).record["notes"])
    assert "lift by x" in notes and "power by y" not in notes


def test_too_few_parameters_make_a_design_coupled():
    found = couple(np.array([[1.0], [3.0]]), 0.1)
    assert (found.kind, found.pairs, found.unpaired) == ("coupled", [(1, 0)], [0])
