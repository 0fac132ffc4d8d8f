"""The one reader of users' tables: CSV, TSV and xlsx, as people save them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, located, unknown
from optfw.tables.cells import MOST_BYTES, Sheet, frame_sheet
from optfw.tables.columns import ColumnReader
from optfw.tables.delimited import text_sheet
from optfw.tables.headers import Header, find
from optfw.tables.layout import lay_out, pick_sheet
from optfw.tables.units import temperature_note
from optfw.tables.workbook import is_workbook, workbook_sheets

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: "str | os.PathLike[str] | pd.DataFrame",
    columns: Iterable[str] | Mapping[str, str] | None = None,
    *,
    numbers: bool | Iterable[str] = (),
    text: Iterable[str] = (),
    optional: Iterable[str] = (),
    missing: Iterable[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> "pd.DataFrame":
    """Read a CSV, TSV or xlsx table, whatever its encoding, separator, title and empty rows.

    A column of numbers comes back as floats and any other as text; empty cells are NaN. A column
    that mixes the two is refused, with the file, row and column. `attrs["units"]` holds each
    column's unit, `attrs["rows"]` each row's number in the file, and `attrs["notes"]` any guess
    that the reader had to make.

    Args:
        path: the file, or a DataFrame to be read as if it were one.
        columns: the columns to return, under these names; `{name: unit}` also converts from the
            unit in the header. A name matches regardless of case, spacing and that unit.
            By default every column, under its header without the unit.
        numbers: columns that must hold finite numbers; True for all but those under `text`.
        text: columns to keep as text even where they look like numbers.
        optional: those of the named columns that the file may lack.
        missing: cell texts that stand for an empty cell, such as "n/a".
        sheet: a workbook's sheet, by name or counted from 1. By default the one with the columns.
        encoding: of a text file, such as "cp1254". By default it is detected.
        decimal: "." or ",", for a file whose numbers (`1,250`) do not show it.

    >>> import optfw as of
    >>> from pathlib import Path
    >>> _ = Path("cuts.csv").write_text("Depth (cm);Tool\\n1,5;A\\n2,5;B")
    >>> of.read_table("cuts.csv", columns={"depth": "mm"})["depth"].tolist()
    [15.0, 25.0]
    """
    is_frame = hasattr(path, "columns")
    if not is_frame and not isinstance(path, str | os.PathLike):
        raise InputError(f"a table is named by its path, not by {path!r}")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {decimal!r}')
    units = dict(columns) if isinstance(columns, Mapping) else dict.fromkeys(_names(columns), "")
    numeric = [] if isinstance(numbers, bool) else _names(numbers)
    textual, may_lack = _names(text), _names(optional)
    named = list(dict.fromkeys([*units, *numeric, *textual, *may_lack]))
    where = "the DataFrame" if is_frame else path
    with located(where):
        if isinstance(path, str | os.PathLike):
            sheets = _sheets(Path(path), sheet, encoding, named)
        else:
            sheets = [frame_sheet(path)]
        chosen = pick_sheet(sheets, named)
    with located(f"{where}, sheet {chosen.name!r}" if chosen.name else where):
        layout = lay_out(chosen, named)
        reader = ColumnReader(
            layout, decimal, frozenset(word.casefold() for word in _names(missing))
        )
        positions = _positions(layout.headers, named, may_lack, every=columns is None)
        data: dict[str, Any] = {}
        for name, position in positions.items():
            required = name not in textual and (numbers is True or name in numeric)
            if (
                required
                or units.get(name)
                or (name not in textual and reader.holds_numbers(position, strict=name in named))
            ):
                data[name], units[name] = reader.numbers(
                    position, units.get(name) or "", finite=required
                )
            else:
                data[name], units[name] = reader.text(position), ""
    return _frame(data, units, positions, reader)


def _sheets(
    path: Path, sheet: str | int | None, encoding: str | None, wanted: list[str]
) -> list[Sheet]:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the table: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"a table may take at most {MOST_BYTES // 10**6} MB")
    if is_workbook(data):
        return workbook_sheets(data, sheet)
    if sheet is not None:
        raise InputError(f"sheet {sheet!r} is asked for, but this is not a workbook")
    return [text_sheet(data, encoding, wanted)]


def _names(names: Iterable[str] | None) -> list[str]:
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"expected a list of names, not {names!r}")
    return listed


def _positions(
    headers: list[Header], named: list[str], optional: list[str], *, every: bool
) -> dict[str, int]:
    """The position of each column to return, by the name that it will have."""
    names: dict[int, str] = {}
    for name in named:
        position = find(name, headers)
        if position is None:
            if name not in optional:
                raise unknown("column", name, [header.name for header in headers if header.name])
        elif names.setdefault(position, name) != name:
            text = headers[position].text
            raise InputError(f"column {text!r} could be {names[position]!r} or {name!r}")
    if every:
        plain_names = [header.name for header in headers]
        for position, header in enumerate(headers):
            if header.text and position not in names:
                name = header.name if plain_names.count(header.name) == 1 else header.text
                find(name, headers)  # refuses a header that stands twice
                names[position] = name
        names = dict(sorted(names.items()))
    return {name: position for position, name in names.items()}


def _frame(
    data: dict[str, Any], units: dict[str, str], positions: dict[str, int], reader: ColumnReader
) -> "pd.DataFrame":
    import pandas as pd

    rows = np.array([number for number, _ in reader.layout.rows], dtype=int)
    frame = pd.DataFrame(data, index=rows).dropna(how="all")
    notes = [
        f"Row {number} of the table is left out, as a summary: {next(filter(None, cells))!r}."
        for number, cells in reader.layout.summaries
    ]
    if remarks := reader.layout.remarks:
        notes.append(
            f"From row {remarks[0][0]} on, the file is left out, as a legend or remarks below "
            f"the table: {str(next(filter(None, remarks[0][1])))[:60]!r}."
        )
    for name, position in positions.items():
        notes += temperature_note(name, reader.layout.headers[position].unit, units[name])
    if row := reader.layout.overlong:
        notes.append(
            f"Row {row} of the table has more commas than its header. If a decimal comma is among "
            "them, its number was read as two: save the table with semicolons or as xlsx."
        )
    if page := reader.layout.sheet.guessed_encoding:
        texts = [*data, *(c for cells in data.values() if isinstance(cells, list) for c in cells)]
        if example := next((text for text in texts if text and not text.isascii()), None):
            notes.append(
                f"The table does not state its encoding and was read as {page}. "
                f"If {example!r} is misspelt, give encoding."
            )
    names = {position: name for name, position in positions.items()}
    frame.attrs = {
        "headers": {
            names.get(position, header.text): header.text
            for position, header in enumerate(reader.layout.headers)
            if header.text
        },
        "above": {
            names.get(position, header.text): str(cell)
            for position, (header, cell) in enumerate(
                zip(reader.layout.headers, reader.layout.above, strict=False)
            )
        },
        "separator": reader.layout.sheet.separator,
        "units": {name: units[name] for name in data},
        "rows": _Rows(frame.index.tolist()),
        "notes": notes,
    }
    return frame.reset_index(drop=True)


class _Rows(tuple[int, ...]):
    """Row numbers that are shared, since pandas deep-copies `attrs` in every operation."""

    def __deepcopy__(self, memo: Any) -> "_Rows":
        return self
