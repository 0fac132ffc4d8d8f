"""What each column of a table is, where the user does not say: factor, response or bookkeeping."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from optfw.errors import InputError
from optfw.experiments.mixture import tested_mixture
from optfw.experiments.sources import Sources
from optfw.experiments.trials import header_identifier
from optfw.problem.variables import Choice, Variable
from optfw.tables.headers import fold
from optfw.tables.read import read_table

if TYPE_CHECKING:
    import pandas as pd

# In their folded spelling. The third line has those of Minitab, Design-Expert, JMP and R.
_BOOKKEEPING = re.compile(
    r"|no|nr|id|index|order|date|repeat|replicate|rep|notes?|comments?|remarks|unnamed\d+|tarih"
    r"|(run|trial|test|exp|experiment|sample|specimen|deney|sira)(no|nr|number|id|name)?"
    r"|(std|standard|run)(order)?|stdblk|(pt|point|space|build)type|cent(er|re)pt|rowstatus|inclexcl"
    r"|(fits|resi|sres|tres|hi|cook|dfit|coef|snra|lstd|stde|pfits)\d+"
)
_BLOCKS = ("block", "blocks", "blk", "blok")
# Factors or not, by their cells.
_LABELS = re.compile(r"pattern|(part|serial|lot|batch|item|piece)(no|nr|number|id)?")
_JMP_PATTERN = re.compile(r"[-+−–0aA]+|\d+")
_STATED_ROLE = re.compile(r"(factor|component|response) ?\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Roles:
    """Columns by the names that they have in a problem.

    Attributes:
        unused: columns left of the first named response that seem to be results as well.
    """

    factors: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)


def block_column(sources: Sources, used: Collection[str]) -> str | None:
    """The header of a column that is called Block, unless that is one of the `used` names."""
    for table, options in sources.readable()[:1]:
        try:
            headers = read_table(table, [], text=list(used), optional=used, **options).attrs
        except InputError:  # the reading of the trials says what is wrong
            return None
        found = (h for h in headers["headers"] if fold(h) in _BLOCKS and h not in used)
        if (name := next(found, None)) is not None:
            cells = read_table(table, [name], text=[name, *used], optional=used, **options)[name]
            return name if cells.nunique() > 1 else None
    return None


def guess_roles(
    sources: Sources,
    mentioned: Sequence[str],
    results: Collection[str],
    variables: Mapping[str, Variable],
) -> Roles:
    """The factors are the columns to the left of the first response.

    Args:
        mentioned: the columns that objectives, constraints and formulas read. Such a column is a
            response, unless its values show that it was set.
        results: those of them that are responses for certain.
        variables: factors for certain, which the table may lack.
    """
    known = list(variables)
    labels = [name for name, variable in variables.items() if isinstance(variable, Choice)]
    for table, options in sources.readable()[:1]:
        first = read_table(table, [], text=[*mentioned, *known], optional=known, **options)
        headers: dict[str, str] = first.attrs["headers"]
        names = {h: h if h in (*mentioned, *known) else header_identifier(h) for h in headers}
        last = max((list(headers).index(name) for name in mentioned), default=len(headers))
        if stated := _stated_factors(first.attrs["above"]):
            return Roles([names[header] for header in headers if header in stated])
        leading = list(headers)[: last + 1]
        listed = [h for h in leading if h in (*mentioned, *known) or not _keeps_books(h)]
        doubtful = [
            h for h in listed if _LABELS.fullmatch(fold(h)) and h not in (*mentioned, *known)
        ]
        if doubtful:
            texts = read_table(table, doubtful, text=[*doubtful, *mentioned], **options)
            listed = [
                h
                for h in listed
                if h not in doubtful
                or not _are_labels(texts[h].dropna().tolist(), h, len(listed) - len(mentioned))
            ]
        frame = read_table(table, listed, text=labels, optional=known, **options)
        columns = {name: _values(frame[name]) for name in listed}
        roles, earlier = Roles(), list[np.ndarray]()
        for place, header in enumerate(listed):
            column = columns[header]
            later = [columns[h] for h in listed[place + 1 :] if h in mentioned]
            if header in mentioned:
                if header in results or not later or not _was_set(column, earlier, later):
                    break
            elif header not in known and _was_measured(column, earlier):
                roles.unused.append(names[header])
                continue
            roles.factors.append(names[header])
            earlier.append(column)
        return roles
    return Roles()


def numeric_columns(sources: Sources, known: Sequence[str]) -> list[str]:
    """The columns of numbers in any table, other than the known ones and bookkeeping."""
    found = {fold(name): name for name in known}
    for table, options in sources.readable():
        headers = read_table(table, [], text=known, optional=known, **options).attrs["headers"]
        books = [h for h in headers if _keeps_books(h) or _LABELS.fullmatch(fold(h))]
        frame = read_table(table, text=[*known, *books], optional=known, **options)
        for name in frame.columns:
            if frame[name].dtype.kind == "f" and frame[name].notna().any():
                found.setdefault(fold(name), header_identifier(name))
    return [name for name in found.values() if name not in known]


def _values(column: "pd.Series[float]") -> np.ndarray:
    if column.dtype.kind != "f":
        return column.to_numpy(dtype=object)
    return np.where(np.isfinite(column), column, np.nan)


def _keeps_books(header: str) -> bool:
    name = fold(header_identifier(header))
    return name in _BLOCKS or bool(_BOOKKEEPING.fullmatch(name))


def _are_labels(cells: list[str], header: str, leading: int) -> bool:
    """JMP's pattern of levels; or, beside other factors, a name for each trial."""
    if fold(header) == "pattern":
        return all(map(_JMP_PATTERN.fullmatch, cells))
    return leading > 1 and len(set(cells)) == len(cells)


