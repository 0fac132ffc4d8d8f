"""One output, read from what a program left behind."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from optfw.errors import InputError, ModelError, check_known, nearest
from optfw.models.external.printed import is_cut_short, matched_numbers, to_number

STDOUT, STDERR = "stdout", "stderr"
LARGEST_FILE = 200_000_000

_TAKE: dict[str, Callable[[list[float]], float | list[float]]] = {
    "last": lambda numbers: numbers[-1],
    "first": lambda numbers: numbers[0],
    "max": max,
    "min": min,
    "maxabs": lambda numbers: max(map(abs, numbers)),
    "sum": math.fsum,
    "mean": fmean,
    "all": list,
}


class Reading:
    """Where an output is: a JSON `key`, a table's `column`, or the matches of a `regex`."""

    def __init__(self, name: str, spec: str | Mapping[str, str]) -> None:
        spec = {"file": spec} if isinstance(spec, str) else spec
        if not isinstance(spec, Mapping) or not all(isinstance(v, str) for v in spec.values()):
            raise InputError("expected a file's name, or a table of file, key, column, regex, take")
        check_known("key", spec, ["file", "key", "column", "regex", "take"])
        self.spec = dict(spec)
        self.file = spec.get("file", STDOUT)
        self._take = spec.get("take", "last")
        check_known("value of take", [self._take], _TAKE)
        ways = [way for way in ("key", "column", "regex") if way in spec]
        if len(ways) > 1:
            raise InputError(f"give one of key, column and regex, not {' and '.join(ways)}")
        tabular = self.file.lower().endswith((".csv", ".tsv"))
        self._way = ways[0] if ways else "column" if tabular else "key"
        self._what = spec.get(self._way, name)
        if self._way == "regex":
            try:
                groups = re.compile(self._what).groups
            except re.error as error:
                raise InputError(f"the regex is not valid: {error}") from None
            if groups != 1:
                raise InputError("the regex needs one group in brackets, around the number")

    def read(self, folder: Path) -> float | list[float]:
        """The number, or with `take = "all"` the list; a ModelError says what was missing."""
        path = folder / self.file
        if not path.is_file():
            raise ModelError(f"the program wrote no {self.file}")
        if path.stat().st_size > LARGEST_FILE:
            raise ModelError(f"{self.file} is over the limit of {LARGEST_FILE:,} bytes")
        try:
            found = {"key": self._key, "column": self._column, "regex": self._regex}[self._way](
                path
            )
        except InputError as error:  # about this design's files, not about the study
            raise ModelError(str(error).replace(str(path), self.file)) from None
        if not found:
            raise ModelError(f"{self.file} has nothing for the {self._way} {self._what!r}")
        if found == [None]:  # JSON's way to leave an output out
            return math.nan
        numbers = [self._number(value) for value in found]
        finite = list(map(math.isfinite, numbers))
        # A history may open with NaN, for what is not known before the first step.
        start = finite.index(True) if self._take == "last" and any(finite) else 0
        if not all(finite[start:]):
            bad = json.dumps(found[finite.index(False, start)], ensure_ascii=False)
            raise ModelError(
                f"{self.file} has {bad[:40]} for the {self._way} {self._what!r}, "
                "which is not a finite number"
            )
        return _TAKE[self._take](numbers)

    def _key(self, path: Path) -> list[Any]:
        text = read_text(path)
        # Programs often print a log first and their result on the last line.
        for candidate in (text, text.rstrip().rpartition("\n")[2]):
            try:
                value = json.loads(candidate)
                break
            except (ValueError, RecursionError) as error:
                cause = str(error)
        else:
            raise ModelError(f"{self.file} is not JSON: {cause}")
        whole = isinstance(value, dict) and self._what in value
        for step in [self._what] if whole else self._what.split("."):
            if isinstance(value, list):
                value = {str(position): item for position, item in enumerate(value)}
            entries = value if isinstance(value, dict) else {}
            if step not in entries:
                hint = f"; did you mean {match!r}?" if (match := nearest(step, entries)) else ""
                raise ModelError(f"{self.file} has no key {self._what!r}{hint}")
            value = entries[step]
        return value if isinstance(value, list) else [value]

    def _column(self, path: Path) -> list[Any]:
        from optfw.tables.read import read_table

        table = read_table(path, columns=[self._what], text=[self._what])
        cells = table[self._what].tolist()
        if table.attrs["separator"]:
            self._check_column_is_whole(path, cells, table.attrs["rows"])
        # Only between quotes, in a file of commas, can a program's comma be grouping thousands.
        pointed = cells if table.attrs["separator"] == "," else [c.replace(",", ".") for c in cells]
        numbers = [to_number(cell) for cell in pointed]
        if None not in numbers:
            return pointed
        if not any(number is not None and math.isnan(number) for number in numbers):
            with suppress(InputError):  # perhaps cells with a unit, or grouped digits
                table = read_table(path, columns=[self._what], numbers=True, decimal=".")
                return table[self._what].tolist()
        return [cell.replace(",", ".") for cell in cells]

    def _check_column_is_whole(self, path: Path, cells: list[str], rows: Sequence[int]) -> None:
        """Refuse a history that stops before the table does: pandas writes NaN as an empty cell."""
        from optfw.tables.delimited import text_sheet
        from optfw.tables.layout import lay_out

        text = read_text(path)
        self._check_end(cells, text)
        if self._take == "all" and rows:  # a skipped cell would shift the elements after it
            layout = lay_out(text_sheet(path.read_bytes(), None, [self._what]), [self._what])
            if empty := sorted({row for row, _ in layout.rows}.difference(rows)):
                raise ModelError(
                    f"{self.file} has no number for the column {self._what!r} in row {empty[0]}"
                )
        if self._take == "first" or len(rows) < 2 or rows[-1] > text.rstrip().count("\n"):
            return
        layout = lay_out(text_sheet(path.read_bytes(), None, [self._what]), [self._what])
        after = [row for row, _ in layout.rows if row >= rows[0]][len(rows) :]
        if after and after[0] > rows[-1]:
            raise ModelError(
                f"{self.file} has no number for the column {self._what!r} from row {after[0]} on; "
                "if the column is meant to end early, read it with a regex"
            )

    def _regex(self, path: Path) -> list[Any]:
        text = read_text(path)
        found = matched_numbers(re.compile(self._what, re.MULTILINE), text)
        self._check_end(found, text)
        return found

    def _check_end(self, found: list[str], text: str) -> None:
        if is_cut_short(found, text):
            raise ModelError(f"{self.file} is cut short: it ends within the number {found[-1]!r}")

    def _number(self, value: Any) -> float:
        if value is None:
            return math.nan
        number = float(value) if isinstance(value, bool) else to_number(str(value))
        if number is None:
            raise ModelError(f"{self.file} has {str(value)[:40]!r} where a number belongs")
        return number


def read_text(path: Path) -> str:
    """A program's output as text, whatever its encoding and line ends."""
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return data.decode(encoding, errors="replace").replace("\r\n", "\n")
