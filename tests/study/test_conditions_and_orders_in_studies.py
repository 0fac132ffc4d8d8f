import itertools
from pathlib import Path

import numpy as np
import pytest

import optfw as of

SECTION = """
minimize = "mass"
outputs.mass = "height + wall + ribs + order[0]"
[variables]
kind = ["bar", "tube", "ribbed"]
height = { low = 1, high = 2, type = "integer" }
wall = { low = 1, high = 6, when = "kind == 'tube'" }
ribs = { values = [2, 3, 4], when = "kind == 'ribbed'" }
order = { type = "permutation", values = [1, 2] }
"""


def changed(tmp_path, entries):
    (tmp_path / "base.toml").write_text(SECTION)
    base = f"import optfw\nproblem = optfw.load_study({str(tmp_path / 'base.toml')!r}).problem"
    (tmp_path / "base.py").write_text(base)
    (tmp_path / "new.toml").write_text(f'problem = "base.py:problem"\n[variables]\n{entries}')
    return of.load_study(tmp_path / "new.toml").problem


@pytest.mark.parametrize(
    ("entries", "size"),
    [
        ("wall = [1, 2, 3, 4]", 4 * (1 + 4 + 3)),
        ('kind = ["bar", "ribbed"]', 4 * (1 + 3)),
        ('kind = "bar"\norder = [1, 2, 3]', 2 * 6),
        ('wall = 2\nribs = { when = "height == 2" }', 3 * 2 * (1 + 3)),
    ],
)
def test_a_study_changes_conditional_variables_and_orders(tmp_path, entries, size):
    problem = changed(tmp_path, entries)
    assert problem.space.size == len(of.optimize(problem, budget=100).evaluations) == size


def test_one_place_of_an_order_cannot_be_changed(tmp_path):
    with pytest.raises(of.InputError, match="whole"):
        changed(tmp_path, '"order[0]" = 1')


def test_the_blades_reach_the_enumerated_optimum():
    problem = of.load_study(Path(__file__).parents[2] / "studies/blade-order.toml").problem
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, 9))])
    slots = np.exp(2j * np.pi * np.arange(9) / 9)
    least = np.abs(np.array(problem.parameters["moment"])[orders] @ slots).min()
    assert least == pytest.approx(9.157, abs=5e-4)
    assert of.optimize(problem, budget=10_000).front["unbalance"].min() == pytest.approx(least)
