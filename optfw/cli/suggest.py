"""`optfw suggest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from optfw.cli.common import Format, FormatOption, ModelKeys, Target, emit, open_target, say
from optfw.errors import InputError

_PLANS = (
    "auto, space-filling, factorial, fractional, orthogonal, central-composite, box-behnken, "
    "mixture, optimal or improve."
)
_HEADINGS = {
    "central-composite": "A central composite plan",
    "box-behnken": "A Box-Behnken plan",
    "orthogonal": "An orthogonal plan",
    "optimal": "An optimal plan",
    "improve": "To improve the front, a round",
}
# These keys of a study's [plan] belong to its own plan, and not to one that --plan names instead.
_OWN_KEYS = ("count", "levels", "resolution", "alpha", "fit", "centre_points", "blocks")


def command(
    target: Target,
    count: Annotated[
        int | None, typer.Option("--count", "-n", help="How many trials.", show_default=False)
    ] = None,
    plan: Annotated[str | None, typer.Option(help=_PLANS)] = None,
    levels: Annotated[
        int | None,
        typer.Option(
            help="The number of levels of each numeric factor in a factorial, orthogonal or "
            "mixture plan (3)."
        ),
    ] = None,
    resolution: Annotated[
        int | None, typer.Option(help="The resolution of a fractional plan (4).")
    ] = None,
    alpha: Annotated[
        str | None,
        typer.Option(
            help="The axial distance of a central composite plan: rotatable, spherical, face or a "
            "number."
        ),
    ] = None,
    fit: Annotated[
        str | None, typer.Option(help="The polynomial that an optimal plan is for (quadratic).")
    ] = None,
    centre_points: Annotated[
        int | None,
        typer.Option(
            "--centre-points",
            "--center-points",
            help="The number of runs at the middle of the ranges.",
        ),
    ] = None,
    repeats: Annotated[int | None, typer.Option(help="How often to run the whole plan.")] = None,
    blocks: Annotated[
        int | None, typer.Option(help="Split the plan into this many days or batches.")
    ] = None,
    randomize: Annotated[
        bool | None, typer.Option("--randomize/--standard-order", help="The order of the runs.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The random seed; by default the study's.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A new .csv, .tsv or .xlsx file; by default one that the study reads."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the trials, and write no sheet.")
    ] = False,
    model: ModelKeys = None,
    format: FormatOption = Format.table,
) -> None:
    """Write the next experiments to make, as a sheet to fill in."""
    from optfw.experiments.suggest import suggest

    if dry_run and out:
        raise InputError("--dry-run writes no sheet; leave out --out")
    study = open_target(target, model)
    options: dict[str, Any] = {"seed": study.search.get("seed", 0), **study.plan}
    if plan is not None and plan.lower() != options.get("plan", plan.lower()):
        options = {key: value for key, value in options.items() if key not in _OWN_KEYS}
    flags = {
        **{"count": count, "plan": plan and plan.lower(), "levels": levels, "fit": fit},
        **{"resolution": resolution, "alpha": _number_or_word(alpha), "seed": seed},
        **{"centre_points": centre_points, "repeats": repeats, "blocks": blocks},
        "randomize": randomize,
    }
    options |= {key: value for key, value in flags.items() if value is not None}
    trials = suggest(study.problem, **options, out=None if dry_run else out or True)
    units = dict(study.problem.units)
    units |= {f"predicted.{name}": unit for name, unit in units.items()}
    used = trials.attrs["plan"]
    say(f"{_HEADINGS.get(used, f'A {used} plan')} of {len(trials)} trial{'s' * (len(trials) > 1)}:")
    emit(trials.dropna(axis=1, how="all") if format is Format.table else trials, format, units)
    for note in (*(study.problem.notes if used == "improve" else ()), *trials.attrs["notes"]):
        say(note)


def _number_or_word(text: str | None) -> str | float | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return str(text).lower()
