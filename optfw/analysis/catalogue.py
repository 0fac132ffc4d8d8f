"""Analyses by name: those that suit any problem, and a problem's own."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from optfw.errors import InputError, check_known
from optfw.evaluation.problem import Problem
from optfw.findings import Findings
from optfw.registry.problems import as_problem

# Each is the function of that name in the module of that name, with "_" for "-", in this package.
_GENERAL = {
    "design-matrix": "axiomatic",
    "adjust": "axiomatic",
    "tolerances": "analysis",
    "widest-tolerances": "analysis",
    "sensitivity": "analysis",
    "elasticities": "analysis",
    "sweep": "analysis",
    "relax": "analysis",
}


def analyze(
    problem: Problem | str,
    analysis: str,
    /,
    design: str | Mapping[str, Any] | None = None,
    **options: Any,
) -> Findings:
    """Run an analysis of a problem at a design.

    `design` is a baseline's name, a row of a front, or values that override the default design.
    `optfw analyze TARGET` lists the analyses and their options.

    >>> import optfw as of
    >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
    ...                  minimize="area")
    >>> type(of.analyze(bar, "sweep", {"d": 2})).__name__
    'Findings'
    """
    problem = as_problem(problem)
    function = find_analysis(problem, analysis)
    accepted = analysis_options(function)
    check_known(f"option of {analysis}", options, accepted)
    for name, default in accepted.items():
        if default is inspect.Parameter.empty and name not in options:
            raise InputError(f"analysis {analysis!r} needs the option {name!r}")
    # General analyses move one element at a time; a problem's own get arrays, like its model.
    values = problem.design(design) if analysis in problem.analyses else problem.flat_design(design)
    return function(problem, values, **options)


def analysis_names(problem: Problem) -> list[str]:
    """The problem's own analyses, then the general ones."""
    return list(dict.fromkeys([*problem.analyses, *_GENERAL]))


def find_analysis(problem: Problem, name: str) -> Callable[..., Findings]:
    """The function behind an analysis."""
    check_known("analysis", [name], analysis_names(problem))
    if name in problem.analyses:
        return problem.analyses[name]
    identifier = name.replace("-", "_")
    return getattr(import_module(f"optfw.{_GENERAL[name]}.{identifier}"), identifier)


def analysis_options(function: Callable[..., Findings]) -> dict[str, Any]:
    """An analysis's options with their defaults: its arguments after problem and design."""
    arguments = list(inspect.signature(function).parameters.values())[2:]
    return {argument.name: argument.default for argument in arguments}
