"""Where in a sheet the table stands: its header, its units and its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from optfw.errors import InputError
from optfw.tables.cells import Cell, Row, Sheet
from optfw.tables.headers import Header, fold, letter, matches
from optfw.tables.numbers import looks_numeric, split_unit
from optfw.tables.units import NO_UNIT, is_unit

_ROWS_SEARCHED = 100
_MOST_REMARKS = 100
_REMARK = re.compile(r"[:=]| .* |^(legend|notes?|key)$", re.IGNORECASE)
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "stdev", "toplam", "ortalama"}
_STATISTICS = {"min", "max", "minimum", "maximum", "median", "sd", "std", "stddev", "count"}


@dataclass(frozen=True)
class Layout:
    """A header for every column (empty where there is none), and the rows below it.

    Attributes:
        summaries: the closing rows, such as a total, that were left out.
        above: the cells right above the header.
        remarks: the rows of a legend or of remarks below the table, which were left out.
        overlong: a row that an unquoted decimal comma may have pushed one cell to the right.
    """

    sheet: Sheet
    headers: list[Header]
    rows: list[Row]
    summaries: list[Row]
    overlong: int | None
    above: list[Cell]
    remarks: list[Row]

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
    skipped = {number for number, _ in sheet.rows}.difference(number for number, _ in rows)
    end = _start_of_remarks(rows, headers, skipped)
    rows, remarks = rows[:end], rows[end:]
    for number, cells in rows:
        if sheet.separator in (",", " ") and len(cells) > len(headers):
            raise InputError(
                f"row {number}, column {letter(len(cells) - 1)}: {cells[-1]!r} has no header; "
                f"if a cell holds {sheet.separator!r}, put it in quotes"
            )
    end = _end_of_data(rows)
    above = sheet.rows[start - 1][1] if start else []
    overlong = _overlong(sheet, header_row, rows)
    return Layout(sheet, headers, rows[:end], rows[end:], overlong, above, remarks)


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


def _start_of_remarks(rows: list[Row], headers: list[Header], skipped: set[int]) -> int:
    """Where a legend begins, after an empty row. `skipped` are rows that were not empty."""
    for start in range(max(2, len(rows) - _MOST_REMARKS), len(rows)):
        if not skipped.issuperset(range(rows[start - 1][0] + 1, rows[start][0])):
            above = [cells for _, cells in rows[max(0, start - _ROWS_SEARCHED) : start]]
            if _is_legend([cells for _, cells in rows[start:]], above, headers):
                return start
    return len(rows)


def _is_legend(below: list[list[Cell]], above: list[list[Cell]], headers: list[Header]) -> bool:
    """Whether rows are words, or a table under another header. More results are neither."""
    counts = Counter(i for cells in above for i, cell in enumerate(cells) if _has_value(cell))
    numeric = {i for i, count in counts.items() if 2 * count > len(above)}
    numbers = [sum(i in numeric and _has_value(c) for i, c in enumerate(cells)) for cells in below]
    if not numeric or numbers[0]:
        return False
    for cells in below[:2]:  # a title may stand over its header
        words = {i: Header.parse(c).name for i, c in enumerate(cells) if i in numeric and c != ""}
        own = [i for i, word in words.items() if matches(word, headers[i : i + 1])]
        if len(set(words.values())) > 1 and not any(map(_has_value, cells)):
            return 2 * len(own) <= len(words)
    first = {i: str(cell) for i, cell in enumerate(below[0]) if cell != ""}
    # In a table that starts with names, `brass, n/a` is a row that lacks its result.
    is_row = 0 not in numeric and len(first) >= len(above[-1])
    is_remark = bool(numeric & first.keys()) or any(map(_REMARK.search, first.values()))
    return is_remark and not is_row and 2 * max(numbers) <= len(numeric)


def _has_value(cell: Cell) -> bool:
    return looks_numeric(split_unit(cell)[0])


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
