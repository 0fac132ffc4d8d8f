"""Compare a calculation with the results that the spreadsheet program saved in the file."""

import math

from optfw.errors import InputError
from optfw.models.workbook.cells import Cell, CellError, Value
from optfw.models.workbook.engine import Engine
from optfw.models.workbook.program import Precedents
from optfw.models.workbook.xlsx import Contents

# Spreadsheet programs differ in the seventh digit of Bessel functions and of units.
RELATIVE_TOLERANCE = 1e-6
# What is left of a difference of equal numbers is rounding error, and has no digits to compare.
_LARGEST_RESIDUAL, _RELATIVE_RESIDUAL = 1e-6, 1e-13


def check_saved_results(contents: Contents, precedents: Precedents, engine: Engine) -> list[Cell]:
    """Refuse the first formula that differs. Returns those that have no saved result."""
    unsaved = []
    largest: dict[object, float] = {}  # among the numbers that a cell or a range comes from
    for place, reads in precedents.items():
        largest[place] = max((largest[read] for read in reads), default=0.0)
        if not isinstance(place, Cell):
            continue
        fresh, saved = engine.value(place), contents.values.get(place)
        residual = min(_LARGEST_RESIDUAL, _RELATIVE_RESIDUAL * largest[place])
        if place in contents.formulas and saved is None:
            unsaved.append(place)
        elif place in contents.formulas and not _agree(fresh, saved, residual):
            raise InputError(
                f"{place} was saved as {saved!r}, but its formula gives {fresh!r} here. "
                "Recalculate the workbook (Ctrl+Alt+F9) and save it. If the difference stays, "
                "optfw cannot compute this formula: write it in another way"
            )
        if isinstance(fresh, float):
            largest[place] = max(largest[place], abs(fresh))
    return unsaved


def _agree(fresh: Value, saved: Value, residual: float) -> bool:
    if isinstance(fresh, CellError) and isinstance(saved, CellError):
        # Programs name faults differently, but #NAME? means that one did not know a function.
        return (fresh.code == "#NAME?") == (saved.code == "#NAME?")
    if isinstance(fresh, float | bool) and isinstance(saved, float | bool):
        is_residual = max(abs(fresh), abs(saved)) <= residual
        return is_residual or math.isclose(fresh, saved, rel_tol=RELATIVE_TOLERANCE)
    return fresh == saved
