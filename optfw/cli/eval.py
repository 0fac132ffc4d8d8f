"""`optfw eval`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optfw.cli.common import (
    Format,
    FormatOption,
    Target,
    emit,
    emit_json,
    open_target,
    parse_assignments,
    say,
)
from optfw.cli.wide_tables import array_cell, outcome_first
from optfw.errors import InputError, check_known

if TYPE_CHECKING:
    from optfw.models.solver_folders import PackedFolder


def command(
    target: Target,
    assignments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Variables and parameters to set."),
    ] = None,
    design: Annotated[
        str | None, typer.Option(help="The baseline to start from; by default the first.")
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep the solver's files in this folder.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Evaluate one design, and print its outputs and margins."""
    import numpy as np
    import pandas as pd

    from optfw.evaluation.constraint_rows import governing_elements
    from optfw.evaluation.table import result_columns
    from optfw.models.solver_folders import collecting
    from optfw.report.limits import column_units

    given = parse_assignments(assignments)
    problem = open_target(target).problem
    if parameters := {name: given.pop(name) for name in list(given) if name in problem.parameters}:
        problem = open_target(target, **parameters).problem
    names = [*problem.arrays, *problem.flat_design(), *problem.parameters]
    check_known("variable or parameter", given, names)
    values = problem.flat_design({**problem.design(design), **given})
    columns = {name: np.array([value]) for name, value in values.items()}
    if keep is not None:
        _make_empty(keep := keep.expanduser().absolute())
    with collecting(everything=keep is not None) as collector:
        batch, _ = problem.evaluator.evaluate(columns, np.empty((1, 0)))
    table = pd.DataFrame(result_columns(problem, batch, columns))
    row = table.to_dict("records")[0]
    arrays = {k: c[0] for k, c in batch.arrays.items() if isinstance(c[0], np.ndarray)}

    if format is Format.json:
        emit_json({**row, **arrays})
    elif format is Format.csv:
        emit(table, format)
    else:
        units = column_units(problem)
        shown = {str(name): value for name, value in row.items() if name != "error"}
        shown |= {name: array_cell(array.ravel().tolist()) for name, array in arrays.items()}
        lines = [(k, shown[k], units.get(k, "")) for k in outcome_first(problem, [*shown])]
        emit(pd.DataFrame(lines, columns=["name", "value", "unit"]), format)
    if keep is not None:
        _write_files(collector.packed(bool(batch.errors)), keep)
    if not problem.space.contains(columns)[0]:
        say("This design lies outside the values that a search allows.")
    if batch.errors:
        say(f"The evaluation failed:\n{batch.trace or row['error']}")
        raise typer.Exit(1)
    if broken := [name for name in problem.constraints if row[f"margin.{name}"] < 0]:
        elements = governing_elements(problem, batch, columns)[0]
        named = [f"{name} at {elements[name]}" if name in elements else name for name in broken]
        say(f"This design breaks {', '.join(named)}.")


def _make_empty(folder: Path) -> None:
    """Before the solver runs, so that its work is not lost, and never mixes with other files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        is_used = any(folder.iterdir())
    except OSError as error:
        raise InputError(f"--keep: cannot make the folder {folder}: {error.strerror}") from None
    if is_used:
        raise InputError(f"--keep: {folder} is not empty; choose a new or empty folder")


def _write_files(packed: "PackedFolder | None", folder: Path) -> None:
    if packed is None:
        raise InputError("--keep: this model started no external program, so it has no files")
    try:
        packed.unpack(folder)
    except OSError as error:
        raise InputError(f"--keep: cannot write to {folder}: {error.strerror}") from None
    say(f"The solver's files are in {folder}")
