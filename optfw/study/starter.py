"""The text of a new study file."""

import json
from importlib.resources import files
from typing import Any

from optfw.evaluation.problem import Problem
from optfw.problem.variables import describe_variable
from optfw.registry.problems import get_problem, list_problems


def starter_text(name: str) -> str:
    """A study of the registered problem of this name, or else an example in formulas."""
    if name in list_problems():
        return _of_problem(name, get_problem(name))
    return files("optfw.study").joinpath("starter.toml").read_text(encoding="utf-8")


def _of_problem(name: str, problem: Problem) -> str:
    def line(key: str, value: Any, with_unit: bool = True) -> str:
        unit = problem.units.get(key) if with_unit else None
        written = key if key.isidentifier() else _toml(key)  # such as the element area[0]
        return f"# {written} = {_toml(value)}" + (f"  # {unit}" if unit else "")

    domains = {v.name: describe_variable(v) for v in problem.variables}
    simple = {k: v for k, v in problem.parameters.items() if isinstance(v, str | int | float)}
    lines = [
        f"# {problem.description}",
        "# The commented lines show the problem as it is. Uncomment one to change it.",
        f"problem = {_toml(name)}",
        "",
        line("minimize", problem.minimize),
        line("maximize", problem.maximize),
        "",
        "[variables]  # a single value holds one fixed",
        *(
            line(key, {k: domain[k] for k in ("low", "high", "values") if k in domain})
            for key, domain in domains.items()
        ),
        "",
        '[parameters]  # a number in the unit shown, or a quantity such as "2 in"',
        *(line(key, value) for key, value in simple.items()),
        "",
        "[outputs]  # your own formulas, for objectives and constraints",
        "",
        "[constraints]  # false drops one",
        *(line(key, text, with_unit=False) for key, text in problem.constraints.items()),
        "",
        "[search]",
        "budget = 2000",
        "seed = 1",
    ]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