def _stated_factors(above: dict[str, str]) -> list[str]:
    """Design-Expert writes "Factor 1" or "Response 1" over each header."""
    roles = {name: _STATED_ROLE.fullmatch(text) for name, text in above.items()}
    return [name for name, role in roles.items() if role and role[1].lower() != "response"]


def _was_set(column: np.ndarray, earlier: list[np.ndarray], later: list[np.ndarray]) -> bool:
    """A factor does not follow from the factors before it, and has planned steps or an effect."""
    if not earlier or column.dtype == object:
        return True
    if np.isnan(column).any():
        return False
    if _completes_a_blend(column, earlier):
        return True
    if _explained(column, _regressors(earlier)) > 0.5:
        return False
    steps = np.diff(np.unique(column))
    if _has_few_levels(column) or (len(steps) > 3 and np.ptp(steps) < 0.25 * steps.mean()):
        return True
    before = _regressors(earlier)
    return any(_adds_to(result, before, column) for result in later if result.dtype != object)


def _was_measured(column: np.ndarray, earlier: list[np.ndarray]) -> bool:
    """A result has many values, and follows from factors that have few."""
    if column.dtype == object or not earlier or not all(map(_has_few_levels, earlier)):
        return False
    if np.isnan(column).any() or _completes_a_blend(column, earlier):
        return bool(np.isnan(column).any()) and not _has_few_levels(column)
    return not _has_few_levels(column) and _explained(column, _regressors(earlier)) > 0.8


def _has_few_levels(column: np.ndarray) -> bool:
    filled = [value for value in column.tolist() if value == value]
    return len(set(filled)) <= max(len(filled) / 2, 5 if len(filled) > 8 else 0)


def _completes_a_blend(column: np.ndarray, earlier: list[np.ndarray]) -> bool:
    numeric = [one for one in [*earlier, column] if one.dtype != object]
    mixture = tested_mixture({str(place): one for place, one in enumerate(numeric)})
    return mixture is not None and str(len(numeric) - 1) in mixture.components


def _regressors(columns: list[np.ndarray]) -> np.ndarray:
    """A constant, slopes and steps; and squares, if the trials are many enough to carry them."""
    parts, squares = [np.ones(len(columns[0]))], []
    for column in columns:
        if column.dtype == object:
            parts += [column == level for level in list(dict.fromkeys(column.tolist()))[1:20]]
        else:
            parts.append(np.nan_to_num(column - np.nanmean(column)) / (np.nanstd(column) or 1))
            squares.append(parts[-1] ** 2)
    roomy = len(parts[0]) >= 1.7 * (len(parts) + len(squares))
    return np.column_stack(parts + squares * roomy).astype(float)


def _residual(y: np.ndarray, matrix: np.ndarray) -> tuple[float, int]:
    solution, _, rank, _ = np.linalg.lstsq(matrix, y)
    return float(((y - matrix @ solution) ** 2).sum()), len(y) - int(rank)


def _explained(y: np.ndarray, matrix: np.ndarray) -> float:
    """Adjusted R²."""
    squares, freedom = _residual(y, matrix)
    return 1 - squares / freedom / float(y.var(ddof=1)) if freedom and np.ptp(y) else 0.0


def _adds_to(result: np.ndarray, before: np.ndarray, column: np.ndarray) -> bool:
    """Whether a column helps to explain a result, by an F test at 1 %."""
    from scipy.special import fdtrc

    rows = ~np.isnan(result)
    wider = np.hstack([before, _regressors([column])])
    (without, more), (rest, freedom) = (_residual(result[rows], m[rows]) for m in (before, wider))
    if not freedom or more == freedom or without <= 1e-12 * float((result[rows] ** 2).sum()):
        return False
    f = (without - rest) / (more - freedom) / max(rest / freedom, 1e-300)
    return bool(fdtrc(more - freedom, freedom, f) < 0.01)
