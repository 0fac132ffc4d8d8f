"""Whether two predictions differ by more than they may be off."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from optfw.evaluation.prediction_errors import ERROR
from optfw.problem.constraint import ROUNDING
from optfw.problem.declaration import Declaration
from optfw.wording import change

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = "Mapping[str, Any] | pd.Series[Any]"


def own_error(problem: Declaration, name: str, row: Row) -> float:
    """The error of one prediction, else its fit's typical one; infinite if neither is known."""
    known = (row.get(ERROR + name), problem.predicted.get(name, 0.0))
    return next((float(e) for e in known if e is not None and not math.isnan(e)), math.inf)


def within_error(problem: Declaration, name: str, new: Row, old: Row) -> bool:
    """Whether two designs differ in a prediction by no more than the less certain may be off."""
    if name not in problem.predicted or math.isclose(new[name], old[name], rel_tol=ROUNDING):
        return False
    return bool(abs(new[name] - old[name]) <= _larger_error(problem, name, new, old))


def honest_change(problem: Declaration, name: str, new: Row, old: Row) -> str:
    """How an objective differs, with a reservation if its fit cannot vouch for that."""
    told = change(problem, name, new[name], old[name])
    if not within_error(problem, name, new, old):
        return told
    if math.isinf(_larger_error(problem, name, new, old)):
        return f"{told} (by a fit of unknown error)"
    return f"{told} (within the fit's error)"


def _larger_error(problem: Declaration, name: str, *rows: Row) -> float:
    return max(own_error(problem, name, row) for row in rows)
