"""A text file, with whichever separator, as a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from optfw.errors import InputError
from optfw.tables.cells import MOST_CELLS, MOST_COLUMNS, Row, Sheet, filled_rows, too_large
from optfw.tables.decode import decode
from optfw.tables.numbers import looks_numeric

_LINES_SAMPLED = 200


def text_sheet(data: bytes, encoding: str | None, wanted: Sequence[str]) -> Sheet:
    """The cells of a CSV or TSV file. Excel's first line `sep=;` is honoured."""
    text, guessed = decode(data, encoding, wanted)
    declared = re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text)
    rows, widths = _text_rows(text, separator)
    return Sheet(rows, "", separator, guessed, widths=widths)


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


def _text_rows(text: str, separator: str) -> tuple[list[Row], dict[int, int]]:
    gaps = 0 if separator == " " else text.count(separator)
    if gaps + max(text.count("\n"), text.count("\r")) > MOST_CELLS + MOST_COLUMNS:
        raise too_large()
    reader = _reader(text + "\n\0", separator)
    widths: dict[int, int] = {}

    def measured() -> Iterator[list[str]]:
        for number, cells in enumerate(reader, start=1):
            if any(cells):
                widths[number] = len(cells)
            yield cells

    try:
        rows = filled_rows(measured())
    except csv.Error:
        raise InputError(f"line {reader.line_num}: a cell is too long; is a quote open?") from None
    # The added last line stands alone unless an open quote has swallowed it.
    if rows[-1][1] != ["\0"]:
        raise InputError(f"row {rows[-1][0]}: a quote is opened and never closed")
    return rows[:-1], widths
