"""The files that hold a study's trials: its tables, and the rounds that `suggest` adds."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optfw.errors import InputError, nearest

_SUFFIXES = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class Sources:
    """Tables, as paths or DataFrames, and how to read them.

    Attributes:
        home: the last table that is a file. Beside `trials.csv`, its rounds are
            `trials.round-2.csv`, `trials.round-3.xlsx` and so on.
        options: for `read_table`.
    """

    tables: tuple[Any, ...]
    options: dict[str, Any]

    @classmethod
    def of(cls, table: Any, **options: Any) -> "Sources":
        tables = list(table) if isinstance(table, list | tuple) else [table]
        if not tables or not all(
            isinstance(one, str | os.PathLike) or hasattr(one, "columns") for one in tables
        ):
            raise InputError(f"a table is a path, a DataFrame or a list of those, not {table!r}")
        return cls(tuple(t if hasattr(t, "columns") else Path(t) for t in tables), options)

    @property
    def home(self) -> Path | None:
        return next((table for table in self.tables[::-1] if isinstance(table, Path)), None)

    def readable(self) -> list[tuple[Any, dict[str, Any]]]:
        """Each table with its options. The only table may be still to come."""
        absent = len(self.tables) == 1 and self.home is not None and not self.home.exists()
        tables = [] if absent else [(table, self._options_for(table)) for table in self.tables]
        listed = {table.resolve() for table in self.tables if isinstance(table, Path)}
        rounds = [path for _, path in self._rounds() if path.resolve() not in listed]
        if absent and rounds and self._rounds()[0][0] > 1:
            raise InputError(f"{self.home}: {self.absence()}, though {rounds[0].name} continues it")
        return tables + [(path, {**self.options, "sheet": None}) for path in rounds]

    def absence(self) -> str:
        """That the table does not exist, with a file beside it that may have been meant."""
        beside = self.home.parent.glob("*") if self.home else ()
        names = [p.name for p in beside if p.suffix.lower() in (*_SUFFIXES, ".xls", ".ods", ".txt")]
        match = self.home and nearest(self.home.name, [n for n in names if ".round-" not in n])
        return "there is no such file" + (f" (did you mean {match}?)" if match else "")

    def next_sheet(self, *, workbook: bool = False) -> Path | None:
        """A new file that will be read along with the table: itself, or its next round."""
        home = self.home
        if home is None:
            return None
        writable = home.suffix.lower() in _SUFFIXES
        if writable and not home.exists() and self.options["sheet"] is None:
            return home
        number = 1 + max((number for number, _ in self._rounds()), default=int(home.exists()))
        suffix = home.suffix if writable and not workbook else ".xlsx"
        return home.with_name(f"{home.stem}.round-{number}{suffix}")

    def _options_for(self, table: Any) -> dict[str, Any]:
        among_workbooks = len(self.tables) > 1 and not (
            isinstance(table, Path) and table.suffix.lower().startswith((".xls", ".ods"))
        )
        return {**self.options, "sheet": None} if among_workbooks else self.options

    def _rounds(self) -> list[tuple[int, Path]]:
        if self.home is None or not self.home.parent.is_dir():
            return []
        pattern = re.compile(re.escape(self.home.stem) + r"\.round-(\d+)\.(?i:csv|tsv|xlsx)")
        found = ((pattern.fullmatch(path.name), path) for path in self.home.parent.iterdir())
        return sorted((int(match[1]), path) for match, path in found if match)
