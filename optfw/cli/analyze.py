"""`optfw analyze`."""

import inspect
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optfw.cli.common import (
    Format,
    FormatOption,
    ModelKeys,
    SameModel,
    cell,
    emit,
    emit_json,
    open_target,
    parse_assignments,
    printable,
    say,
)
from optfw.cli.pick import StudyOption, open_run
from optfw.cli.show import summary_of
from optfw.errors import InputError, check_known
from optfw.files import write_or_spare

if TYPE_CHECKING:
    from optfw.evaluation.problem import Problem
    from optfw.findings import Findings

_ROWS_SHOWN = 60
_ROWS_OF_A_LONG_TABLE = 10


def command(
    target: Annotated[
        str, typer.Argument(metavar="TARGET", help="A study, a problem's name or a run folder.")
    ],
    analysis: Annotated[
        str | None,
        typer.Argument(
            metavar="[ANALYSIS]", help="The analysis to run. Leave it out to list them."
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Options, variables and parameters."),
    ] = None,
    design: Annotated[
        str | None, typer.Option(help="The baseline to analyze; by default the first.")
    ] = None,
    row: Annotated[
        int | None, typer.Option(help="Analyze this row of the run folder instead.")
    ] = None,
    study: StudyOption = None,
    same_model: SameModel = False,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The folder for figures, tables and the model's results; by default "
            "results/analyses/PROBLEM."
        ),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Evaluate in this many processes.")] = None,
    model: ModelKeys = None,
    format: FormatOption = Format.table,
) -> None:
    """Analyze a design: design matrix, tolerances, sensitivity, or a problem's own analyses."""
    from optfw.analysis.catalogue import analysis_options, analyze, find_analysis

    problem, start, search = _subject(target, study, row, {}, model, same_model)
    if analysis is None:
        _list_analyses(problem, format)
        return
    given = parse_assignments(assignments)
    accepted = analysis_options(find_analysis(problem, analysis))
    options = {name: given.pop(name) for name in list(given) if name in accepted}
    if parameters := {name: given.pop(name) for name in list(given) if name in problem.parameters}:
        if study is None:
            problem, start, search = _subject(target, study, row, parameters, model)
        else:  # its model has been checked already
            problem = problem.with_parameters(**parameters)
    names = [*accepted, *problem.arrays, *problem.flat_design(), *problem.parameters]
    check_known("option, variable or parameter", given, names)
    values = {**problem.design(design if start is None else start), **given}
    folder = out or Path("results/analyses") / _file_name(problem.name)
    running = {name: search.get(name) for name in ("workers", "scheduler", "timeout")}
    running |= {"out": folder} | ({} if workers is None else {"workers": workers})
    options |= {k: v for k, v in running.items() if k not in accepted}
    same_model = same_model or search.get("same_model", False)
    findings = analyze(problem, analysis, values, same_model=same_model, **options)

    shortened = _print(findings, format)
    if out or shortened:
        _write_tables(findings, folder, analysis)
    _write_figures(findings, folder, analysis)


def _subject(
    target: str,
    study: str | None,
    row: int | None,
    parameters: dict[str, Any],
    model: list[str] | None,
    same_model: bool = False,
) -> tuple["Problem", Any, Mapping[str, Any]]:
    """The problem, the design that `--row` names, and the study's `[search]` table."""
    from optfw.storage.folder import RECORD

    if not (Path(target) / RECORD).is_file():
        if row is not None or study is not None:
            flag = "--study" if row is None else "--row"
            raise InputError(f"{flag} needs a run folder, and {target} is not one")
        opened = open_target(target, model, **parameters)
        return opened.problem, None, opened.search
    if model:
        raise InputError(f"--model changes keys of a study file, and {target} is a run folder")
    result = open_run(Path(target), study, same_model)
    if not result.has_model:
        raise InputError(f"{target} stores no code; give the study of its model with --study")
    if row is not None and row not in result.evaluations.index:
        raise InputError(f"{target} has no row {row}")
    chosen = None if row is None else result.evaluations.loc[row]
    search = {} if study is None else open_target(study).search
    return result.problem.with_parameters(**parameters), chosen, search


def _list_analyses(problem: "Problem", format: Format) -> None:
    import pandas as pd

    from optfw.analysis.catalogue import analysis_names, analysis_options, find_analysis

    rows = []
    for name in analysis_names(problem):
        function = find_analysis(problem, name)
        options = [
            key if value is None or value is inspect.Parameter.empty else f"{key}={cell(value)}"
            for key, value in analysis_options(function).items()
        ]
        rows.append((name, summary_of(function), " ".join(options)))
    if format is not Format.table:
        emit(pd.DataFrame(rows, columns=["analysis", "description", "options"]), format)
        return
    for name, summary, options_line in rows:
        print(printable(f"{name}: {summary}" + (f"\n    {options_line}" if options_line else "")))


def _print(findings: "Findings", format: Format) -> bool:
    """Print the findings, and say whether a table had to be left out or cut short."""
    import pandas as pd

    if format is Format.json:
        emit_json({"text": findings.text, "values": findings.values, "tables": findings.tables})
        return False
    if format is Format.csv:
        emit(next(iter(findings.tables.values()), pd.DataFrame([findings.values])), format)
        say(findings.text)
        return len(findings.tables) > 1
    for name, table in findings.tables.items():
        print(printable(name))
        long = len(table) > _ROWS_SHOWN
        emit(_labelled(table.head(_ROWS_OF_A_LONG_TABLE) if long else table), format)
        print(f"... {len(table):,} rows in all\n" if long else "")
    for name, value in findings.values.items():
        print(f"{cell(name)}: {cell(value)}")
    print(printable(("\n" if findings.values else "") + findings.text))
    return any(len(table) > _ROWS_SHOWN for table in findings.tables.values())


def _write_tables(findings: "Findings", folder: Path, analysis: str) -> None:
    from optfw.evaluation.table import flattened
    from optfw.tables.write import write_table

    for name, table in findings.tables.items():
        flat = flattened(_labelled(table))
        say(f"Wrote {write_table(flat, folder / _file_name(f'{analysis}-{name}.csv'))}")


def _write_figures(findings: "Findings", folder: Path, analysis: str) -> None:
    for name, figure in findings.figures.items():
        path = folder / _file_name(f"{analysis}-{name}.html")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write = partial(figure.write_html, auto_play=False, config={"showSendToCloud": False})
            path = write_or_spare(path, write)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        say(f"Wrote {path}")


def _labelled(table: Any) -> Any:
    """A table whose index, if it holds words, has a name and so gets printed."""
    unnamed = not any(table.index.names) and table.index.dtype.kind not in "iu"
    return (
        table.rename_axis([" " * (n + 1) for n in range(table.index.nlevels)]) if unnamed else table
    )


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "-", text).strip(".")
