"""What calamine does not do for an OpenDocument sheet: limit its size, and keep its errors."""

import io
import re
import zipfile

from optfw.tables.cells import MOST_CELLS, too_large

_TAG = re.compile(rb"<\w+:(table|table-row|table-cell|covered-table-cell)[\s/>][^<]*")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")
_ERROR = b'calcext:value-type="error"'
_ERROR_CELL = re.compile(rb"<table:table-cell [^<>]*" + _ERROR + rb"[^<>]*>")


def check_extent(content: bytes) -> None:
    """Refuse a sheet that is too large. One tag can repeat a filled cell a billion times."""
    rows = columns = width = 0
    for tag in _TAG.finditer(content):
        repeats = int(found[1]) if (found := _REPEATS.search(tag[0])) else 1
        if tag[1] == b"table":
            rows = width = 0
        elif tag[1] == b"table-row":
            rows, columns = rows + repeats, 0
        else:
            columns += repeats
            if b"value" in tag[0] or b"formula" in tag[0]:
                width = max(width, columns)
                if width * max(rows - 1, 1) > MOST_CELLS:
                    raise too_large()


def with_errors_as_text(data: bytes) -> bytes:
    """The file with each error, such as `#DIV/0!`, as its text, and not as an empty cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" not in archive.namelist() or _ERROR not in archive.read("content.xml"):
            return data
        with zipfile.ZipFile(changed := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                content = archive.read(name)
                if name == "content.xml":
                    content = _ERROR_CELL.sub(_as_text, content)
                copy.writestr(name, content)
    return changed.getvalue()


def _as_text(cell: re.Match[bytes]) -> bytes:
    return re.sub(rb' office:(?:string-)?value="[^"]*"', b"", cell[0]).replace(_ERROR, b"")
