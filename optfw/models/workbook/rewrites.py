"""Functions that are restated with others, or that work only with some arguments."""

import re
from collections.abc import Callable

from optfw.errors import InputError
from optfw.models.workbook.cells import Area, Cell
from optfw.models.workbook.functions import CONDITIONAL, SUBTOTALS, TAKE_WHOLE_LINES, argument_kinds
from optfw.models.workbook.terms import Term, Writer, array

LARGEST_INVERSE = 40


def check_whole_lines(name: str, terms: list[Term]) -> None:
    """Refuse A:A or 1:1 where its blank cells would count."""
    if name not in TAKE_WHOLE_LINES and any(term.is_cut for term in terms):
        raise InputError(f"{name} of a whole row or column is not supported; give its ends")


def _index(writer: Writer, name: str, terms: list[Term]) -> Term:
    table, places = writer.whole(terms[0]), terms[1:]
    if len(places) == 1:
        if table.shape is None:
            return Term(f"INDEX({table.text},{writer.call('POSITION', places[0].text)})")
        if min(table.shape) > 1:
            raise InputError("INDEX of a table needs both a row and a column")
        places = [Term("1"), *places] if table.shape[0] == 1 else [*places, Term("1")]
    row, column = ("0" if p.number == 0 else writer.call("POSITION", p.text) for p in places)
    if table.is_cut and table.area and row != "0" and table.area.top == 1:
        row = writer.call("BEFORE_END", row, table.size[0])
    text = f"INDEX({table.text},{row},{column})"
    if "0" not in (row, column):
        return Term(text, area=table.area)

    def element(i: int, j: int) -> str:
        down, across = i + 1 if row == "0" else row, j + 1 if column == "0" else column
        return f"INDEX({table.text},{down},{across})"

    shape = table.size[0] if row == "0" else 1, table.size[1] if column == "0" else 1
    return Term(text, shape, element, table.area, is_cut=table.is_cut)


def _offset(writer: Writer, name: str, terms: list[Term]) -> Term:
    """As INDEX():INDEX(), in the block of filled cells around its start."""
    start, down, across, height, width = [*terms, Term(), Term()][:5]
    if start.area is None or not start.is_fixed:
        raise InputError("OFFSET must start from fixed cells")
    height = height if height.text else Term(str(start.size[0]))
    width = width if width.text else Term(str(start.size[1]))
    rows = _reach(start.area.top, start.area.bottom, down, height)
    columns = _reach(start.area.left, start.area.right, across, width)
    if min(rows[0], columns[0]) < 1:
        raise InputError("OFFSET leaves the sheet")
    block = Area(start.area.sheet, rows[0], columns[0], rows[1], columns[1])
    while (larger := _grown(writer, block, rows[2], columns[2])) != block:
        block = larger
    table = writer.reference(block)
    top, left = start.area.top - block.top + 1, start.area.left - block.left + 1
    row = writer.call("WITHIN", down.text or 0, top, block.shape[0])
    column = writer.call("WITHIN", across.text or 0, left, block.shape[1])
    first = f"INDEX({table.text},{row},{column})"
    if height.number == width.number == 1:
        return Term(first, area=block)
    last_row, last_column = (
        writer.call("WITHIN", f"{writer.call('WITHIN', length.text, 0, size)}-1", begin, size)
        for length, begin, size in zip((height, width), (row, column), block.shape, strict=True)
    )
    return Term(f"{first}:INDEX({table.text},{last_row},{last_column})", None, area=block)


def _reach(first: int, last: int, step: Term, length: Term) -> tuple[int, int, bool]:
    """The rows or columns that OFFSET starts with, and whether the design may take it further."""
    if step.number is None or length.number is None or length.number < 1:
        return first, last, True
    return first + int(step.number), first + int(step.number) + int(length.number) - 1, False


def _grown(writer: Writer, block: Area, in_rows: bool, in_columns: bool) -> Area:
    edges = []
    if in_rows:
        edges += [block._replace(top=row, bottom=row) for row in (block.top - 1, block.bottom + 1)]
    if in_columns:
        edges += [block._replace(left=k, right=k) for k in (block.left - 1, block.right + 1)]
    for edge in edges:
        if not edge.holds(writer.cell) and any(map(writer.contents.has, edge.cells())):
            return block.joined(edge)
    return block


def _row_or_column(writer: Writer, name: str, terms: list[Term]) -> Term:
    formula = writer.contents.formulas[writer.cell]
    area = terms[0].area if terms else formula.array or Area.of(writer.cell)
    if area is None or (terms and not terms[0].is_fixed):
        raise InputError(f"{name} needs fixed cells")
    if name == "ROW":
        return array((area.shape[0], 1), lambda i, _: str(area.top + i))
    return array((1, area.shape[1]), lambda _, j: str(area.left + j))


