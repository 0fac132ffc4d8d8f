"""Follow the outputs back to the cells that matter, and translate their formulas."""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from optfw.errors import InputError, located
from optfw.models.workbook.cells import Area, Cell
from optfw.models.workbook.terms import STEPS, Program, Term, Writer
from optfw.models.workbook.translation import translate
from optfw.models.workbook.xlsx import Contents

MOST_CELLS_READ = 5_000_000

# Each cell or range that matters, with what it reads. An entry comes after those that it reads.
Precedents = dict[Cell | Area, list[Cell | Area]]


def compile_cells(
    contents: Contents, outputs: Iterable[Area], inputs: Iterable[Cell] = ()
) -> tuple[Program, Precedents]:
    """The program that computes `outputs`. A fault in any other cell does no harm."""
    sheets = {name: f"Sheet_{k}" for k, name in enumerate([*contents.parts, STEPS])}
    set_by_design = set(inputs)
    filled = [Cell("", 1, 1), *contents.values, *contents.formulas, *set_by_design]
    program = Program(sheets, (max(c.row for c in filled), max(c.column for c in filled)))
    precedents: Precedents = {}
    waiting: list[Cell | Area] = list(outputs)
    cells_read = 0
    while waiting:
        if (place := waiting.pop()) in precedents:
            continue
        if isinstance(place, Area):
            cells_read += place.size
            if cells_read > MOST_CELLS_READ:
                raise InputError(
                    f"with {place}, the ranges that the outputs need are over the limit of "
                    f"{MOST_CELLS_READ:,} cells"
                )
            precedents[place] = [c for c in place.cells() if contents.has(c) or c in set_by_design]
        elif place in contents.formulas:
            precedents |= dict(_add_formula(contents, program, place))
        else:
            precedents[place] = []
            program.constants[place] = contents.values.get(place)
        waiting += precedents[place]
    precedents = _in_order(precedents)
    # The library takes a formula much faster if none that reads it has come before.
    rank = {place: k for k, place in enumerate(precedents)}
    program.formulas = dict(sorted(program.formulas.items(), key=lambda f: rank.get(f[0], -1)))
    return program, precedents


def _add_formula(
    contents: Contents, program: Program, cell: Cell
) -> Iterator[tuple[Cell, list[Cell | Area]]]:
    formula = contents.formulas[cell]
    filled = formula.array or Area.of(cell)
    writer = Writer(contents, program, filled.at(0, 0))
    with located(f"{cell} (={_shortened(formula.text)})"):
        term: Term = translate(formula, writer)
        for each in filled.cells():
            program.add(each, term.at(each.row - filled.top, each.column - filled.left) or "0")
            yield each, list(writer.reads)


def _in_order(precedents: Precedents) -> Precedents:
    try:
        return {p: precedents[p] for p in TopologicalSorter(precedents).static_order()}
    except CycleError as error:
        cells = [str(place) for place in error.args[1] if isinstance(place, Cell)]
        path = ", ".join(list(dict.fromkeys(cells))[:8])
        raise InputError(f"there is a circular reference, through {path}") from None


def _shortened(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."
