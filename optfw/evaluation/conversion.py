"""The one place where what a model returns, or a user tells, becomes checked numbers."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from optfw.errors import ModelError
from optfw.evaluation.array_outputs import (
    MOST_NUMBERS,
    NO_UNIT,
    NOT_REAL,
    TOO_LARGE,
    Cell,
    cell_column,
    row_cells,
)
from optfw.evaluation.batch import text_column
from optfw.evaluation.isolation import fresh
from optfw.evaluation.output_units import UndeclaredUnit, converted, parts_of
from optfw.problem.space import Columns

_FLOAT, _OBJECT = np.dtype(float), np.dtype(object)


class ArrayCell(NamedTuple):
    """Marks an array output in a record, where text would otherwise be a cell of the table."""

    cell: Cell


class Converter:
    """Turns named outputs into the cells of a table, in their declared units.

    An output that the problem reads must be a real number, an array of them, or missing; otherwise
    ModelError is raised. Any other output may also be text. `extras` gets whatever is not a single
    value, as the model gave it.
    """

    def __init__(
        self, needed: Collection[str], units: Mapping[str, str], indexed: Collection[str] = ()
    ) -> None:
        """`indexed` are the outputs whose elements a formula picks, so they must have one axis."""
        self._indexed = frozenset(indexed)
        self._needed = frozenset(needed)
        self._units = dict(units)

    def record(self, returned: Mapping[str, Any], extras: dict[str, Any]) -> dict[str, Any]:
        """The outputs of one design, as Python numbers, text, None, or `ArrayCell`s."""
        record: dict[str, Any] = {}
        for name, value in returned.items():
            if type(value) is float:
                record[name] = value
            elif type(value) is np.float64:
                record[name] = float(value)
            elif value is None or (isinstance(value, str) and name not in self._needed):
                record[name] = value if value is None else str(value)
            else:
                self._add_cell(record, name, value, extras)
        return record

    def arrays(self, returned: Mapping[str, Any], count: int) -> tuple[Columns, list[str]]:
        """The cells of those outputs of a batch that `columns` left out.

        Also the names of those that came as one array for all designs, as a curve's axis may.
        """
        arrays, shared = {}, []
        for name, value in returned.items():
            needed = name in self._needed
            ragged = isinstance(value, list | tuple) or getattr(value, "dtype", None) == _OBJECT
            if ragged and getattr(value, "ndim", 1) and len(value) == count:
                cells = cell_column((self._array(name, item) for item in value), count)
            elif not isinstance(whole := self._array(name, value, count), np.ndarray):
                cells = np.full(count, whole, dtype=object)
            elif whole.ndim > 1 and len(whole) == count:
                cells = row_cells(whole, whatever_the_size=needed)
            elif whole.ndim == 1 and (count == 1 or not needed):
                cells = row_cells(np.broadcast_to(whole, (count, len(whole))), needed)
                shared.append(name)
            elif needed:
                raise ModelError(
                    f"output {name!r} must be one number or one row for each design, but for "
                    f"{count} it has the shape {whole.shape}"
                )
            else:
                continue
            if any(cell is not None for cell in cells):
                arrays[name] = cells
        return arrays, shared

    def columns(
        self, returned: Mapping[str, Any], count: int, extras: dict[str, Any]
    ) -> tuple[Columns, list[str]]:
        """The outputs of a batch, and the names of those that came as one number for all of it.

        A column may be the model's own array: copy it before the model is called again.
        """
        columns, lone, shape = {}, [], (count,)
        for name, value in returned.items():
            if type(value) is np.ndarray and value.dtype is _FLOAT and value.shape == shape:
                columns[name] = value
                continue
            _check_order(name, value, count)
            array = self._numbers(name, value)
            if array is None and name not in self._needed:
                array = _text(value)
            if array is not None and array.ndim == 0:
                columns[name] = np.full(count, array)
                lone += [] if value is None else [name]
            elif array is not None and array.size == len(array) == count:
                columns[name] = array.reshape(count)
            elif count == 1:
                if isinstance(value, list | tuple):
                    with suppress(ValueError):  # rows of unequal length stay a list
                        value = np.asarray(value)
                of_design = getattr(value, "shape", ())[:1] == (1,)
                is_table = hasattr(type(value), "iloc")
                extras[name] = fresh(value[0] if of_design and not is_table else value)
        return columns, lone

    def _add_cell(
        self, record: dict[str, Any], name: str, value: Any, extras: dict[str, Any]
    ) -> None:
        needed = name in self._needed
        is_list = isinstance(value, list | tuple) and not (needed and len(value) == 1)
        size = getattr(value, "size", 1)
        several = is_list or (isinstance(size, int) and size != 1)
        array = None if several else self._numbers(name, value)
        if array is not None and array.size == 1:
            record[name] = array.item()
            return
        if needed and not several and array is None:
            raise ModelError(f"output {name!r} must be a number, not {brief(value)}")
        if (several or array is not None) and (cell := self._array(name, value)) is not None:
            record[name] = ArrayCell(cell)
        if not several and (text := _text(value, any_object=False)) is not None and text.size == 1:
            record[name] = text.item()
            if parts_of(value) is None:
                return
        extras[name] = fresh(value)

    def _array(self, name: str, value: Any, designs: int = 0) -> Cell:
        """A copy as floats, why none is kept, or None. With `designs`, it is that of a batch."""
        needed = name in self._needed
        if _is_missing(value):
            return None
        size = len(value) if isinstance(value, list | tuple) else getattr(value, "size", 0)
        if not needed and isinstance(size, int) and size > MOST_NUMBERS:
            return TOO_LARGE
        try:
            array = self._numbers(name, value)
        except ModelError:
            if needed:
                raise
            return NO_UNIT
        if array is None:
            if needed:
                each = " for each design" if designs else ""
                raise ModelError(
                    f"output {name!r} must be a number or an array of real numbers{each}, "
                    f"not {brief(value)}"
                )
            if getattr(getattr(value, "dtype", None), "kind", "") == "c":
                return NOT_REAL
            return NO_UNIT if parts_of(value) else None
        if needed and not array.size:
            raise ModelError(f"output {name!r} is an array without elements")
        own_shape = array.shape[1:] if designs else array.shape
        if name in self._indexed and sum(length > 1 for length in own_shape) > 1:
            raise ModelError(
                f"output {name!r} has the shape {own_shape}, but an index, a slice and diff "
                "take an array with one axis"
            )
        return array if designs else np.array(array, dtype=float, ndmin=1)

    def _numbers(self, name: str, value: Any) -> np.ndarray | None:
        """The value as floats, integers or bools, with NaN where it is missing; or None."""
        if _is_missing(value):
            return np.array(np.nan)
        if type(value) is int and abs(value) >= 2**63:
            return _as_float(value)
        if isinstance(value, str | bytes | Mapping):
            return None
        if parts := parts_of(value):
            return self._quantity(name, *parts)
        if isinstance(value, np.ma.MaskedArray):
            data = self._numbers(name, value.data)
            mask = np.ma.getmaskarray(value)
            return np.where(mask, np.nan, data) if data is not None and mask.any() else data
        if isinstance(value, list | tuple):
            if not all(type(item) in (float, np.float64) for item in value):
                return self._each(name, value)
        elif not isinstance(value, np.ndarray | np.generic | int | float):
            return self._foreign(name, value)
        array = np.asarray(value)
        if array.dtype.kind in "iub":
            return array
        if array.dtype.kind == "f":
            return array.astype(float, copy=False)
        if array.dtype.kind == "c" and name in self._needed and not np.any(array.imag):
            return array.real.astype(float)
        if array.dtype.kind == "O":
            items = array.tolist()
            return self._each(name, items) if array.ndim else self._numbers(name, items)
        return None

    def _each(self, name: str, items: Sequence[Any]) -> np.ndarray | None:
        arrays = []
        for item in items:
            array = self._numbers(name, item)
            if array is None:
                return None
            arrays.append(array.reshape(()) if array.size == 1 else array)
        return np.array(arrays) if len({array.shape for array in arrays}) <= 1 else None

    def _foreign(self, name: str, value: Any) -> np.ndarray | None:
        """Tensors, pandas and xarray objects, Decimals, Fractions and the like."""
        if isinstance(value, complex):
            return self._numbers(name, np.array(value))
        if hasattr(type(value), "dims") and parts_of(getattr(value, "data", None)):
            return self._numbers(name, value.data)
        if hasattr(type(value), "iloc") and hasattr(getattr(value, "array", None), "quantity"):
            return self._numbers(name, value.array.quantity)
        if hasattr(value, "__array__") or isinstance(value, range):
            try:
                array = np.asanyarray(value)
            except (TypeError, RuntimeError):  # a tensor on a GPU, or one that records gradients
                return self._numbers(name, value.tolist()) if hasattr(value, "tolist") else None
            if array.dtype != object or array.ndim:
                return self._numbers(name, array)
        return _as_float(value)

    def _quantity(self, name: str, magnitude: Any, unit: Any) -> np.ndarray | None:
        numbers = self._numbers(name, magnitude)
        if numbers is None:
            return None
        try:
            declared = self._units.get(name, "")
            return np.asarray(converted(name, numbers.astype(float), unit, declared))
        except UndeclaredUnit:
            if name in self._needed:
                raise
            return None


def columns_of(records: Sequence[Mapping[str, Any]]) -> Columns:
    """Columns from one record for each design, without the arrays."""
    columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        values = [record.get(name) for record in records]
        kinds = set(map(type, values))
        if ArrayCell in kinds:
            values = [None if type(value) is ArrayCell else value for value in values]
            if all(value is None for value in values):
                continue
        if any(issubclass(kind, str) for kind in kinds):
            columns[name] = text_column(values)
        else:
            column = np.array([np.nan if value is None else value for value in values])
            columns[name] = column.astype(float) if column.dtype == object else column
    return columns


def arrays_in(records: Sequence[Mapping[str, Any]]) -> Columns:
    """The columns of array outputs, from one record for each design."""
    arrays: Columns = {}
    if ArrayCell not in {type(value) for record in records for value in record.values()}:
        return arrays
    for row, record in enumerate(records):
        for name, value in record.items():
            if type(value) is ArrayCell:
                if name not in arrays:
                    arrays[name] = np.full(len(records), None)
                arrays[name][row] = value.cell
    return arrays


def brief(value: Any) -> str:
    """A value as a message shows it."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _is_missing(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return value is None or value is np.ma.masked or value is getattr(pandas, "NA", None)