def _extent(writer: Writer, name: str, terms: list[Term]) -> Term:
    return Term(str(terms[0].size[name == "COLUMNS"]))


def _transpose(writer: Writer, name: str, terms: list[Term]) -> Term:
    return array(terms[0].size[::-1], lambda i, j: terms[0].at(j, i))


def _product(writer: Writer, name: str, terms: list[Term]) -> Term:
    a, b = map(writer.whole, terms)
    if a.size[1] != b.size[0]:
        raise InputError("the sizes of the matrices in MMULT do not fit")
    return array(
        (a.size[0], b.size[1]),
        lambda i, j: writer.call("DOT", _line(a, i + 1, 0), _line(b, 0, j + 1)),
    )


def _of_square_matrix(writer: Writer, name: str, terms: list[Term]) -> Term:
    matrix = writer.whole(terms[0])
    if not matrix.size[0] == matrix.size[1] <= LARGEST_INVERSE:
        raise InputError(f"{name} needs a square matrix of at most {LARGEST_INVERSE} rows")
    if name == "MDETERM":
        return Term(writer.call(name, matrix.text))
    return array(matrix.size, lambda i, j: writer.call("INVERSE_AT", matrix.text, i, j))


def _linest(writer: Writer, name: str, terms: list[Term]) -> Term:
    (y_rows, _), (x_rows, x_columns) = terms[0].size, terms[1].size
    count = 1 if terms[0].size == terms[1].size else x_columns if y_rows > 1 else x_rows
    texts = [writer.whole(term).text for term in terms]
    constant = texts[2] if len(texts) > 2 and texts[2] else "TRUE"
    return array(
        (1, count + 1), lambda _, j: writer.call("COEFFICIENT", *texts[:2], constant, count - j)
    )


def _subtotal(writer: Writer, name: str, terms: list[Term]) -> Term:
    code, contents = terms[0].number, writer.contents
    if code is None or code not in (*range(1, 12), *range(101, 112)):
        raise InputError("SUBTOTAL needs a fixed function number")

    def is_left_out(cell: Cell) -> bool:
        nested = cell in contents.formulas and "SUBTOTAL" in contents.formulas[cell].text.upper()
        return nested or (cell.sheet, cell.row) in contents.hidden_rows

    for term in terms[1:]:
        if term.area is None or not term.is_fixed or any(map(is_left_out, term.area.cells())):
            raise InputError(
                "SUBTOTAL is supported for fixed ranges without hidden rows or subtotals"
            )
    return Term(writer.call(SUBTOTALS[int(code) % 100 - 1], *(term.text for term in terms[1:])))


def _table_lookup(writer: Writer, name: str, terms: list[Term]) -> Term:
    sought, table, line, mode = [*terms, Term("TRUE")][:4]
    table, number = writer.whole(table), writer.call("POSITION", line.text)
    keys = _line(table, 0, 1) if name == "VLOOKUP" else _line(table, 1, 0)
    place = _match(writer, "MATCH", [sought, Term(keys), Term(_direction(mode))])
    row, column = (place, number) if name == "VLOOKUP" else (number, place)
    return Term(f"INDEX({table.text},{row},{column})")


def _direction(mode: Term) -> str:
    return f"IF({mode.text},1,0)" if mode.number is None else str(int(mode.number != 0))


def _match(writer: Writer, name: str, terms: list[Term]) -> str:
    sought, among, mode = [*terms, Term("1")][:3]
    exact = writer.call("SCAN", sought.text, among.text, 2)
    approximate = writer.call("SORTED_MATCH", sought.text, among.text, mode.text)
    if mode.number is None:
        return f"IF({mode.text},{approximate},{exact})"
    return approximate if mode.number else exact


def _lookup(writer: Writer, name: str, terms: list[Term]) -> str:
    if len(terms) == 3:
        return f"INDEX({terms[2].text},{_match(writer, name, terms[:2])})"
    rows, columns = terms[1].size
    function, last = ("VLOOKUP", columns) if rows >= columns else ("HLOOKUP", rows)
    return _table_lookup(writer, function, [*terms, Term(str(last))]).text


def _new_lookup(writer: Writer, name: str, terms: list[Term]) -> str:
    lists = terms[1:3] if name == "XLOOKUP" else terms[1:2]
    if min(lists[0].size) > 1 or lists[0].size != lists[-1].size:
        raise InputError(f"{name} is supported for single rows or columns of one size")
    modes = [term.text for term in terms[4 if name == "XLOOKUP" else 2 :]]
    place = writer.call("SCAN", terms[0].text, lists[0].text, *modes)
    if name == "XMATCH":
        return place
    found = f"INDEX({lists[1].text},{place})"
    if len(terms) < 4 or not terms[3].text:
        return found
    return f"IF(AND(ISNA({place}),NOT(ISNA({terms[0].text}))),{terms[3].text},{found})"


