"""`Workbook`: a spreadsheet's cells as the inputs and outputs of a model."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optfw.errors import InputError, ModelError, check_known, located, unknown
from optfw.files import write_or_spare
from optfw.models.fingerprint import digest
from optfw.models.protocol import Model
from optfw.models.workbook.cells import Area, Cell, CellError, Value
from optfw.models.workbook.filled_copy import filled_copy
from optfw.models.workbook.references import locate
from optfw.models.workbook.terms import STEPS
from optfw.models.workbook.xlsx import Contents, read_contents

if TYPE_CHECKING:
    from optfw.models.workbook.engine import Engine

LARGEST_RANGE = 100_000
_SHEET_ORDER = "order of sheets"

Output = float | str | bool | NDArray[np.float64]


class Workbook(Model):
    """An Excel workbook as a Problem's model. It needs the extra `excel`, but not Excel.

    The file is read once, here, and is never changed. Its macros are never run. The formulas that
    the outputs need are computed at the saved inputs, and must give the saved results.

    Args:
        path: an .xlsx or .xlsm file.
        inputs: for each variable or parameter, where it goes: a cell such as "Calc!B1", a range,
            which takes an array, or a defined name. A list gives defined names that are also the
            names in the problem.
        read: for each output, where it is, in the same forms.

    Example:
        >>> import optfw as of
        >>> vessel = of.Workbook("studies/vessel.xlsx", inputs={"t": "Calc!B3"}, read=["hoop"])
        >>> round(vessel(t=10)["hoop"], 6)
        96.8
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        inputs: Mapping[str, str] | Sequence[str],
        read: Mapping[str, str] | Sequence[str],
    ) -> None:
        require_library()
        from optfw.models.workbook.program import compile_cells
        from optfw.models.workbook.saved_results import check_saved_results

        self._path = Path(path).expanduser().absolute()
        self._idle: list[Engine] = []
        with located(self._path.name):
            contents = read_contents(self._path)
            self._inputs = _places(contents, "inputs", inputs)
            self._outputs = _places(contents, "read", read)
            cells = _input_cells(contents, self._inputs)
            _check_outputs(contents, self._outputs, cells)
            self._program, self._precedents = compile_cells(contents, self._outputs.values(), cells)
            try:
                engine = self._calculated({})
            except ModelError as error:
                raise InputError(str(error)) from None
            unsaved = check_saved_results(contents, self._precedents, engine)
        self._idle.append(engine)
        self._fingerprint = self._fingerprint_of(contents)
        self._notes = [
            f"No output depends on {name}, which goes to {area} of {self._path.name}."
            for name, area in self._inputs.items()
            if not any(cell in self._precedents for cell in area.cells())
        ]
        if unsaved:
            self._notes.append(
                f"{self._path.name} has no saved result for {unsaved[-1]}, so optfw could not "
                "check its own calculation. Open the file in a spreadsheet program, and save it."
            )

    def __call__(self, /, **inputs: ArrayLike) -> dict[str, Output]:
        """Evaluate one design."""
        engine = self._calculated(self._cell_values(inputs))
        try:
            return {name: self._output(name, engine) for name in self._outputs}
        finally:
            self._idle.append(engine)

    def write_copy(self, path: str | os.PathLike[str], inputs: Mapping[str, ArrayLike]) -> Path:
        """Write a copy of the workbook with a design filled in, and return its path.

        Args:
            path: the new file, with the same ending as the workbook.
            inputs: a value for each input, as from `problem.design(row)`. It may have more.
        """
        target = Path(path).expanduser()
        with suppress(OSError):
            if target.samefile(self._path):
                raise InputError(f"{target} is the model's own workbook; give another name")
        if target.suffix.lower() != self._path.suffix.lower():
            raise InputError(f"a copy of {self._path.name} must end in {self._path.suffix}")
        with located(self._path.name):
            contents = read_contents(self._path)
            if self._fingerprint_of(contents) != self._fingerprint:
                raise InputError("the file has changed since it was read")
        values = self._cell_values(inputs)
        engine = self._calculated(values)
        values |= {c: engine.value(c) for c in self._program.formulas if c.sheet != STEPS}
        data = filled_copy(contents, values)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            return write_or_spare(target, lambda file: file.write_bytes(data))
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names in `read`."""
        return tuple(self._outputs)

    @property
    def notes(self) -> list[str]:
        """What could not be checked, and the inputs that change nothing."""
        return list(self._notes)

    def input_names(self, offered: Sequence[str]) -> set[str]:
        """The names in `inputs`, each of which must be offered."""
        for name in self._inputs:
            if name not in offered:
                cause = unknown("variable or parameter", name, offered)
                raise InputError(f"the workbook takes an {cause}")
        return set(self._inputs)

    def prepare(self) -> None:
        """Refuse to start on a machine without the extra `excel`."""
        require_library()

    def fingerprint(self) -> dict[str, str]:
        """What the results depend on: the formulas, the constants and the names, but no format."""
        return dict(self._fingerprint)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_idle": []}

    def _fingerprint_of(self, contents: Contents) -> dict[str, str]:
        # A formula counts as written for its own cell, with how far it was copied.
        entries = {cell: repr(value) for cell, value in contents.values.items()} | {
            cell: f"={f.text} {f.origin.a1} {f.array}" for cell, f in contents.formulas.items()
        }
        for area in self._inputs.values():
            entries |= dict.fromkeys(area.cells(), "input")
        sheets: dict[str, list[str]] = {}
        for cell, entry in sorted(entries.items()):
            sheets.setdefault(cell.sheet, []).append(f"{cell.a1} {entry}")
        # Excel keeps print areas and filters as names that start with _xl.
        names = sorted((k, v[1]) for k, v in contents.names.items() if not k[1].startswith("_xl"))
        tables = sorted((k, str(t.area), t.total_rows) for k, t in contents.tables.items())
        return {
            "inputs": digest(repr(sorted((k, str(v)) for k, v in self._inputs.items()))),
            "read": digest(repr(sorted((k, str(v)) for k, v in self._outputs.items()))),
            "names": digest(repr((names, tables))),
            _SHEET_ORDER: digest(repr(list(contents.parts))),
            **{f"sheet {name}": digest(repr(lines)) for name, lines in sheets.items()},
        }

    def _calculated(self, values: Mapping[Cell, Value]) -> "Engine":
        """An engine that no other thread is using. The caller may hand it back to `_idle`."""
        from optfw.models.workbook.engine import Engine

        try:
            engine = self._idle.pop()
        except IndexError:
            engine = Engine(self._program)
        engine.calculate(values)
        return engine

    def _cell_values(self, inputs: Mapping[str, ArrayLike]) -> dict[Cell, Value]:
        values: dict[Cell, Value] = {}
        for name, area in self._inputs.items():
            check_known("input", [name], inputs.keys())
            given = np.asarray(inputs[name], dtype=object)
            if given.size != area.size or (given.ndim > 1 and given.shape != area.shape):
                raise InputError(f"{name} has {given.size} values, which do not fit {area}")
            values |= {
                c: _cell_value(name, v) for c, v in zip(area.cells(), given.flat, strict=True)
            }
        return values

    def _output(self, name: str, engine: "Engine") -> Output:
        area, values = self._outputs[name], []
        for cell in area.cells():
            value = engine.value(cell)
            if isinstance(value, CellError):
                origin = self._origin(cell, engine)
                source = "" if origin == cell else f", which comes from {origin}"
                raise ModelError(f"{name} is {value.code} in {cell}{source}")
            if value is None or (isinstance(value, str) and area.size > 1):
                raise ModelError(f"{name} has no number in {cell}")
            values.append(value)
        if area.size == 1:
            return values[0]
        return np.array(values, dtype=float).reshape(area.shape if min(area.shape) > 1 else -1)

    def _origin(self, cell: Cell, engine: "Engine") -> Cell:
        """Follow an error back to the first cell that has it."""
        error = engine.value(cell)
        while True:
            reads = (c for area in self._precedents[cell] for c in self._precedents[area])
            earlier = [c for c in reads if isinstance(c, Cell) and engine.value(c) == error]
            if not earlier:
                return cell
            cell = earlier[0]


def would_replace_model(fingerprint: Mapping[str, str], path: Path) -> bool:
    """Whether a run is of a workbook, and the file at `path` may be that workbook."""
    with suppress(InputError):
        return _SHEET_ORDER in fingerprint and bool(read_contents(path.expanduser()).formulas)
    return False


def require_library() -> None:
    if find_spec("formualizer") is None:
        raise InputError('a workbook as a model needs formualizer: install the extra "excel"')


def _places(contents: Contents, key: str, given: object) -> dict[str, Area]:
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        given = {name: name for name in given}
    if not isinstance(given, Mapping) or not given:
        raise InputError(f'`{key}` must give the cell of each name, as in {{"t": "Calc!B1"}}')
    places = {}
    for name, text in given.items():
        with located(f"{key}.{name}"):
            places[name] = locate(contents, text)
            if places[name].size > LARGEST_RANGE:
                raise InputError(f"{text} is over the limit of {LARGEST_RANGE:,} cells")
    return places


def _input_cells(contents: Contents, inputs: Mapping[str, Area]) -> dict[Cell, str]:
    owners: dict[Cell, str] = {}
    for name, area in inputs.items():
        for cell in area.cells():
            if cell in contents.formulas:
                raise InputError(f"inputs.{name}: {cell} holds a formula, so it is not an input")
            if owners.setdefault(cell, name) != name:
                raise InputError(f"{cell} is given for both {owners[cell]} and {name}")
    return owners


def _check_outputs(
    contents: Contents, read: Mapping[str, Area], inputs: Mapping[Cell, str]
) -> None:
    for name, area in read.items():
        for cell in area.cells():
            if not contents.has(cell) and cell not in inputs:
                raise InputError(f"read.{name}: {cell} is empty")


def _cell_value(name: str, value: object) -> Value:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise InputError(f"a cell takes a number, text or a logical value, but {name} is {value!r}")
