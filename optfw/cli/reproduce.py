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
    derived: Annotated[
        bool,
        typer.Option(
            "--derived",
            help="Also show the checks that have no printed figure. CSV and JSON always hold them.",
        ),
    ] = False,
) -> None:
    """Print a paper's figures beside ours, with the errata. Exit 1 on a mismatch."""
    import pandas as pd

    from optfw.papers.check import MISMATCH
    from optfw.papers.reproduce import is_derived, reproduce, summary
    from optfw.registry.problems import get_problem, list_problems

    if name:
        problems = [open_target(name).problem]
    else:
        problems = [p for p in map(get_problem, list_problems()) if p.paper and p.paper.checks]
    tables = {problem.name: reproduce(problem) for problem in problems}
    lines = "\n".join(f"{label}: {summary(table)}" for label, table in tables.items())
    whole = pd.concat(tables, names=["problem"]).reset_index(0).reset_index(drop=True)
    if format is Format.table:
        print(printable(lines))
        for problem in problems:
            table = tables[problem.name]
            shown = table if derived else table[~is_derived(table)]
            print(printable(f"\n{problem.name}\n"))
            if len(shown):
                _print_checks(shown)
            if hidden := len(table) - len(shown):
                print(f"\nChecks without a printed figure: {hidden}. Add --derived to see them.")
            print(provenance(problem), end="")
    else:
        say(lines)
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
