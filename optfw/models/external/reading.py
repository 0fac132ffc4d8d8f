"""One output, read from what a program left behind."""

import json
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from optfw.errors import InputError, ModelError, check_known, nearest

STDOUT, STDERR = "stdout", "stderr"
LARGEST_FILE = 200_000_000

_TAKE: dict[str, Callable[[list[float]], float]] = {
    "last": lambda numbers: numbers[-1],
    "first": lambda numbers: numbers[0],
    "max": max,
    "min": min,
    "maxabs": lambda numbers: max(map(abs, numbers)),
    "sum": math.fsum,
    "mean": fmean,
}
# Fortran writes 1.0D+03, and drops the letter when the exponent has three digits: 1.0-103.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dDqQ]([-+]?\d+)|([-+]\d{3}))")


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

    def read(self, folder: Path) -> float:
        """The number, or a ModelError that says what was missing."""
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
        numbers = [self._number(value) for value in found]
        if self._take not in ("first", "last") and any(map(math.isnan, numbers)):
            return math.nan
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

        try:
            table = read_table(path, columns=[self._what], numbers=True, decimal=".")
        except InputError:  # perhaps Fortran's numbers, or decimal commas
            table = read_table(path, columns=[self._what], text=[self._what])
        cells = table[self._what].dropna().tolist()
        return [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]

    def _regex(self, path: Path) -> list[Any]:
        return re.findall(self._what, read_text(path), re.MULTILINE)

    def _number(self, value: Any) -> float:
        if isinstance(value, str) and (match := _FORTRAN.fullmatch(value.strip())):
            value = f"{match[1]}e{match[2] or match[3]}"
        try:
            return math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise ModelError(
                f"{self.file} has {str(value)[:40]!r} where a number belongs"
            ) from None


def read_text(path: Path) -> str:
    """A program's output as text, whatever its encoding and line ends."""
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return data.decode(encoding, errors="replace").replace("\r\n", "\n")
