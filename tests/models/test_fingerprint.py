import pytest

from optfw.models.fingerprint import model_fingerprint
from optfw.study.python_file import load_object

SOURCE = """
import functools
import numpy as np
import physics

DENSITY = {"steel": 7.8}
TABLE = np.arange(3)
calls = []
count = 0
BUDGET = 100

@functools.cache
def area(x):
    return x * x

class Section:
    def __init__(self, factor):
        self.factor = factor
        self.uses = 0

    def inertia(self, x):
        self.uses += 1
        return self.factor * x**4

section = Section(0.08)

def model(x, safety=1.5):
    "The mass."
    global count
    count += 1
    calls.append(x)  # a log
    return {"f": DENSITY["steel"] * area(x) + TABLE[1] + section.inertia(x) + physics.drag(x)}
"""
PHYSICS = "def drag(x):\n    return 3 * x\n\ndef unused():\n    return 41\n"


def load(folder, old="", new=""):
    folder.mkdir()
    (folder / "design.py").write_text(SOURCE.replace(old, new))
    (folder / "physics.py").write_text(PHYSICS.replace(old, new))
    return load_object("design.py:model", folder, "")


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("7.8", "7.9", "DENSITY"),
        ("arange(3)", "arange(4)", "TABLE"),
        ("x * x", "x * x / 2", "function area"),
        ("x**4", "x**3", "function inertia"),
        ("0.08", "0.09", "section"),
        ("safety=1.5", "safety=2", "function model"),
        ("3 * x", "4 * x", "function drag"),
    ],
)
def test_a_change_that_the_model_reaches_is_seen_and_named(tmp_path, old, new, part):
    before = model_fingerprint(load(tmp_path / "a"))
    after = model_fingerprint(load(tmp_path / "b", old, new))
    assert [name for name in before if before[name] != after[name]] == [part]


@pytest.mark.parametrize(
    ("old", "new"), [("# a log", ""), ("The mass.", "Mass."), ("= 100", "= 500"), ("41", "42")]
)
def test_comments_and_unreached_code_do_not_count(tmp_path, old, new):
    assert model_fingerprint(load(tmp_path / "a")) == model_fingerprint(
        load(tmp_path / "b", old, new)
    )


def test_state_that_the_model_changes_does_not_count(tmp_path):
    model = load(tmp_path / "a")
    before = model_fingerprint(model)
    model(2.0)
    assert model_fingerprint(model) == before


def test_closures_and_code_without_source_are_told_apart():
    def scaled(factor):
        return lambda x: {"f": factor * x}

    assert model_fingerprint(scaled(1)) == model_fingerprint(scaled(1))
    assert model_fingerprint(scaled(1)) != model_fingerprint(scaled(2))
    assert model_fingerprint(eval("lambda x: x + 1")) != model_fingerprint(eval("lambda x: x + 2"))


def test_code_whose_file_was_edited_since_is_not_taken_for_the_edit(tmp_path):
    path = tmp_path / "edited.py"
    path.write_text("def model(x):\n    return x + 17\n")
    old = load_object("edited.py", tmp_path, "model")
    path.write_text("def model(x):\n    return x - 17\n")
    assert model_fingerprint(old) != model_fingerprint(load_object("edited.py", tmp_path, "model"))
