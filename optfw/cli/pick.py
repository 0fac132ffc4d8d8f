"""`optfw pick`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optfw.cli.common import (
    Format,
    FormatOption,
    SameModel,
    emit,
    emit_json,
    open_target,
    parse_assignments,
    printable,
    say,
)
from optfw.cli.wide_tables import design_table, outcome_first
from optfw.errors import InputError

if TYPE_CHECKING:
    from optfw.findings import Findings
    from optfw.run.result import Result

Method = Annotated[
    str | None,
    typer.Option(
        help="knee (the default), weights, topsis, aspiration, information or desirability."
    ),
]
Weights = Annotated[
    list[str] | None,
    typer.Option(
        "--weight",
        "--weights",
        metavar="OBJECTIVE=NUMBER",
        help="The weight of an objective, for weights, topsis or desirability.",
    ),
]
Levels = Annotated[
    list[str] | None,
    typer.Option(
        "--level",
        "--levels",
        metavar="OBJECTIVE=VALUE",
        help="The value that you want an objective to reach, for aspiration.",
    ),
]
Goals = Annotated[
    list[str] | None,
    typer.Option(
        "--goal",
        metavar="NAME=LOW,TARGET,HIGH",
        help="A goal for desirability. NAME=UNACCEPTABLE,IDEAL works too. Repeatable.",
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="CONDITION", help='A condition, such as "mass <= 10". Repeatable.'),
]
StudyOption = Annotated[
    str | None,
    typer.Option("--study", metavar="TARGET", help="The run's study, to supply its model."),
]
WorkbookOption = Annotated[
    Path | None,
    typer.Option(help="Write a copy of the model's workbook with the design in it. Needs --study."),
]


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    method: Method = None,
    weight: Weights = None,
    level: Levels = None,
    goal: Goals = None,
    where: Where = None,
    top: Annotated[int, typer.Option(min=1, help="List this many designs, the best first.")] = 1,
    out: Annotated[
        Path | None, typer.Option(help="Export the listed designs to a .csv or .xlsx file.")
    ] = None,
    workbook: WorkbookOption = None,
    study: StudyOption = None,
    same_model: SameModel = False,
    run_model: Annotated[
        bool,
        typer.Option(
            "--run-model", help="Allow the method 'information' to run an expensive model."
        ),
    ] = False,
    format: FormatOption = Format.table,
) -> None:
    """Choose a design from a run's front, and say why."""
    from optfw.models.workbook.model import would_replace_model
    from optfw.storage.folder import FRONT
    from optfw.tables.write import write_table

    if out is not None and out.expanduser().resolve() == (run.expanduser() / FRONT).resolve():
        raise InputError(f"{out} is the run's own front; export to another file")
    with redirect_stdout(sys.stderr):  # what a model prints must not spoil the table
        result = open_run(run, study, same_model)
        choice = choose(result, method, weight, level, where, run_model, goal)
    if out is not None and would_replace_model(result.record["problem"]["model"], out):
        raise InputError(
            f"--out would replace the formulas in {out} by a table. For a copy with the design "
            "filled in, give --study, and --workbook with a new name"
        )
    best = choice["ranking"].head(top).drop(columns="pick.score")
    best = best.rename_axis("row no." if "row" in best else "row")
    filled = workbook and _fill_workbook(result, choice, workbook, out)
    written = out and write_table(best.reset_index(), out)
    if format is Format.json:
        emit_json({"text": choice.text, **choice.values, **({"top": best} if top > 1 else {})})
    elif format is Format.csv:
        emit(best, format)
        say(choice.text)
    else:
        _print_designs(result, best)
        print(printable(f"\nRow {choice['row']}. {choice.text}"))
    for path in filter(None, (filled, written)):
        say(f"Wrote {path}")


def _fill_workbook(result: "Result", choice: "Findings", path: Path, out: Path | None) -> Path:
    from optfw.models.workbook import Workbook

    if not isinstance(model := result.problem.model, Workbook):
        raise InputError("--workbook needs --study, with a study whose model is a workbook")
    if out is not None and out.expanduser().resolve() == path.expanduser().resolve():
        raise InputError("--out and --workbook must name different files")
    design = result.problem.design(choice["design"])
    return model.write_copy(path, {**result.problem.parameters, **design})


def open_run(folder: Path, study: str | None, same_model: bool = False) -> "Result":
    """A stored run, with the model of a study if that is the very problem that was run."""
    from optfw.run.attach import attach_model
    from optfw.run.result import load

    result = load(folder)
    if study is not None:
        opened = open_target(study)
        same_model = same_model or opened.search.get("same_model", False)
        timeout = opened.search.get("timeout")
        result = attach_model(result, opened.problem, folder, study, same_model, timeout)
    elif same_model:
        raise InputError("--same-model has no use without --study")
    return result


def choose(
    result: "Result",
    method: str | None,
    weights: list[str] | None,
    levels: list[str] | None,
    where: list[str] | None,
    run_model: bool = False,
    goals: list[str] | None = None,
) -> "Findings":
    """The pick that the options ask for. Goals, weights or levels imply their method."""
    options: dict[str, Any] = {}
    for name, entries in (("weights", weights), ("levels", levels)):
        if entries:
            options[name] = parse_assignments([p for entry in entries for p in entry.split(",")])
    implied = "weights" if weights else "aspiration" if levels else "knee"
    if goals:
        implied, options["goals"] = "desirability", parse_assignments(goals)
        for name, goal in options["goals"].items():
            if isinstance(goal, str):
                ends = [f"{place}={end}" for place, end in enumerate(goal.split(","))]
                options["goals"][name] = list(parse_assignments(ends).values())
    return result.pick(
        (method or implied).lower(), where=where or (), run_model=run_model, **options
    )


def _print_designs(result: "Result", best: Any) -> None:
    """One design down the page beside the first baseline; several across it."""
    import pandas as pd

    from optfw.evaluation.prediction_errors import ERROR, INTERVAL
    from optfw.problem.variables import RESULT_COLUMNS
    from optfw.report.limits import column_units
    from optfw.wording import number

    problem = result.problem
    names = list(dict.fromkeys([*problem.objectives, *(v.name for v in problem.variables)]))
    units = column_units(problem)
    for name in problem.predicted:
        error = best[ERROR + name].max()
        spread = "" if pd.isna(error) else f" ±{number(error, 3)}"
        units[name] = f"{units.get(name, '')} (predicted{spread})".strip()
    if len(best) > 1:
        table, note = design_table(problem, best)
        emit(
            table[[*problem.objectives, *table.columns.drop(list(problem.objectives))]],
            Format.table,
            units,
        )
        if note:
            say(note)
        return
    names += [
        str(n)
        for n in (best if problem.noisy else result.evaluations)
        if n not in (*names, *RESULT_COLUMNS)
    ]
    names = outcome_first(problem, names)
    names = [name for name in names if not name.startswith((ERROR, INTERVAL))]
    columns = {"name": names, f"row {best.index[0]}": [best[name].tolist()[0] for name in names]}
    for label, baseline in result.baselines.iloc[:1].iterrows():
        columns[f"baseline {label}"] = [baseline.get(name) for name in names]
    columns["unit"] = [units.get(name, "") for name in names]
    emit(pd.DataFrame(columns, dtype=object), Format.table)
