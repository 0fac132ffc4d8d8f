"""Tables for spreadsheets, in which a user's text never becomes a formula."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optfw.errors import InputError
from optfw.files import write_or_spare

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(table: "pd.DataFrame", separator: str = ",") -> str:
    """A table as CSV. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = table.rename(columns=_defused)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "fiub":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_defused).array)
    return safe.to_csv(index=False, sep=separator, lineterminator="\n")


def csv_bytes(table: "pd.DataFrame", separator: str = ",") -> bytes:
    """A CSV file in UTF-8, with the byte-order mark that Excel needs for anything beyond ASCII."""
    text = csv_text(table, separator)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def write_table(table: "pd.DataFrame", path: str | os.PathLike[str]) -> Path:
    """Write a table, without its index, as .csv, .tsv or .xlsx. Returns the file written."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{target}: a table is written as .csv, .tsv or .xlsx")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if suffix == ".xlsx":
            return write_or_spare(target, lambda file: _write_workbook(table, file))
        content = csv_bytes(table, "\t" if suffix == ".tsv" else ",")
        return write_or_spare(target, lambda file: file.write_bytes(content))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def _defused(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _write_workbook(table: "pd.DataFrame", path: Path) -> None:
    import pandas as pd
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    printable = table.map(lambda v: ILLEGAL_CHARACTERS_RE.sub("", v) if isinstance(v, str) else v)
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        printable.to_excel(writer, index=False, freeze_panes=(1, 0))
        for row in writer.book.active.iter_rows():
            for cell in row:
                if cell.data_type in "fe":
                    cell.data_type = "s"
