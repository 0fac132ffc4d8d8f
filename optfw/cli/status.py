"""`optfw status`."""

from pathlib import Path
from typing import Annotated

import typer

from optfw.cli.common import Format, FormatOption, emit, emit_json, printable, say
from optfw.cli.wide_tables import design_table

_ROWS_SHOWN = 8


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    format: FormatOption = Format.table,
) -> None:
    """Say whether a run is alive, and what it has found so far. The run is not disturbed."""
    import numpy as np

    from optfw.run.status import read_status

    status = read_status(run)
    result, front = status.result, status.result.front
    if format is Format.json:
        emit_json({**status.facts(), "front": front.rename_axis("row")})
        return
    if format is Format.csv:
        say("\n".join(status.sentences()))
        emit(front.rename_axis("row"), format)
        return
    print(printable("\n".join(status.sentences())))
    best = front if len(front) else result.least_violating
    if len(best):
        spread = np.unique(np.linspace(0, len(best) - 1, _ROWS_SHOWN).round().astype(int))
        some = f" ({len(spread)} of {len(best):,})" if len(spread) < len(best) else ""
        print(f"\nThe {'best' if len(front) else 'least-violating'} designs{some}:")
        further = [] if len(front) else ["violation"]
        table, note = design_table(result.problem, best.iloc[spread], further)
        emit(table.rename_axis("row"), format, result.problem.units)
        if note:
            say(note)
