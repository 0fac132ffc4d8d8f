"""`optfw reproduce`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from optfw.cli.common import Format, FormatOption, emit, open_target, printable, say
from optfw.cli.show import provenance

if TYPE_CHECKING:
    import pandas as pd


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A problem; by default all.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Print a paper's figures beside ours, with the errata. Exit 1 on a mismatch."""
    import pandas as pd

    from optfw.papers.check import MISMATCH
    from optfw.papers.reproduce import reproduce
    from optfw.registry.problems import get_problem, list_problems

    if name:
        problems = [open_target(name).problem]
    else:
        problems = [p for p in map(get_problem, list_problems()) if p.paper and p.paper.checks]
    tables = {}
    for problem in problems:
        table = tables[problem.name] = reproduce(problem)
        if format is Format.table:
            print(printable(f"{problem.name}\n"))
            _print_checks(table)
            print(provenance(problem))
        verdicts = table["verdict"].value_counts()
        say(f"{problem.name}: " + ", ".join(f"{n} {verdict}" for verdict, n in verdicts.items()))
    whole = pd.concat(tables, names=["problem"]).reset_index(0).reset_index(drop=True)
    if format is not Format.table:
        emit(whole, format)
    if (whole["verdict"] == MISMATCH).any():
        raise typer.Exit(1)


def _print_checks(table: "pd.DataFrame") -> None:
    """The table, with its notes as numbered footnotes."""
    notes = {note: f"[{n}]" for n, note in enumerate(filter(None, table["note"].unique()), 1)}
    emit(table.assign(note=[notes.get(note, "") for note in table["note"]]), Format.table)
    if notes:
        print()
    for note, mark in notes.items():
        print(printable(textwrap.fill(f"{mark} {note}", 100, subsequent_indent="    ")))
