"""Calling a user's model and turning whatever it does into columns and messages."""

import dataclasses
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError, nearest
from optfw.evaluation.array_outputs import join_cells, taken
from optfw.evaluation.batch import join_columns
from optfw.evaluation.conversion import Converter, arrays_in, brief, columns_of
from optfw.evaluation.isolation import changeable, fresh, return_to, working_directory
from optfw.evaluation.whole_numbers import WholeNumbers
from optfw.evaluation.wrap_check import WrapCheck
from optfw.models.protocol import as_model
from optfw.models.retries import with_retries
from optfw.problem.elements import Order, arrays_of, gather, whole_names
from optfw.problem.space import Columns
from optfw.problem.variables import RESULT_COLUMNS, is_list

_PACKAGE = Path(__file__).parents[1]
_LONGEST_MESSAGE = 2000


class OutputNameError(ModelError):
    """The model returned an output under a name that no output may have."""


@dataclass
class ModelOutputs:
    """What the model gave for some designs, before constraints are applied."""

    outputs: Columns = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    trace: str = ""
    # Outputs that are not scalars, as the model gave them; only when one design is evaluated.
    extras: dict[str, Any] = field(default_factory=dict)
    wrong_name: str = ""
    # Array outputs as `Batch.arrays` holds them.
    arrays: Columns = field(default_factory=dict)

    def take(self, rows: np.ndarray) -> "ModelOutputs":
        """Those of the designs at these positions."""
        places = enumerate(rows.tolist()) if self.errors else ()
        errors = {new: self.errors[old] for new, old in places if old in self.errors}
        outputs, arrays = taken(self.outputs, rows), taken(self.arrays, rows)
        return dataclasses.replace(self, outputs=outputs, errors=errors, arrays=arrays)

    def fail(self, row: int, error: BaseException) -> None:
        """Record the exception that ended one design."""
        self.errors[row] = describe_exception(error)
        self.trace = self.trace or user_frames(error)
        if isinstance(error, OutputNameError):
            self.wrong_name = self.wrong_name or self.errors[row]


