"""Restate a cell's formula in the few forms that the library is tested to compute correctly.

Names and tables become plain cells. An operation on an array becomes one formula for each element.
So the library sees only single values and plain ranges. Whatever is left over is refused.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import Any

import formualizer

from optfw.errors import InputError
from optfw.models.workbook.cells import Area, Cell, quoted
from optfw.models.workbook.functions import argument_kinds
from optfw.models.workbook.operands import COMPARISONS
from optfw.models.workbook.references import DefinedName, resolve
from optfw.models.workbook.rewrites import OF_ELEMENTS, OF_RANGES, check_whole_lines
from optfw.models.workbook.terms import Term, Writer, array
from optfw.models.workbook.xlsx import Formula

Node = Mapping[str, Any]  # the library's syntax tree

MOST_TERMS = 10_000
_MOST_CHARACTERS = 200_000
# The start of a longer sum or product gets a cell of its own, because the library limits nesting.
_LONG_CHAIN = "(" * 24
# Excel applies these to each element only in an array formula; LibreOffice in SUMPRODUCT too.
_CONDITIONS = ("IF", "IFS", "CHOOSE", "SWITCH", "IFERROR", "IFNA")
_TOO_LONG = "the formula is too long or too deeply nested; split it"
_ERRORS = ("#REF!", "#NAME?", "#NULL!", "#N/A", "#DIV/0!", "#VALUE!", "#NUM!")
_NEEDS_ARRAY_FORMULA = (
    "a range is given where one value is needed; to compute with each of its cells, enter the "
    "formula as an array formula (Ctrl+Shift+Enter)"
)


class Place(Enum):
    """Where a term stands, which decides what becomes of a range that is used as one value."""

    VALUE = "the cell in the formula's own row or column is taken"
    RANGE = "it is refused"
    ARRAY_ARGUMENT = "each cell is taken, but not by a condition"
    ARRAY_FORMULA = "each cell is taken"


@dataclass(frozen=True)
class Scope:
    """How a reference is read: how far its formula was copied, and the names in force."""

    shift: tuple[int, int]
    variables: Mapping[str, Term]
    open_names: tuple[str, ...] = ()


def translate(formula: Formula, writer: Writer) -> Term:
    """The term of the writer's cell, or of the whole array that starts there."""
    if formula.is_data_table:
        raise InputError("a what-if data table is not supported")
    cell, origin = writer.cell, formula.origin
    scope = Scope((cell.row - origin.row, cell.column - origin.column), {})
    place = Place.ARRAY_FORMULA if formula.array else Place.VALUE
    try:
        return _Translator(writer, _parsed(formula.text)).result(place, scope)
    except RecursionError:
        raise InputError(_TOO_LONG) from None


@lru_cache(maxsize=1024)
def _parsed(text: str) -> Node:
    if any(quoted(code) in text for code in _ERRORS):  # the library's tree would confuse the two
        raise InputError("text that looks like an error value is not supported")
    try:
        return dict(formualizer.parse("=" + text.removeprefix("=")).to_dict())
    except (formualizer.ParserError, formualizer.TokenizerError) as error:
        raise InputError(f"the formula cannot be read: {error}") from None


