"""`optfw show`."""

import textwrap
from typing import TYPE_CHECKING, Any

from optfw.cli.common import (
    Format,
    FormatOption,
    Target,
    cell,
    emit,
    emit_json,
    open_target,
    printable,
    text_table,
)
from optfw.cli.wide_tables import MOST_VARIABLES

if TYPE_CHECKING:
    from optfw.evaluation.problem import Problem

_LONGEST_VALUE = 90


def command(target: Target, format: FormatOption = Format.table) -> None:
    """Show a problem's variables, units, constraints and source."""
    import pandas as pd

    from optfw.storage.description import describe

    problem = open_target(target).problem
    if format is Format.json:
        emit_json({**describe(problem), "analyses": list(problem.analyses)})
        return
    table = pd.DataFrame(_entries(problem), columns=["kind", "name", "unit", "value"])
    if format is Format.csv:
        emit(table, format)
        return
    print(printable(f"{problem.name}: {problem.description}".removesuffix(": ")))
    table["value"] = [textwrap.shorten(cell(v), _LONGEST_VALUE) for v in table["value"]]
    for kind, rows in table.groupby("kind", sort=False):
        lines = text_table(rows.drop(columns="kind").set_axis([""] * 3, axis=1)).split("\n")[1:]
        print(f"\n{kind}\n" + textwrap.indent("\n".join(lines), "  "))
    print(provenance(problem), end="")


def provenance(problem: "Problem") -> str:
    """The source, and what was corrected or assumed."""
    sections: dict[str, Any] = {"notes": problem.notes}
    if paper := problem.paper:
        sections |= {
            "source": [paper.citation],
            "corrected": paper.corrected,
            "assumed, fitted or synthetic": paper.assumed,
        }
    text = ""
    for title, sentences in sections.items():
        items = [
            textwrap.fill(s, 100, initial_indent="  - ", subsequent_indent="    ")
            for s in sentences
        ]
        text += f"\n{title}\n" + "\n".join(items) + "\n" if items else ""
    return printable(text)


def _entries(problem: "Problem") -> list[tuple[str, str, str, Any]]:
    from optfw.report.limits import margin_unit

    others = dict.fromkeys(problem.returns or (), "") | dict(problem.outputs)
    sections = {
        "variables": {variable.name: _domain(variable) for variable in problem.variables},
        "objectives": dict.fromkeys(problem.minimize, "minimize")
        | dict.fromkeys(problem.maximize, "maximize"),
        "constraints": problem.constraints,
        "parameters": problem.parameters,
        "outputs": others,
        "tolerances": {name: f"± {value}" for name, value in problem.tolerances.items()},
        "baselines": {
            name: ", ".join(f"{key}={cell(value)}" for key, value in design.items())
            for name, design in problem.baselines.items()
        },
        "analyses": {name: summary_of(function) for name, function in problem.analyses.items()},
    }
    if len(problem.variables) > MOST_VARIABLES:  # they must not push the rest off the screen
        sections["variables"] = sections.pop("variables")
        sections["baselines"] = sections.pop("baselines")
    units = {
        "constraints": {name: margin_unit(problem, name) for name in problem.constraints},
        "baselines": {},
        "analyses": {},
    }
    return [
        (kind, name, units.get(kind, problem.units).get(name, ""), value)
        for kind, entries in sections.items()
        for name, value in entries.items()
    ]


def summary_of(function: Any) -> str:
    """The first line of a docstring."""
    return (function.__doc__ or "").strip().partition("\n")[0]


def _domain(variable: Any) -> str:
    return _values(variable) + (f", when {variable.when}" if variable.when else "")


def _values(variable: Any) -> str:
    kind = type(variable).__name__.lower()
    if not hasattr(variable, "values"):
        scale = ", log scale" if getattr(variable, "log", False) else ""
        return f"{kind}, {cell(variable.low)} to {cell(variable.high)}{scale}"
    return f"{'fixed' if len(variable.values) == 1 else kind}, {cell(variable.values)}"
