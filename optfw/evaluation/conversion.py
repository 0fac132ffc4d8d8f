"""The one place where what a model returns, or a user tells, becomes checked numbers."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from optfw.errors import ModelError
from optfw.evaluation.batch import text_column
from optfw.evaluation.isolation import fresh
from optfw.evaluation.output_units import UndeclaredUnit, converted, parts_of
from optfw.problem.space import Columns

_FLOAT = np.dtype(float)


class Converter:
    """Turns named outputs into the cells of a table, in their declared units.

    An output that the problem reads must be a real number or missing, or ModelError is raised.
    Any other output may also be text. What fits no cell, such as a curve, goes to `extras`.
    """

    def __init__(self, needed: Collection[str], units: Mapping[str, str]) -> None:
        self._needed = frozenset(needed)
        self._units = dict(units)

    def record(self, returned: Mapping[str, Any], extras: dict[str, Any]) -> dict[str, Any]:
        """The outputs of one design, as Python numbers, text or None."""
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
            elif name in self._needed:
                raise ModelError(
                    f"output {name!r} must be one real number for each design, not {brief(value)}"
                )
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
        if needed:
            raise ModelError(f"output {name!r} must be a number, not {brief(value)}")
        if not several and (text := _text(value, any_object=False)) is not None and text.size == 1:
            record[name] = text.item()
            if parts_of(value) is None:
                return
        extras[name] = fresh(value)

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
    """Columns from one record for each design."""
    columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        values = [record.get(name) for record in records]
        if any(isinstance(value, str) for value in values):
            columns[name] = text_column(values)
        else:
            column = np.array([np.nan if value is None else value for value in values])
            columns[name] = column.astype(float) if column.dtype == object else column
    return columns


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