class Caller:
    """A model bound to its problem's parameters.

    An InputError from the model says that the study is wrong, not the design, so it passes through.
    """

    def __init__(
        self,
        model: Callable[..., Any],
        variables: Collection[str],
        parameters: Mapping[str, Any],
        needed: Collection[str],
        units: Mapping[str, str],
        indexed: Collection[str] = (),
        orders: Collection[str] = (),
        retries: int = 0,
    ) -> None:
        """`needed` are the outputs that objectives, constraints and formulas read."""
        self._model, self._retries = model, retries
        self.converter = Converter(needed, units, indexed)
        self._arrays, self._orders = arrays_of(variables), orders
        self._inputs = {*self._arrays, *variables, *parameters}
        self.arguments = as_model(model).input_names([*whole_names(variables), *parameters])
        self._parameters = {k: v for k, v in parameters.items() if k in self.arguments}
        self._changeable = changeable(self._parameters)
        self._unchecked = set(needed)
        self._wrap_check = WrapCheck(needed)
        self._same_for_all: dict[str, bool] = {}
        self._square = {len(each) for name, each in self._arrays.items() if name in self.arguments}
        if self._square:
            self._square.update(len(value) for value in self._parameters.values() if is_list(value))

    def one_by_one(self, columns: Columns, rows: list[int], count: int) -> ModelOutputs:
        """Call a scalar model for each of `rows`; the other rows stay undefined."""
        outcome, directory = ModelOutputs(), working_directory()
        lists = {
            name: column.tolist() if column.ndim == 1 else _guarded(column)
            for name, column in gather(self._arrays, columns).items()
            if name in self.arguments
        }
        for name in lists.keys() & self._orders:
            lists[name] = [Order(items) for items in np.asarray(lists[name]).tolist()]
        records: list[Mapping[str, Any]] = [{}] * count
        call = self._call_with_retries if self._retries else self._call
        with np.errstate(all="ignore"):
            for row in rows:
                try:
                    design = {name: values[row] for name, values in lists.items()}
                    returned = call(design, directory)
                    extras = outcome.extras if count == 1 else {}
                    records[row] = self.converter.record(returned, extras)
                except InputError:
                    raise
                except (Exception, SystemExit) as error:
                    outcome.fail(row, error)
        outcome.outputs, outcome.arrays = columns_of(records), arrays_in(records)
        return outcome

    def all_at_once(self, columns: Columns, count: int, borrow: bool = False) -> ModelOutputs:
        """Call a vectorized model. If it raises, halve the batch until the bad rows stand alone.

        A model may reuse its arrays in the next call, so the outputs are copies. With `borrow`,
        those of a batch without errors need not be, and the caller copies what it keeps.

        A batch of as many designs as an array has elements is halved too, because its shapes
        cannot show whether an axis is that of the designs or of the elements.
        """
        columns = gather(self._arrays, columns)
        pieces: list[Columns] = []
        cells: list[Columns] = []
        sizes: list[int] = []
        outcome = ModelOutputs()
        spans = [(0, count)]
        while spans:
            start, stop = spans.pop()
            try:
                extras = outcome.extras if count == 1 else {}
                self._refuse_square(stop - start)
                call = partial(self._call_span, columns, start, stop, extras)
                # A batch is tried again in halves anyway, so only a lone design has retries.
                retries = self._retries if stop - start == 1 else 0
                piece, lone, arrays, shared = with_retries(call, retries)
                self._refuse_square(stop - start)
                lone = [name for name in lone if name in self._unchecked and stop - start > 1]
                shared = shared if stop - start > 1 else []
                if lone or shared or not borrow or stop - start < count:
                    piece = {name: column.copy() for name, column in piece.items()}
                if lone:
                    self._check_constant({k: piece[k][0] for k in lone}, columns, (start, stop - 1))
                for name in shared:
                    if not self._is_same_for_all(name, arrays[name][0], columns, stop - 1):
                        del arrays[name]
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                if stop - start > 1:
                    middle = (start + stop) // 2
                    spans += [(middle, stop), (start, middle)]
                    continue
                piece, arrays = {}, {}
                outcome.fail(start, error)
            pieces.append(piece)
            cells.append(arrays)
            sizes.append(stop - start)
        names = dict.fromkeys(name for piece in pieces for name in piece)
        outcome.outputs = (
            pieces[0]
            if len(pieces) == 1
            else {name: join_columns([p.get(name) for p in pieces], sizes) for name in names}
        )
        outcome.arrays = join_cells(cells, sizes)
        if (row := self._wrap_check.due(columns, outcome.errors)) is not None:
            outcome.outputs = {name: column.copy() for name, column in outcome.outputs.items()}
            given = outcome.outputs, outcome.arrays
            self._wrap_check.check(columns, row, given, lambda x: self._call_span(x, 0, 1, {})[::2])
        return outcome

    def _refuse_square(self, count: int) -> None:
        if count > 1 and count in self._square:
            raise ModelError("the batch has as many designs as an array has elements")

    def _is_same_for_all(self, name: str, cell: Any, columns: Columns, row: int) -> bool:
        """One array for a batch is a constant, or a sum over the designs by mistake."""
        if name not in self._same_for_all and isinstance(cell, np.ndarray):
            alone = self._call_span(columns, row, row + 1, {})[2].get(name, [None])[0]
            same = isinstance(alone, np.ndarray) and np.array_equal(alone, cell, equal_nan=True)
            self._same_for_all[name] = same
        return self._same_for_all.get(name, True)

    def _call_span(
        self, columns: Columns, start: int, stop: int, extras: dict[str, Any]
    ) -> tuple[Columns, list[str], Columns, list[str]]:
        """What `Converter.columns` gives, then what `Converter.arrays` gives."""
        inputs = {
            k: _guarded(v[start:stop].copy()) for k, v in columns.items() if k in self.arguments
        }
        with np.errstate(all="ignore"):
            returned = self._call(inputs, working_directory())
            piece, lone = self.converter.columns(returned, stop - start, extras)
            rest = {name: value for name, value in returned.items() if name not in piece}
            arrays, shared = self.converter.arrays(rest, stop - start)
        self._wrap_check.see(inputs)
        for name, cells in arrays.items():
            if getattr(rest[name], "ndim", 0) and isinstance(cells[0], np.ndarray):
                self._square.update(cells[0].shape[:1])
        return piece, lone, arrays, shared

    def _check_constant(
        self, lone: dict[str, float], columns: Columns, rows: Sequence[int]
    ) -> None:
        """One number for a batch is a constant, or a sum or maximum over designs by mistake."""
        for row in rows:
            alone = self._call_span(columns, row, row + 1, {})[0]
            for name in lone.keys() & alone.keys():
                if not np.isclose(alone[name][0], lone[name], atol=0, equal_nan=True):
                    raise InputError(
                        f"the vectorized model gave one {name!r} for a whole batch, and another "
                        "for one of its designs alone. Does np.max, np.sum or a norm run over all "
                        "the designs? Use np.maximum or axis=, or leave out vectorized"
                    )
        self._unchecked -= lone.keys()

    def _call_with_retries(self, design: dict[str, Any], folder: str | None) -> Mapping[str, Any]:
        """Each try has its own copy, as one that failed may have changed an array."""
        return with_retries(lambda: self._call(deepcopy(design), folder), self._retries)

    def _call(self, design: dict[str, Any], directory: str | None) -> Mapping[str, Any]:
        parameters = self._parameters
        if self._changeable:
            parameters = parameters | {name: fresh(parameters[name]) for name in self._changeable}
        try:
            returned = _as_mapping(self._model(**design, **parameters))
        finally:
            return_to(directory)
        for name in returned:
            if not isinstance(name, str) or name in RESULT_COLUMNS or name.startswith("margin."):
                raise OutputNameError(
                    f"an output cannot be named {name!r}: names are text, and the result tables "
                    f"reserve {', '.join(RESULT_COLUMNS)} and margin.*"
                )
        if self._inputs.isdisjoint(returned):
            return returned
        given = {**self._parameters, **design}
        for name in self._inputs.intersection(returned):
            if not np.all(returned[name] == given.get(name)):
                raise OutputNameError(f"output {name!r} has the name of a variable or parameter")
        return {name: value for name, value in returned.items() if name not in self._inputs}


