"""`optfw run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optfw.cli.common import (
    Format,
    FormatOption,
    ModelKeys,
    SameModel,
    Target,
    emit,
    open_target,
    parse_assignments,
    say,
)
from optfw.cli.wide_tables import design_table
from optfw.errors import Interrupted

if TYPE_CHECKING:
    from optfw.run.result import Result

_ROWS_SHOWN = 20
_INTERRUPTED = 130


def command(
    target: Target,
    driver: Annotated[str | None, typer.Option(help="See `optfw drivers`.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option of the driver.")
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="COUNT", help="The largest number of evaluations. Reused rows do not count."
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same result.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The run folder; by default results/STUDY.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Evaluate in this many processes.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Evaluate on this Dask cluster.")
    ] = None,
    batch_size: Annotated[
        int | None, typer.Option(help="The number of designs that are proposed at a time.")
    ] = None,
    timeout: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help='Fail an evaluation after this time: seconds, or text such as "10 min".',
        ),
    ] = None,
    asynchronous: Annotated[
        bool | None,
        typer.Option(
            "--asynchronous/--no-asynchronous", help="Give a free worker a new design at once."
        ),
    ] = None,
    max_time: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='Start no evaluation after this time, such as "8 h".'),
    ] = None,
    stop_when: Annotated[
        str | None,
        typer.Option(
            metavar="CONDITION",
            help='End when a feasible design meets this condition, such as "mass <= 5".',
        ),
    ] = None,
    patience: Annotated[
        int | None,
        typer.Option(
            metavar="COUNT", help="End after this many evaluations without a clear improvement."
        ),
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Evaluate the stored failures again.")
    ] = False,
    same_model: SameModel = False,
    reuse: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="Start from the evaluations in this run folder or table. Repeatable.",
        ),
    ] = None,
    model: ModelKeys = None,
    format: FormatOption = Format.table,
) -> None:
    """Search a study, store the run and print its front. The same command again resumes it."""
    from optfw.drivers.registry import DEFAULT_DRIVER, as_driver

    study = open_target(target, model)
    chosen: Any = study.search.get("driver", DEFAULT_DRIVER)
    if driver and driver.lower() != getattr(chosen, "name", chosen):
        chosen = driver  # the study's options were for another driver
    given: dict[str, Any] = {
        "budget": int(budget) if budget is not None and budget.is_integer() else budget,  # 1e4
        "seed": seed,
        "workers": workers,
        "scheduler": scheduler,
        "batch_size": batch_size,
        "timeout": timeout,
        "asynchronous": asynchronous,
        "max_time": max_time,
        "stop_when": stop_when,
        "patience": patience,
        "same_model": same_model or None,
        "reuse": reuse or None,
    }
    try:
        with redirect_stdout(sys.stderr):  # what a model prints must not spoil the table
            result = study.run(
                driver=as_driver(chosen, **parse_assignments(option)),
                out=out or Path("results") / study.name,
                retry_failed=retry_failed,
                progress=True,
                **{name: value for name, value in given.items() if value is not None},
            )
    except Interrupted as interruption:
        say(interruption.result.summary())
        say(f"Interrupted. The front so far is in {interruption.result.folder}.")
        say("The same command resumes the run.")
        raise typer.Exit(_INTERRUPTED) from None

    if format is Format.table:
        _print_front(result)
    else:
        emit(result.front, format)
    say(f"\n{result.summary()}\nStored in {result.folder}")
    if result.front.empty:
        raise typer.Exit(1)


def _print_front(result: "Result") -> None:
    """The front, thinned to a screenful, above the baselines; without one, the near misses."""
    import numpy as np
    import pandas as pd

    from optfw.report.limits import column_units
    from optfw.run.noise.estimates import REPEATS, STANDARD_ERROR

    problem, front = result.problem, result.front
    if front.empty and len(result.unconfirmed):
        say("The best designs by the estimates, which are not confirmed:")
        table, _ = design_table(problem, result.unconfirmed.head(_ROWS_SHOWN))
        emit(table.rename_axis("row"), Format.table, problem.units)
        return
    if front.empty:
        near = result.least_violating
        if len(near):
            say("The least-violating designs:")
            broken = [
                name
                for name in near.columns
                if name.startswith("margin.") and (near[name] < 0).any()
            ]
            table, note = design_table(problem, near, broken)
            emit(table.rename_axis("row"), Format.table, problem.units)
            if note:
                say(note)
        return
    shown = front.iloc[np.unique(np.linspace(0, len(front) - 1, _ROWS_SHOWN).round().astype(int))]
    baselines = result.baselines
    columns = list(dict.fromkeys([*(v.name for v in problem.variables), *problem.objectives]))
    more = [*(STANDARD_ERROR + name for name in problem.objectives), REPEATS]
    more = [name for name in more if name in front]
    table = shown[columns + more]
    if len(baselines):
        table = pd.concat([table, baselines.reindex(columns=table.columns)])
    table, note = design_table(problem, table, more)
    units = column_units(problem)
    for name in problem.predicted:
        units[name] = f"{units.get(name, '')} (predicted)".strip()
    emit(table.rename_axis("row"), Format.table, units)
    if note:
        say(note)
    if len(shown) < len(front):
        say(f"\nThese are {len(shown)} of the {len(front):,} designs in front.csv.")
    for name in baselines.index:
        say(f"Baseline {name}: {_in_words(result, name)}.")


def _in_words(result: "Result", baseline: str) -> str:
    from optfw.decision.baseline import BaselineMark

    if not result.baselines.at[baseline, "feasible"]:
        return "it is not feasible"
    standing = BaselineMark(result, baseline)
    gains = standing.gains(result.front)
    if not (better := int(standing.beats(gains).sum())):
        return "no design found dominates it"
    told = f"{better:,} of the front's designs are better in some objective and worse in none"
    if not standing.clearly_beats(result.front).any():
        if result.problem.noisy:
            return f"{told}, but not by more than the noise"
        return f"{told}, but only as predicted, and not beyond the error of the fit"
    return told
