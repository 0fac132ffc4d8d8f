"""The trials of a study, gathered from its tables."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError, nearest
from optfw.experiments.coding import take
from optfw.experiments.sources import Sources
from optfw.problem.variables import Choice, Variable, is_number
from optfw.tables.headers import Header, without_letter
from optfw.tables.read import read_table


@dataclass(frozen=True)
class Trials:
    """Settings and results by name, a row a trial. A categorical factor is a column of objects.

    Attributes:
        results: NaN where a response was not measured. Every trial has at least one.
        labels: such as "trial 7", for the one in row 7 of its table.
        planned: the settings of rows that have no result yet.
        layout: the `attrs` of the first file, whose columns a new sheet repeats.
        blocks: the label of each trial's block, if there are blocks.
        block_labels: those that are in use, by planned trials too.
    """

    settings: dict[str, np.ndarray]
    results: dict[str, np.ndarray]
    labels: list[str]
    planned: dict[str, np.ndarray]
    units: dict[str, str]
    layout: dict[str, Any]
    notes: list[str]
    blocks: np.ndarray | None = None
    block_labels: Sequence[str] = ()

    def digest(self) -> str:
        """A hash of the data, which does not change with how the file is saved."""
        columns = {name: v.tolist() for name, v in {**self.settings, **self.results}.items()}
        if self.blocks is not None:
            columns[""] = self.blocks.tolist()
        return hashlib.sha256(repr(sorted(columns.items())).encode()).hexdigest()


def header_identifier(header: str) -> str:
    """The name by which a header such as `Feed rate (mm/rev)` goes in a problem: `feed_rate`."""
    words = re.findall(r"\w+", without_letter(Header.parse(header).name).replace("İ", "i").lower())
    return "_".join(words) or header


def gather(
    sources: Sources,
    factors: Sequence[str],
    responses: Sequence[str],
    declared: Mapping[str, Variable],
    units: Mapping[str, str],
    block: str | None = None,
) -> Trials:
    """Read every table. Later ones are converted to the units of earlier ones.

    `block` names the column of blocks. A later table that gives none is a block of its own.
    """
    unit_of = {
        name: getattr(declared.get(name), "unit", "") or units.get(name, "")
        for name in [*factors, *responses]
    }
    is_text = {
        name: isinstance(variable, Choice) and not is_number(variable.values[0])
        for name, variable in declared.items()
    }
    rows: list[dict[str, Any]] = []
    labels: list[str] = []
    notes: list[str] = []
    layout: dict[str, Any] = {}
    tables = sources.readable()
    lacking = set(responses) if tables else set()
    blocks: list[str | None] = []
    labelled = [block] if block else []
    for number, (table, options) in enumerate(tables):
        frame = read_table(
            table,
            unit_of | dict.fromkeys(labelled, ""),
            numbers=[*responses, *(name for name, text in is_text.items() if not text)],
            text=[name for name, text in is_text.items() if text] + labelled,
            optional=[*responses, *labelled * bool(number)],
            **options,
        )
        where = str(table) if isinstance(table, Path) else "the DataFrame"
        _check_settings(frame, factors, where)
        if len(frame):
            is_text |= {name: frame[name].dtype.kind != "f" for name in factors}
        lacking -= set(frame)
        unit_of |= {name: unit for name, unit in frame.attrs["units"].items() if unit}
        notes += frame.attrs["notes"]
        if not layout and isinstance(table, Path):
            layout = {str(key): value for key, value in frame.attrs.items()}
        source = table.name if isinstance(table, Path) else f"table {number + 1}"
        prefix = f"{source} " if number else ""
        given = frame[block].tolist() if block in frame else [None] * len(frame)
        named = [_block_label(label) if isinstance(label, str) else None for label in given]
        blocks += named if any(named) else [source] * len(frame)
        for row, record in zip(frame.attrs["rows"], frame.to_dict("records"), strict=True):
            rows.append({str(name): value for name, value in record.items() if value == value})
            labels.append(f"{prefix}trial {row}")  # "row" would be taken for a run's own
            rows[-1][""] = number
    if lacking:  # in every table; the user's own, not a round, is to name the nearest column
        table, options = tables[min(len(sources.tables), len(tables)) - 1]
        read_table(table, list(unit_of), optional=set(responses) - lacking, **options)
    settings = {
        n: _factor([row[n] for row in rows], declared.get(n), is_text.get(n)) for n in factors
    }
    results = {n: np.array([row.get(n, np.nan) for row in rows], dtype=float) for n in responses}
    done, planned = _sort_rows(settings, results, [row[""] for row in rows])
    notes += _misspelt_levels(take(settings, done))
    if unnamed := [labels[row] for row in done if blocks[row] is None]:
        raise InputError(f"{unnamed[0]} has a result, but no entry under {block!r}; give its block")
    return Trials(
        take(settings, done),
        take(results, done),
        [labels[row] for row in done],
        take(settings, planned),
        unit_of,
        layout,
        notes,
        np.array(blocks, dtype=object)[done] if block else None,
        [label for label in dict.fromkeys(blocks) if label and block],
    )


def _block_label(text: str) -> str:
    """`Block 2`, `2.0` and `2` are one block."""
    return re.sub(r"^block ?(?=\d)|(?<=\d)[.,]0+$", "", _key(text))


def _check_settings(frame: Any, factors: Sequence[str], where: str) -> None:
    for name in factors:
        column = frame[name]
        unusable = (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()
        if unusable.any():
            row = frame.attrs["rows"][unusable.argmax()]
            raise InputError(
                f"{where}: row {row}, column {name!r}: the setting is missing or infinite; "
                "a trial needs a value for every factor"
            )


def _factor(values: list[Any], variable: Variable | None, is_text: bool | None) -> np.ndarray:
    """A factor's column. A level has one spelling: the variable's, or else the commonest."""
    if not is_text and not isinstance(variable, Choice):
        return np.array(values, dtype=float)
    options = variable.values if isinstance(variable, Choice) else ()
    spelling = {_key(level): level for level, _ in Counter(values).most_common()[::-1]}
    spelling |= {_key(option): option for option in options}
    levels = [v if is_text and v in options else spelling[_key(v)] for v in values]
    return np.array(levels, dtype=object)


def _key(level: Any) -> Any:
    return level if is_number(level) else " ".join(str(level).casefold().rstrip(".").split())


def _sort_rows(
    settings: dict[str, np.ndarray], results: dict[str, np.ndarray], tables: list[int]
) -> tuple[list[int], list[int]]:
    """The rows with results and those without. A row copied into another table counts once."""
    keys = list(zip(*(column.tolist() for column in settings.values()), strict=True))
    values = np.column_stack(list(results.values()))
    filled = ~np.isnan(values)
    done: dict[Any, list[int]] = defaultdict(list)
    for row in np.flatnonzero(filled.any(axis=1)).tolist():
        same = done[keys[row]]
        for earlier in same if tables[row] else ():
            if (
                tables[earlier] != tables[row]
                and (values[earlier] == values[row])[filled[earlier]].all()
            ):
                same.remove(earlier)
                break
        same.append(row)
    planned = [row for row, key in enumerate(keys) if key not in done]
    return sorted(row for rows in done.values() for row in rows), planned


def _misspelt_levels(settings: dict[str, np.ndarray]) -> list[str]:
    notes = []
    for name, column in settings.items():
        counts = Counter(level for level in column.tolist() if isinstance(level, str))
        common = [level for level, count in counts.most_common(20) if count > 2]
        for level in [level for level, count in counts.items() if count == 1][:20]:
            if match := nearest(level, common):
                notes.append(f"{name} is {level!r} in one trial only; is that {match!r} misspelt?")
    return notes