def _as_float(value: Any) -> np.ndarray | None:
    if not hasattr(value, "__float__"):
        return None
    try:
        return np.array(float(value))
    except OverflowError:
        return np.array(math.inf if value > 0 else -math.inf)
    except (TypeError, ValueError):
        return None


def _text(value: Any, any_object: bool = True) -> np.ndarray | None:
    """Text cells. A quantity with no declared unit is text too, so that it keeps its unit."""
    if parts := parts_of(value):
        magnitudes = np.asanyarray(parts[0])
        cells = [None if m is None else f"{m} {parts[1]}" for m in magnitudes.ravel().tolist()]
        return text_column(cells).reshape(magnitudes.shape)
    if any_object and isinstance(value, list | tuple):
        if any(isinstance(item, list | tuple) or getattr(item, "ndim", 0) for item in value):
            return None
        return text_column([None if _is_missing(item) else item for item in value])
    if not isinstance(value, str | np.ndarray) and not hasattr(type(value), "iloc"):
        return None
    array = np.asanyarray(value)
    if array.dtype.kind not in ("UOT" if any_object else "UT"):
        return None
    cells = [None if _is_missing(item) else item for item in array.ravel().tolist()]
    return text_column(cells).reshape(array.shape)


def _check_order(name: str, value: Any, count: int) -> None:
    """Refuse a Series whose labels are the designs' positions in another order.

    After a sort the labels say which design a value is for, and after a look-up the positions do.
    The caller answers an error with smaller batches, until the two agree.
    """
    if hasattr(type(value), "iloc") and len(value) == count and value.index.dtype.kind in "iu":
        labels, positions = value.index.to_numpy(), np.arange(count)
        if np.any(labels != positions) and np.all(np.sort(labels) == positions):
            raise ModelError(f"output {name!r} is a Series with a shuffled index")
