"""Where in a sheet the table stands: its header, its units and its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from optfw.errors import InputError
from optfw.tables.cells import Cell, Row, Sheet
from optfw.tables.headers import Header, fold, letter, matches
from optfw.tables.numbers import looks_numeric, split_unit
from optfw.tables.units import NO_UNIT, is_unit

_ROWS_SEARCHED = 100
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "stdev", "toplam", "ortalama"}
_STATISTICS = {"min", "max", "minimum", "maximum", "median", "sd", "std", "stddev", "count"}


@dataclass(frozen=True)
class Layout:
    """A header for every column (empty where there is none), and the rows below it.

    Attributes:
        summaries: the closing rows, such as a total, that were left out.
        overlong: a row that an unquoted decimal comma may have pushed one cell to the right.
    """

    sheet: Sheet
    headers: list[Header]
    rows: list[Row]
    summaries: list[Row]
    overlong: int | None

    def column(self, position: int) -> list[Cell]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]


def pick_sheet(sheets: Sequence[Sheet], wanted: Sequence[str]) -> Sheet:
    """The sheet that has the most wanted columns or, with none wanted, the only table."""
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        raise InputError("the table is empty")
    scores = [
        (max(_hits(cells, wanted) for _, cells in s.rows[:_ROWS_SEARCHED]), _has_numbers(s))
        for s in filled
    ]
    best = [sheet for sheet, score in zip(filled, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and (max(scores)[0] or not wanted):
        names = ", ".join(repr(sheet.name) for sheet in best)
        raise InputError(f"sheets {names} could each be the table; choose one with sheet")
    return best[0]


def lay_out(sheet: Sheet, wanted: Sequence[str]) -> Layout:
    """Find the header below any title, and take a row of units under it into it."""
    start = _header_index(sheet.rows[:_ROWS_SEARCHED], wanted)
    header_row, header_cells = sheet.rows[start]
    if all(looks_numeric(cell) for cell in header_cells if cell != ""):
        raise InputError(f"row {header_row} holds numbers, but a table needs a header of names")
    headers = [Header.parse(as_text(cell)) for cell in header_cells]
    rows = [r for r in sheet.rows[start + 1 :] if r[1] != header_cells and not _is_comment(r[1])]
    _fill_merged(rows, [span for span in sheet.merged if span[0] > header_row])
    if rows and _holds_units(rows[0][1], headers, rows[1:]):
        _take_units(rows.pop(0), headers)
    for number, cells in rows:
        if sheet.separator in (",", " ") and len(cells) > len(headers):
            raise InputError(
                f"row {number}, column {letter(len(cells) - 1)}: {cells[-1]!r} has no header; "
                f"if a cell holds {sheet.separator!r}, put it in quotes"
            )
    end = _end_of_data(rows)
    return Layout(sheet, headers, rows[:end], rows[end:], _overlong(sheet, header_row, rows))


def as_text(cell: Cell) -> str:
    """A cell as text; a workbook's 6061.0 is "6061"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _overlong(sheet: Sheet, header_row: int, rows: list[Row]) -> int | None:
    """The first row with an empty cell beyond the header, unless a number shows a decimal point."""
    if sheet.separator != ",":
        return None
    longer = (number for number, _ in rows if sheet.widths[number] > sheet.widths[header_row])
    if (first := next(longer, None)) is None:
        return None
    pointed = (cell for _, cells in rows for cell in cells if "." in str(cell))
    return None if any(map(looks_numeric, pointed)) else first


def _hits(cells: list[Cell], wanted: Sequence[str]) -> int:
    if not wanted or all(looks_numeric(cell) for cell in cells):
        return 0
    headers = [Header.parse(cell) for cell in cells]
    return sum(bool(matches(name, headers)) for name in wanted)


def _has_numbers(sheet: Sheet) -> bool:
    return any(looks_numeric(cell) for _, cells in sheet.rows[:_ROWS_SEARCHED] for cell in cells)


def _header_index(rows: list[Row], wanted: Sequence[str]) -> int:
    """The row with the most wanted names; else the first wide row of text."""
    widths = [sum(cell != "" for cell in cells) for _, cells in rows]
    hits = [_hits(cells, wanted) for _, cells in rows]
    if max(hits):
        return max(range(len(rows)), key=lambda i: (hits[i], widths[i]))
    numbers = [sum(map(looks_numeric, cells)) for _, cells in rows]
    wide = [i for i, width in enumerate(widths) if width > max(widths) / 2]
    texts = [i for i in wide if not numbers[i] and not _is_comment(rows[i][1])]
    data = next((i for i in wide if numbers[i] and texts and i > texts[0]), len(rows))
    above = [i for i in texts if i < data]
    if above and not (above[0] > wide[0] and data == len(rows)):
        return max(above, key=widths.__getitem__)
    return wide[0] - 1 if wide[0] and numbers[wide[0]] == widths[wide[0]] else wide[0]


def _fill_merged(rows: list[Row], merged: Sequence[tuple[int, int, int]]) -> None:
    """A cell that spans several rows holds for each of them."""
    by_number = dict(rows)
    for first, last, position in merged:
        for value in by_number.get(first, [])[position : position + 1]:
            for number in range(first + 1, min(last, rows[-1][0]) + 1):
                if cells := by_number.get(number):
                    cells.extend([""] * (position + 1 - len(cells)))
                    cells[position] = value


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("# ")


def _holds_units(cells: list[Cell], headers: list[Header], below: list[Row]) -> bool:
    """Whether a row is all units: bracketed, or known units that stand over numbers."""
    texts = [as_text(cell) for cell in cells]
    values = [text for text in texts if not text.startswith("1/")]
    if len(texts) > len(headers) or any(looks_numeric(split_unit(text)[0]) for text in values):
        return False
    filled = [text for text in texts if text not in NO_UNIT]
    if filled and all(text[0] + text[-1] in ("()", "[]") for text in filled):
        return True
    first = below[0][1] if below else []
    over_numbers = [t for t, cell in zip(texts, first, strict=False) if t and looks_numeric(cell)]
    # pint would read N/A as newtons per ampere.
    units = [t for t in over_numbers if t in NO_UNIT or (fold(t) != "na" and is_unit(t))]
    return 2 * len(units) > len(over_numbers)


def _take_units(row: Row, headers: list[Header]) -> None:
    for position, cell in enumerate(map(as_text, row[1])):
        unit = cell[1:-1].strip() if cell.startswith(("(", "[")) else cell
        if unit not in NO_UNIT:
            if headers[position].unit not in (*NO_UNIT, unit):
                raise InputError(
                    f"row {row[0]}, column {letter(position)}: the unit {unit!r} contradicts "
                    f"the header {headers[position].text!r}"
                )
            headers[position] = replace(headers[position], unit=unit)


def _end_of_data(rows: list[Row]) -> int:
    """Where the closing rows begin that are labelled as a total, a mean and the like."""
    end, labels = len(rows), set()
    while end > max(1, len(rows) - 10):
        position, label = next((i, cell) for i, cell in enumerate(rows[end - 1][1]) if cell != "")
        if fold(str(label)) not in _SUMMARIES | _STATISTICS:
            break
        if any(cells[position : position + 1] == [label] for _, cells in rows[: end - 1]):
            break  # a level of a factor
        labels.add(fold(str(label)))
        end -= 1
    return end if labels & _SUMMARIES else len(rows)
