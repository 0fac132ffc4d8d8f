"""`optfw suggest`."""

from pathlib import Path
from typing import Annotated

import typer

from optfw.cli.common import Format, FormatOption, Target, emit, open_target, say
from optfw.errors import InputError

_HEADINGS = {
    "space-filling": "A space-filling plan",
    "factorial": "A factorial plan, in random order,",
    "improve": "To improve the front, a round",
}


def command(
    target: Target,
    count: Annotated[
        int | None, typer.Option("--count", "-n", help="How many trials.", show_default=False)
    ] = None,
    plan: Annotated[str, typer.Option(help="auto, space-filling, factorial or improve.")] = "auto",
    levels: Annotated[
        int | None, typer.Option(help="Levels of each numeric factor in a factorial plan (3).")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="By default the study's.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A new .csv, .tsv or .xlsx file; by default one that the study reads."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print, and write no sheet.")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Write the next experiments to make, as a sheet to fill in."""
    from optfw.experiments.suggest import suggest

    if dry_run and out:
        raise InputError("--dry-run writes no sheet; leave out --out")
    study = open_target(target)
    seed = study.search.get("seed", 0) if seed is None else seed
    sheet = None if dry_run else out or True
    trials = suggest(study.problem, count, plan=plan, levels=levels, seed=seed, out=sheet)
    units = dict(study.problem.units)
    units |= {f"predicted.{name}": unit for name, unit in units.items()}
    say(f"{_HEADINGS[trials.attrs['plan']]} of {len(trials)} trial{'s' * (len(trials) > 1)}:")
    emit(trials.dropna(axis=1, how="all") if format is Format.table else trials, format, units)
    cautions = study.problem.notes if trials.attrs["plan"] == "improve" else ()
    for note in (*cautions, *trials.attrs["notes"]):
        say(note)