def _conditional(writer: Writer, name: str, terms: list[Term]) -> str:
    """SUMIF and its kin."""
    kinds = argument_kinds(name, len(terms))
    shapes = {term.shape for kind, term in zip(kinds, terms, strict=True) if kind == "r"}
    if kinds.count("r") > 1 and (len(shapes) > 1 or None in shapes):
        raise InputError(f"the ranges of {name} must have one fixed size")
    texts = [term.text for term in terms]
    if terms[0].is_cut and name.startswith("COUNT"):
        texts[1] = writer.call("NOT_FOR_BLANKS", texts[1])
    if name == "COUNTIF":
        return writer.call("COUNTIFS", *texts)
    if name.endswith("IF"):
        return writer.call(f"{name}S", texts[2 if texts[2:] else 0], *texts[:2])
    return writer.call(name, *texts)


def _switch(writer: Writer, name: str, terms: list[Term]) -> str:
    value, *rest = (term.text or "0" for term in terms)
    default = rest.pop() if len(rest) % 2 else "NA()"
    return writer.call("CHOOSE", writer.call("CASE", value, *rest[::2]), *rest[1::2], default)


def _overflowing(writer: Writer, name: str, terms: list[Term]) -> str:
    """The library lets these be infinite, but turns an infinite product into #NUM!."""
    return f"({writer.call(name, *(term.text for term in terms))}*1)"


def _text(writer: Writer, name: str, terms: list[Term]) -> str:
    if not re.fullmatch(r'"(#,##)?0(\.0+)?%?"', terms[1].text):
        raise InputError('TEXT is supported with formats such as "0.00", "#,##0" and "0%"')
    return writer.call(name, *(term.text for term in terms))


def _find(writer: Writer, name: str, terms: list[Term]) -> str:
    return writer.call(
        name, writer.call("SOUGHT_TEXT", terms[0].text), *(t.text for t in terms[1:])
    )


def _trend(writer: Writer, name: str, terms: list[Term]) -> str:
    ys, xs, x = terms
    if ys.shape != xs.shape:
        raise InputError(f"{name} is supported for one variable")
    if name == "TREND":
        return writer.call("FORECAST", x.text, ys.text, xs.text)
    logarithms = writer.whole(array(ys.size, lambda i, j: f"LN({ys.at(i, j)})"))
    return f"EXP({writer.call('FORECAST', x.text, logarithms.text, xs.text)})"


def _date(writer: Writer, name: str, terms: list[Term]) -> str:
    if writer.contents.counts_days_from_1904:
        raise InputError(f"{name} is not supported with the 1904 date system")
    return writer.call(name, *(term.text for term in terms))


def _line(table: Term, row: int, column: int) -> str:
    """One row or column of a range; 0 stands for all."""
    return f"INDEX({table.text},{row},{column})"


# These give a whole term. Their single values cannot be arrays.
OF_RANGES: dict[str, Callable[[Writer, str, list[Term]], Term]] = {
    "INDEX": _index,
    "OFFSET": _offset,
    "TRANSPOSE": _transpose,
    "MMULT": _product,
    "LINEST": _linest,
    "SUBTOTAL": _subtotal,
    **dict.fromkeys(("ROW", "COLUMN"), _row_or_column),
    **dict.fromkeys(("ROWS", "COLUMNS"), _extent),
    **dict.fromkeys(("MINVERSE", "MDETERM"), _of_square_matrix),
    **dict.fromkeys(("VLOOKUP", "HLOOKUP"), _table_lookup),
}
# These give the text of one element.
OF_ELEMENTS: dict[str, Callable[[Writer, str, list[Term]], str]] = {
    "MATCH": _match,
    "LOOKUP": _lookup,
    "TEXT": _text,
    **dict.fromkeys(("FIND", "SEARCH"), _find),
    "SWITCH": _switch,
    **dict.fromkeys(("SINH", "COSH", "PRODUCT", "SUMPRODUCT", "SUMSQ"), _overflowing),
    **dict.fromkeys(("XLOOKUP", "XMATCH"), _new_lookup),
    **dict.fromkeys(("TREND", "GROWTH"), _trend),
    **dict.fromkeys(("DATE", "YEAR", "MONTH", "DAY"), _date),
    **dict.fromkeys(CONDITIONAL, _conditional),
}
