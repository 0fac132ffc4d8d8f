"""A file as rows of cells, before anything is known of its header."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from optfw.errors import InputError, check_known
from optfw.tables.decode import decode
from optfw.tables.headers import fold
from optfw.tables.numbers import looks_numeric

MOST_BYTES = 20_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_CELLS = 2_000_000
MOST_COLUMNS = 1_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BLANKS = " \t\r\n\xa0\u2009\u200b\u202f\u3000"
_LINES_SAMPLED = 200

Cell = str | float
Row = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, each with its number in the file. An empty cell is ""."""

    rows: list[Row]
    name: str = ""
    separator: str = ""
    guessed_encoding: str | None = None


def read_sheets(
    path: Path, sheet: str | int | None, encoding: str | None, wanted: Sequence[str]
) -> list[Sheet]:
    """The one sheet of a text file, the chosen sheet of a workbook, or all its visible ones."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the table: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"a table may take at most {MOST_BYTES // 10**6} MB")
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook_sheets(data, sheet)
    if sheet is not None:
        raise InputError(f"sheet {sheet!r} is asked for, but this is not a workbook")
    text, guessed = decode(data, encoding, wanted)
    declared = re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text)
    return [Sheet(_text_rows(text, separator), "", separator, guessed)]


def _reader(text: str, separator: str) -> Any:
    lines: Iterable[str] = io.StringIO(text, newline="")
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The separator that gives the most lines of one width; commas may also be decimal marks."""
    sample = text[:200_000]
    lines = [line.strip() for line in sample.splitlines()[:_LINES_SAMPLED] if line.strip()]
    if lines and "," not in lines[0] and all(map(looks_numeric, lines[1:])):
        return "\t" if "\t" in lines[0] else ";"
    split, even = {}, {}
    for separator in "\t;|, ":
        try:
            rows = list(islice(_reader(sample, separator), _LINES_SAMPLED))
        except csv.Error:
            rows = []
        if separator == " ":
            rows = [row for row in rows if all(map(looks_numeric, row))]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        split[separator], even[separator] = widths.total(), max(widths.values(), default=0)
    best = max(even, key=lambda s: (even[s] + split[s]) * (0.9 if s in ", " else 1))
    return best if split[best] else ","


def _text_rows(text: str, separator: str) -> list[Row]:
    if text.count(separator) > MOST_CELLS * (8 if separator == " " else 1):
        raise _too_large()
    if max(text.count("\n"), text.count("\r")) > MOST_CELLS:
        raise _too_large()
    reader = _reader(text + "\n\0", separator)
    try:
        rows = _filled(reader)
    except csv.Error:
        raise InputError(f"line {reader.line_num}: a cell is too long; is a quote open?") from None
    # The added last line stands alone unless an open quote has swallowed it.
    if rows[-1][1] != ["\0"]:
        raise InputError(f"row {rows[-1][0]}: a quote is opened and never closed")
    return rows[:-1]


def _filled(rows: Iterable[Sequence[Any]]) -> list[Row]:
    kept, widest = [], 0
    for number, row in enumerate(rows, start=1):
        cells = [_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((number, cells))
            widest = max(widest, len(cells))
            if widest > MOST_COLUMNS or widest * (len(kept) - 1) > MOST_CELLS:
                raise _too_large()
    return kept


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        text = value.strip(_BLANKS)
        # An apostrophe keeps a spreadsheet from running such text, and is no part of it.
        return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
    return float(value) if type(value) in (int, float) else str(value)


def _too_large() -> InputError:
    return InputError(f"a table may have at most {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns")


def _workbook_sheets(data: bytes, sheet: str | int | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_workbook_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_sheet_name(sheet, book.sheet_names)]
        grids = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot open the workbook ({error}); save it again as xlsx") from None
    return [Sheet(_filled(grid), name) for name, grid in grids.items()]


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    if str(sheet) in names:
        return str(sheet)
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    name = next((name for name in names if fold(name) == fold(str(sheet))), str(sheet))
    check_known("sheet", [name], names)
    return name


def _check_workbook_size(data: bytes) -> None:
    """A small file may unpack to gigabytes, and one far-off cell makes a vast grid."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"a workbook may unpack to at most {MOST_UNPACKED_BYTES // 10**6} MB")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                cells = re.findall(rb'c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', archive.read(name))
                last = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
                width = sum((code - 64) * 26**place for place, code in enumerate(last[::-1]))
                if width * max((int(row) for _, row in cells), default=0) > MOST_CELLS:
                    raise _too_large()