def missing_output(name: str, returned: Collection[str]) -> str:
    """The message for an output that the problem reads and the model did not return."""
    match = nearest(name, returned)
    hint = f"did you mean {match!r}?" if match else f"it returned {', '.join(returned) or 'none'}"
    return f"the model returned no output {name!r}; {hint}"


def describe_exception(error: BaseException) -> str:
    """The text for the `error` column."""
    text = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    text = text.encode(errors="backslashreplace").decode()
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]} ... {text[-half:]}"


def user_frames(error: BaseException) -> str:
    """A traceback without optfw's own frames."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_PACKAGE)
        and not frame.filename.startswith("<frozen")
    ]
    return "".join(traceback.format_list(frames)) + describe_exception(error)


def _guarded(values: np.ndarray) -> np.ndarray:
    return values.view(WholeNumbers) if values.dtype.kind == "i" else values


def _as_mapping(returned: Any) -> Mapping[str, Any]:
    if type(returned) is dict or isinstance(returned, Mapping):
        return returned
    if dataclasses.is_dataclass(returned):
        return {f.name: getattr(returned, f.name) for f in dataclasses.fields(returned)}
    if hasattr(returned, "_asdict"):
        return returned._asdict()
    if hasattr(returned, "items"):  # a pandas Series or DataFrame
        return dict(returned.items())
    raise ModelError(
        f"the model must return a dict of named outputs, such as {{'mass': 1.2}}, "
        f"not {brief(returned)}"
    )
