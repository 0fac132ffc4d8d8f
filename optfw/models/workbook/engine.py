"""Compute a program with the library formualizer."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import formualizer

from optfw.errors import ModelError
from optfw.models.workbook.cells import Cell, CellError, Value
from optfw.models.workbook.corrections import CORRECTIONS
from optfw.models.workbook.operands import Argument, Doubt, ErrorResult, Single
from optfw.models.workbook.terms import PREFIX, STEPS, Program

_CODES = {
    "Div": "#DIV/0!",
    "Na": "#N/A",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
    "Value": "#VALUE!",
}
_KINDS = {code: kind for kind, code in _CODES.items()}


class Engine:
    """Holds the cells' values, and computes again only those that a change of inputs reaches.

    It serves one thread. After `calculate` has raised, it must not be used again.
    """

    def __init__(self, program: Program) -> None:
        settings = formualizer.EvaluationConfig()
        settings.enable_parallel = False  # designs are what runs in parallel
        mode = formualizer.WorkbookMode.Ephemeral
        self._book = formualizer.Workbook(
            config=formualizer.WorkbookConfig(mode=mode, eval_config=settings)
        )
        self._book.set_temporal_egress("serial")
        self._sheets = program.sheets
        self._doubts: list[str] = []
        for name in self._sheets.values():
            self._book.add_sheet(name)
        for name, function in CORRECTIONS.items():
            self._book.register_function(PREFIX + name, partial(_corrected, function, self._doubts))
        self._set(program.constants)
        for cell, text in program.formulas.items():
            try:
                self._book.set_formula(self._sheets[cell.sheet], cell.row, cell.column, f"={text}")
            except RuntimeError as error:
                place = "an array formula" if cell.sheet == STEPS else cell
                raise ModelError(f"{place}: the formula cannot be computed: {error}") from None

    def calculate(self, inputs: Mapping[Cell, Value]) -> None:
        """Set these cells, and bring the others up to date."""
        self._set(inputs)
        self._book.evaluate_all()
        if self._doubts:
            raise ModelError(self._doubts[0])

    def value(self, cell: Cell) -> Value:
        value = self._book.get_value(self._sheets[cell.sheet], cell.row, cell.column)
        if isinstance(value, dict):
            return CellError(_CODES.get(value["kind"], f"#{value['kind'].upper()}!"))
        if isinstance(value, bool | str) or value is None:
            return value
        return float(value) if math.isfinite(value) else CellError("#NUM!")

    def _set(self, values: Mapping[Cell, Value]) -> None:
        for (sheet, row, column), value in values.items():
            entry = (
                _error(_KINDS.get(value.code, "Value")) if isinstance(value, CellError) else value
            )
            if entry is not None:
                self._book.set_value(self._sheets[sheet], row, column, entry)


def _corrected(
    function: Callable[..., Single], doubts: list[str], cell: str, *arguments: Argument
) -> Single:
    try:
        result = function(*arguments)
    except ErrorResult as error:
        return _error(error.args[0])
    except OverflowError:
        return _error("Num")
    except Exception as error:  # the library would turn it into #VALUE!, which IFERROR hides
        doubts.append(f"{cell}: {error if isinstance(error, Doubt) else repr(error)}")
        return _error("Value")
    return _error("Num") if isinstance(result, float) and not math.isfinite(result) else result


def _error(kind: str) -> dict[str, str]:
    return {"type": "Error", "kind": kind}
