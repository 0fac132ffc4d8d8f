"""Analyses by name: those that suit any problem, and a problem's own."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from optfw.errors import InputError, check_count, check_known
from optfw.evaluation.problem import Problem
from optfw.findings import Findings
from optfw.registry.problems import as_problem
from optfw.storage.call_journal import journalled_calls
from optfw.storage.same_model import check_flag
from optfw.wording import counted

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
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: float | str | None = None,
    same_model: bool = False,
    **options: Any,
) -> Findings:
    """Run an analysis of a problem at a design.

    `design` is a baseline's name, a row of a front, or values that override the default design.
    `optfw analyze TARGET` lists the analyses and their options.

    With `out`, the model's calls are journalled in that folder, and no later analysis pays for
    them again. `workers`, `scheduler`, `timeout` and `same_model` are those of `optimize`.

    >>> import optfw as of
    >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
    ...                  minimize="area")
    >>> type(of.analyze(bar, "sweep", {"d": 2})).__name__
    'Findings'
    """
    problem = as_problem(problem)
    function = find_analysis(problem, analysis)
    if workers is not None:
        check_count("workers", workers)
    accepted = analysis_options(function)
    running = {"out": out, "workers": workers, "scheduler": scheduler, "timeout": timeout}
    # An analysis that has an option of the same name gets the value, and handles it itself.
    options |= {k: v for k, v in running.items() if k in accepted and v is not None}
    check_known(f"option of {analysis}", options, accepted)
    for name, default in accepted.items():
        if default is inspect.Parameter.empty and name not in options:
            raise InputError(f"analysis {analysis!r} needs the option {name!r}")
    # General analyses move one element at a time; a problem's own get arrays, like its model.
    values = problem.design(design) if analysis in problem.analyses else problem.flat_design(design)
    if all(value is None or name in accepted for name, value in running.items()):
        return function(problem, values, **options)
    with journalled_calls(
        problem, out, workers, scheduler, timeout, check_flag(same_model)
    ) as calls:
        findings = function(problem, values, **options)
    if not calls.answered:
        return findings
    saved = f"Results that were already known saved {counted(calls.answered, 'call')} of the model."
    values = {**findings.values, "answered_calls": calls.answered}
    return replace(findings, text=f"{findings.text} {saved}", values=values)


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
