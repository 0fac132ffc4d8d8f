"""`optfw compare`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from optfw.cli.common import Format, FormatOption, SameModel, emit, emit_json, printable, say
from optfw.errors import InputError, check_known

_INTERRUPTED = 130
# Those of Comparison, which is too slow to import for the help.
_TABLES = ("summary", "runs", "tests", "ranks", "curves", "attainment", "scales")
_BRIEF = (
    *("problem", "driver", "gap", "hypervolume", "igd_plus", "epsilon", "first_feasible"),
    *("driver_seconds", "model_seconds"),
)


def command(
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET...",
            help="Problems or studies to run; a comparison's TOML file or folder; or run folders.",
        ),
    ],
    driver: Annotated[
        list[str] | None,
        typer.Option(
            "--driver",
            "--drivers",
            help="A driver to compare. Repeat the option, or separate several by commas.",
        ),
    ] = None,
    budget: Annotated[
        int | None, typer.Option(help="The number of evaluations in each run.")
    ] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs of each driver; by default 10.")] = None,
    workers: Annotated[int | None, typer.Option(help="Make this many runs at a time.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for runs, tables and report; by default in results/compare."),
    ] = None,
    table: Annotated[
        str | None, typer.Option(help=f"Print this table in full: {', '.join(_TABLES)}.")
    ] = None,
    same_model: SameModel = False,
    format: FormatOption = Format.table,
) -> None:
    """Compare drivers over problems and seeds, or stored runs. The same command again resumes."""
    from optfw.comparison.compare import compare

    check_known("table", [table or "summary"], _TABLES)
    names = [name.strip() for entry in driver or () for name in entry.split(",") if name.strip()]
    given = {"drivers": names or None, "budget": budget, "seeds": seeds, "workers": workers}
    given["same_model"] = same_model or None
    try:
        with redirect_stdout(sys.stderr):  # what a model prints must not spoil the table
            arguments = _arguments(targets, {k: v for k, v in given.items() if v is not None}, out)
            comparison = compare(**arguments, progress=True)
    except KeyboardInterrupt:
        say("\nInterrupted. The same command resumes the comparison.")
        raise typer.Exit(_INTERRUPTED) from None

    if table is None and format is Format.json:
        tables = {name: getattr(comparison, name) for name in ("summary", "tests", "ranks", "runs")}
        emit_json({"verdict": comparison.verdict, **tables})
    elif table is None and format is Format.table:
        emit(comparison.summary[list(_BRIEF)], format)
        print(printable(f"\n{comparison.verdict}"))
    else:
        emit(getattr(comparison, table or "summary"), format)
        say(comparison.verdict)
    if arguments["out"]:
        say(f"\nStored in {comparison.folder}; see {comparison.report().name} there.")
    if not comparison.runs["feasible"].any():
        raise typer.Exit(1)


def _arguments(targets: list[str], given: dict[str, Any], out: Path | None) -> dict[str, Any]:
    """The arguments of `compare`; those given on the command line override a file's."""
    from optfw.comparison.running import folder_name
    from optfw.study.comparison_file import is_comparison_file, load_comparison, open_problems

    first = targets[0]
    if len(targets) == 1 and first.lower().endswith(".toml") and is_comparison_file(first):
        arguments, name = load_comparison(first) | given, Path(first).stem
        if not isinstance(arguments["problems"], dict):
            return arguments | {"out": out}
    elif "drivers" not in given and any(map(_names_folder, targets)):
        return {"problems": targets, **given, "out": out}
    elif folders := [target for target in targets if "/" in target and Path(target).is_dir()]:
        raise InputError(f"{folders[0]} is stored with its driver; leave --driver out")
    else:
        arguments = {"problems": open_problems(targets, Path.cwd()), **given}
        name = "+".join(arguments["problems"])
    if "drivers" not in arguments:
        raise InputError("name the drivers to compare, such as --driver auto,nsga2")
    return arguments | {"out": out or Path("results/compare") / folder_name(name)}


def _names_folder(target: str) -> bool:
    """Whether it is a folder, or a path that can only be meant as one."""
    return Path(target).is_dir() or ("/" in target and not Path(target).suffix)
