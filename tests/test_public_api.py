"""The public names stay for good. One that is added here must be in the manual too."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import optfw as of

MANUAL = (Path(__file__).parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")
DOCUMENTED = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))
DRIVER = "default_budget ends_by_itself name plans_by_budget start"

# Each name, with the members of a class.
PUBLIC = {
    "optfw": {
        "AskTell": "ask close done result tell",
        "Axioms": "design_parameters ranges requirements threshold",
        "Check": "expected kind note ours printed quantity relative tolerance unit verdict",
        "Choice": "name unit values",
        "Command": "fingerprint",
        "Comparison": """attainment budget curves drivers folder plot problems ranks report runs
            scales summary tables tests verdict""",
        "Discrete": "name unit values",
        "Findings": "figures tables text values",
        "Integer": "high low name unit",
        "Paper": "assumed checks citation corrected",
        "Problem": """analyses axioms baselines constraints description design evaluate has_model
            illustrations levels maximize minimize model name notes objectives outputs paper
            parameters predicted replace returns robust space tolerances units variables
            vectorized with_parameters""",
        "Real": "high log low name unit",
        "Result": """baselines evaluations folder front has_model least_violating pick plot problem
            record report summary""",
        "Study": "name problem run search",
        **dict.fromkeys(
            ["InputError", "Interrupted", "ModelError", "OptfwError", "StorageError"], "result"
        ),
        **dict.fromkeys(["analyze", "compare", "optimize", "reproduce", "suggest"], ""),
        **dict.fromkeys(["get_problem", "list_drivers", "list_problems"], ""),
        **dict.fromkeys(["load", "load_study", "read_table", "table_problem"], ""),
    },
    "optfw.drivers": {
        "Batch": "errors failed feasible join margins objectives outputs take violation x",
        "Search": "ask batch_size learn notes planned tell",
        "Task": "admissible budget parallel problem rng space",
        **dict.fromkeys(["Auto", "Driver", "Evolve", "Sobol"], DRIVER),
        **dict.fromkeys(["NSGA2", "NSGA3", "SMSEMOA"], f"{DRIVER} population"),
        "Axiomatic": f"{DRIVER} resolution threshold",
        "Bayesian": f"{DRIVER} sampler startup",
        "Grid": f"{DRIVER} keep levels",
        "Surrogate": f"{DRIVER} rounds",
    },
    "optfw.testing": {"DRIVER_CHECKS": "", "check_driver": ""},
}
SPACE = """contains decode dimension encode from_unit is_choice is_real levels lower names sample
    size snap to_unit upper variables"""


def members(kind):
    """What optfw gives a class and its instances, without the private names."""
    names = set()
    for base in getattr(kind, "__mro__", ()):
        if base.__module__.startswith("optfw."):
            names |= {*vars(base), *inspect.get_annotations(base)}
            names |= {
                node.attr
                for node in ast.walk(ast.parse(inspect.getsource(base)))
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if getattr(node.value, "id", "") == "self"
            }
    return {name for name in names if not name.startswith("_")}


@pytest.mark.parametrize("module_name", PUBLIC)
def test_a_public_module_exports_these_names_and_no_others(module_name):
    module, expected = import_module(module_name), PUBLIC[module_name]
    assert sorted(module.__all__) == dir(module) == sorted(expected)
    found = {name: members(getattr(module, name)) for name in expected}
    assert found == {name: set(listed.split()) for name, listed in expected.items()}


@pytest.mark.parametrize("module_name", PUBLIC)
def test_the_manual_has_every_name(module_name):
    assert f"`{module_name}`" in MANUAL
    for name, listed in PUBLIC[module_name].items():
        # A constructor's arguments are left to its docstring.
        own = inspect.signature(getattr(import_module(module_name), name).__init__).parameters
        assert {name, *listed.split()} - own.keys() <= DOCUMENTED, name


def test_the_space_that_drivers_see():
    assert members(type(of.get_problem("spring").space)) == set(SPACE.split()) <= DOCUMENTED