class _Translator:
    def __init__(self, writer: Writer, root: Node) -> None:
        self._writer, self._root, self._terms = writer, root, 0

    def result(self, place: Place, scope: Scope) -> Term:
        return self._value(self._root, place, scope)

    def _value(self, node: Node, place: Place, scope: Scope) -> Term:
        """A term where one value is expected."""
        term = self._term(node, place, scope)
        if term.is_single or place is Place.ARRAY_FORMULA or place is Place.ARRAY_ARGUMENT:
            return term
        if place is Place.VALUE:
            return self._intersection(term)
        if term.text:  # a reference, not an array that is written out
            raise InputError(_NEEDS_ARRAY_FORMULA)
        return term

    def _intersection(self, term: Term) -> Term:
        """Excel's implicit intersection."""
        if term.area is None and term.element is not None and not term.text:
            return Term(term.at(0, 0))
        if term.area is not None and term.is_fixed:
            area, own, (rows, columns) = term.area, self._writer.cell, term.size
            row, column = (
                own.row if rows > 1 else area.top,
                own.column if columns > 1 else area.left,
            )
            if min(rows, columns) == 1 and area.holds(cell := Cell(area.sheet, row, column)):
                if area in self._writer.reads:
                    self._writer.reads.remove(area)
                return self._writer.reference(Area.of(cell))
        raise InputError(_NEEDS_ARRAY_FORMULA)

    def _term(self, node: Node, place: Place, scope: Scope) -> Term:
        self._terms += 1
        if self._terms > MOST_TERMS:
            raise InputError(
                f"with its names, the formula is over the limit of {MOST_TERMS:,} terms"
            )
        match node["node_type"]:
            case "Omitted":
                return Term()
            case "Literal":
                return Term(_literal(node["value"]))
            case "Array":
                rows = [[self._term(item, place, scope).text for item in r] for r in node["rows"]]
                return array((len(rows), len(rows[0])), lambda i, j: rows[i][j])
            case "Reference":
                return self._reference(node["reference"], place, scope)
            case "UnaryOp":
                return self._unary(node["operator"], node["operand"], place, scope)
            case "BinaryOp":
                return self._binary(node, place, scope)
            case "Function":
                name = node["name"].upper().removeprefix("_XLFN.").removeprefix("_XLWS.")
                return self._function(name, node["args"], place, scope)
        raise InputError("this kind of formula is not supported")

    def _reference(self, text: str, place: Place, scope: Scope) -> Term:
        if text.lower() in scope.variables:
            term = scope.variables[text.lower()]
            self._writer.reads += [term.area] if term.area else []
            return term
        cell = self._writer.cell
        found = resolve(self._writer.contents, text, cell, scope.shift)
        if isinstance(found, DefinedName):
            if found.name in scope.open_names:
                raise InputError(f"the name {found.name} is a circular reference")
            # A name is written for the cell A1, and computed as an array formula.
            inner = Scope((cell.row - 1, cell.column - 1), {}, (*scope.open_names, found.name))
            term = self._term(_parsed(found.formula), Place.ARRAY_FORMULA, inner)
            if place is Place.VALUE and not term.is_single and term.area is None:
                raise InputError(_NEEDS_ARRAY_FORMULA)
            return term
        if len(found) > 1:
            raise InputError(f"{text} spans several sheets, which is not supported here")
        return self._writer.reference(found[0])

    def _unary(self, symbol: str, operand: Node, place: Place, scope: Scope) -> Term:
        if symbol == "@":
            return self._value(operand, Place.VALUE, scope)
        if symbol == "#":
            area = self._term(operand, Place.RANGE, scope).area
            spilled = area and self._writer.contents.formulas.get(area.at(0, 0))
            if not spilled or not spilled.array:
                raise InputError("# follows a cell that has no array formula")
            return self._writer.reference(spilled.array)
        term = self._value(operand, place, scope)
        if symbol == "+":
            return term
        return self._each(lambda x: f"({x}/100)" if symbol == "%" else f"(-{x})", [term])

    def _binary(self, node: Node, place: Place, scope: Scope) -> Term:
        symbol, sides, call = node["operator"], (node["left"], node["right"]), self._writer.call
        if symbol == ":":
            return self._between(*(self._term(side, Place.RANGE, scope) for side in sides))
        if symbol not in (*"+-*/^&", *COMPARISONS):
            raise InputError("a union or an intersection of ranges is not supported")

        def write(a: str, b: str) -> str:
            if symbol in COMPARISONS:
                return call("COMPARE", quoted(symbol), a, b)
            if symbol == "&":
                return f"({call('AS_TEXT', a)}&{call('AS_TEXT', b)})"
            if symbol in "+-" and node is self._root:
                return call("LAST_SUM", a, f"{symbol}1", b)
            return f"({a}{symbol}{b})"

        term = self._each(write, [self._value(side, place, scope) for side in sides])
        return Term(self._writer.stored(term).text) if term.text.startswith(_LONG_CHAIN) else term

    def _between(self, first: Term, last: Term) -> Term:
        """The operator in A1:INDEX(...)."""
        if first.area is None or last.area is None or first.area.sheet != last.area.sheet:
            raise InputError("the two ends of a range must be cells of one sheet")
        around = self._writer.reference(first.area.joined(last.area))
        if first.is_fixed and last.is_fixed:
            return around
        return Term(f"{first.text}:{last.text}", None, area=around.area)

    def _function(self, name: str, nodes: list[Node], place: Place, scope: Scope) -> Term:
        if name in ("SINGLE", "ANCHORARRAY") and len(nodes) == 1:
            return self._unary("@" if name == "SINGLE" else "#", nodes[0], place, scope)
        if name == "LET":
            return self._let(nodes, place, scope)
        if name in ("SUM", "MIN", "MAX", "AVERAGE", "COUNT", "PRODUCT"):
            nodes = [each for node in nodes for each in self._on_each_sheet(node, scope)]
        kinds, writer = argument_kinds(name, len(nodes)), self._writer
        reads_before = len(writer.reads)
        if name in _CONDITIONS and place is Place.ARRAY_ARGUMENT:
            place = Place.RANGE
        terms = []
        for k, (kind, node) in enumerate(zip(kinds, nodes, strict=True)):
            if kind in "ra":
                terms.append(self._term(node, _inner_place(kind, place), scope))
            elif k and name in ("IF", "CHOOSE") and place is not Place.VALUE:
                terms.append(self._term(node, place, scope))  # a branch may be a range
            else:
                terms.append(self._value(node, place, scope))
        check_whole_lines(name, terms)
        if sum(len(term.text) for term in terms) > _MOST_CHARACTERS:
            raise InputError(_TOO_LONG)
        if name in ("ROW", "COLUMN", "ROWS", "COLUMNS"):
            del writer.reads[reads_before:]  # they read no value
        if name in ("IF", "CHOOSE") and terms[0].is_single and not all(t.is_single for t in terms):
            return self._chosen_range(name, terms)
        values = [term for kind, term in zip(kinds, terms, strict=True) if kind in "vt"]
        on_arrays = not all(term.is_single for term in values)
        needs_array_formula = name == "TRANSPOSE" or (on_arrays and name in _CONDITIONS)
        if needs_array_formula and place is not Place.ARRAY_FORMULA:
            raise InputError(_NEEDS_ARRAY_FORMULA)
        if name in OF_RANGES:
            if on_arrays:
                raise InputError(f"{name} with an array in place of one value is not supported")
            term = OF_RANGES[name](writer, name, terms)
            if name in ("ROW", "COLUMN") and place is Place.RANGE and not term.is_single:
                raise InputError(_NEEDS_ARRAY_FORMULA)
            return term
        terms = [
            writer.whole(t) if kind in "ra" else t for kind, t in zip(kinds, terms, strict=True)
        ]

        def write(*texts: str) -> str:
            remaining = iter(texts)
            arguments = [
                term if kind in "ra" else Term(self._typed(kind, next(remaining)))
                for kind, term in zip(kinds, terms, strict=True)
            ]
            if name in OF_ELEMENTS:
                return OF_ELEMENTS[name](writer, name, arguments)
            return writer.call(name, *(argument.text for argument in arguments))

        return self._each(write, values)

    def _typed(self, kind: str, text: str) -> str:
        return self._writer.call("AS_TEXT", text or '""') if kind == "t" else text

    def _on_each_sheet(self, node: Node, scope: Scope) -> list[Node]:
        """First:Last!A1 as one argument for each sheet."""
        if node["node_type"] == "Reference" and "!" in node["reference"]:
            found = resolve(
                self._writer.contents, node["reference"], self._writer.cell, scope.shift
            )
            if isinstance(found, list) and len(found) > 1:
                cells = node["reference"].rpartition("!")[2]
                return [{**node, "reference": f"{quoted(a.sheet, chr(39))}!{cells}"} for a in found]
        return [node]

    def _let(self, nodes: list[Node], place: Place, scope: Scope) -> Term:
        if len(nodes) % 2 == 0 or any("reference" not in name for name in nodes[:-1:2]):
            raise InputError("LET needs pairs of a name and a value, then the result")
        for name, node in zip(nodes[:-1:2], nodes[1::2], strict=True):
            term = self._term(node, Place.ARRAY_FORMULA, scope)
            if term.area is None and term.shape is not None:
                term = replace(self._writer.stored(term), area=None, is_fixed=False)
            scope = replace(scope, variables={**scope.variables, name["reference"].lower(): term})
        return self._term(nodes[-1], place, scope)

    def _chosen_range(self, name: str, terms: list[Term]) -> Term:
        """IF or CHOOSE, where one value chooses among whole ranges."""
        call, shapes = self._writer.call, {term.shape for term in terms[1:]}
        text = call(name, *(self._writer.whole(term).text for term in terms))
        shape = shapes.pop() if len(shapes) == 1 else None
        return Term(text, shape, lambda i, j: call(name, *(term.at(i, j) for term in terms)))

    def _each(self, write: Callable[..., str], terms: list[Term]) -> Term:
        """An operation on single values, applied to each element."""
        if any(term.is_cut for term in terms):
            raise InputError("computing with a whole row or column is not supported; give its ends")
        sizes = [(1, 1), *(term.size for term in terms)]
        shape = max(rows for rows, _ in sizes), max(columns for _, columns in sizes)
        if any(size[k] not in (1, shape[k]) for size in sizes for k in (0, 1)):
            raise InputError("the formula combines ranges of different sizes")
        return array(shape, lambda i, j: write(*(term.at(i, j) for term in terms)))


def _inner_place(kind: str, outer: Place) -> Place:
    if outer is Place.ARRAY_FORMULA or outer is Place.ARRAY_ARGUMENT:
        return outer
    return Place.ARRAY_ARGUMENT if kind == "a" else Place.RANGE


def _literal(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        if value == "#REF!":
            raise InputError("the formula refers to cells that were deleted")
        return value if value in _ERRORS else quoted(value)
    return repr(value)
