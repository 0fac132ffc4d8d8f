"""No verdict flatters a model, and none is harsher than the printed digits allow."""

import pytest

import optfw as of
from optfw_problems._shared.paper_checks import rounding_effect


def checks_of(name):
    return {check.quantity: check for check in of.get_problem(name).paper.checks()}


def test_every_cell_of_the_harvesters_table_has_a_row_that_can_fail():
    cells = {k: c for k, c in checks_of("harvester-linkage").items() if k.startswith("Table 4.1")}
    assert len(cells) == 12 * 27
    far = cells["Table 4.1: R1y at 270°"]
    assert (far.printed, round(far.ours), far.verdict) == (-566.89, -727, "not reproduced")
    assert all(c.tolerance <= 0.1 * abs(c.printed) for c in cells.values() if c.verdict == "match")


def test_arithmetic_on_inputs_is_no_match():
    assert {check.verdict for check in checks_of("fsw-plates").values()} == {"input", "erratum"}


def test_figures_within_the_papers_own_precision_match():
    stroke = checks_of("variable-stroke")
    names = ["a2 at 47°", "a3 at 47°", "c1 at 47°", "deviation_1_deg"]
    assert {stroke[name].verdict for name in names} == {"match"}


def test_the_effect_of_rounding_adds_up_over_the_inputs():
    effect = rounding_effect(lambda v: 3 * v["a"] - 2 * v["b"], {"a": 1.0, "b": 5.0}, 0.05)
    assert effect == pytest.approx(0.25)
