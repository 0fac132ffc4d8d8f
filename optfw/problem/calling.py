"""Calling a user's model and turning whatever it does into columns and messages."""

import dataclasses
import inspect
import traceback
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError, check_known, located, nearest, unknown
from optfw.problem.batch import join_columns, text_column
from optfw.problem.expression import CONSTANTS
from optfw.problem.variables import RESULT_COLUMNS, plain

Columns = dict[str, np.ndarray]
_PACKAGE = Path(__file__).parents[1]
_LONGEST_MESSAGE = 2000


class OutputNameError(ModelError):
    """The model returned an output under a name that no output may have."""


@dataclass
class Outcome:
    """What the model gave for some designs, before constraints are applied."""

    outputs: Columns = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    trace: str = ""
    # Outputs that are not scalars, such as curves; kept only when one design is evaluated.
    extras: dict[str, Any] = field(default_factory=dict)
    wrong_name: str = ""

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
    ) -> None:
        """`needed` are the outputs that objectives, constraints and formulas read."""
        self._model = model
        self._needed = needed
        self._inputs = {*variables, *parameters}
        self.arguments, self.left_at_default = _arguments(model, [*variables, *parameters])
        self._parameters = {k: v for k, v in parameters.items() if k in self.arguments}
        self._constants: set[str] = set()

    def one_by_one(self, columns: Columns, rows: list[int], count: int) -> Outcome:
        """Call a scalar model for each of `rows`; the other rows stay undefined."""
        outcome = Outcome()
        lists = {k: v.tolist() for k, v in columns.items() if k in self.arguments}
        records: list[Mapping[str, Any]] = [{}] * count
        for row in rows:
            try:
                returned = self._call({name: values[row] for name, values in lists.items()})
                records[row] = self.scalars(returned, outcome.extras if count == 1 else {})
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                outcome.fail(row, error)
        outcome.outputs = columns_of(records)
        return outcome

    def all_at_once(self, columns: Columns, count: int) -> Outcome:
        """Call a vectorized model. If it raises, halve the batch until the bad rows stand alone."""
        pieces: list[Columns] = []
        sizes: list[int] = []
        outcome = Outcome()
        spans = [(0, count)]
        while spans:
            start, stop = spans.pop()
            inputs = {k: v[start:stop].copy() for k, v in columns.items() if k in self.arguments}
            try:
                returned = self._call(inputs)
                piece = self._arrays(returned, stop - start, outcome.extras)
                if stop - start > 1 and (lone := self._unchecked_scalars(returned)):
                    piece = {k: v.copy() for k, v in piece.items()}
                    self._check_constant(lone, columns, (start, stop - 1))
            except InputError:
                raise
            except (Exception, SystemExit) as error:
                if stop - start > 1:
                    middle = (start + stop) // 2
                    spans += [(middle, stop), (start, middle)]
                    continue
                piece = {}
                outcome.fail(start, error)
            # A model may reuse its buffers in the next call.
            pieces.append({k: v.copy() for k, v in piece.items()} if spans else piece)
            sizes.append(stop - start)
        names = dict.fromkeys(name for piece in pieces for name in piece)
        outcome.outputs = (
            pieces[0]
            if len(pieces) == 1
            else {name: join_columns([p.get(name) for p in pieces], sizes) for name in names}
        )
        return outcome

    def scalars(
        self, returned: Mapping[str, Any], extras: dict[str, Any], refusal: type = ModelError
    ) -> dict[str, Any]:
        """The outputs of one design that fit in a table; the others go to `extras`."""
        record = {}
        for name, value in returned.items():
            if type(value) is not float:
                if isinstance(value, np.ndarray) and value.size == 1 and name in self._needed:
                    value = value.item()
                value = plain(value[()] if isinstance(value, np.ndarray) else value)
                if not isinstance(value, int | float | None):
                    if name in self._needed:
                        raise refusal(f"output {name!r} must be a number, not {_brief(value)}")
                    if not isinstance(value, str):
                        extras[name] = value
                        continue
            record[name] = value
        return record

    def _unchecked_scalars(self, returned: Mapping[str, Any]) -> dict[str, float]:
        """The needed outputs that came as one number for a whole batch, for the first time."""
        values = {k: returned.get(k) for k in self._needed if k not in self._constants}
        return {k: float(v) for k, v in values.items() if v is not None and np.ndim(v) == 0}

    def _check_constant(
        self, lone: dict[str, float], columns: Columns, rows: Sequence[int]
    ) -> None:
        """One number for a batch is a constant, or a sum or maximum over designs by mistake."""
        for row in rows:
            design = {k: v[row : row + 1].copy() for k, v in columns.items() if k in self.arguments}
            alone = self._arrays(self._call(design), 1, {})
            for name in lone.keys() & alone.keys():
                if not np.isclose(alone[name][0], lone[name], atol=0, equal_nan=True):
                    raise InputError(
                        f"the vectorized model gave one {name!r} for a whole batch, and another "
                        "for one of its designs alone. Does np.max, np.sum or a norm run over all "
                        "the designs? Use np.maximum or axis=, or leave out vectorized"
                    )
        self._constants.update(lone)

    def _arrays(self, returned: Mapping[str, Any], count: int, extras: dict[str, Any]) -> Columns:
        columns = {}
        for name, value in returned.items():
            array = np.asarray(np.nan if value is None else value)
            if array.ndim == 0:
                array = np.full(count, array)
            if array.shape == (count,) and array.dtype.kind in "fiub":
                columns[name] = (
                    array.astype(float, copy=False) if array.dtype.kind == "f" else array
                )
            elif name in self._needed:
                raise ModelError(
                    f"output {name!r} must be one number for each design, not {_brief(value)}"
                )
            elif array.shape == (count,) and array.dtype.kind in "UO":
                columns[name] = text_column(array.tolist())
            elif count == 1:
                extras[name] = array[0] if len(array) == 1 else array
        return columns

    def _call(self, design: dict[str, Any]) -> Mapping[str, Any]:
        with np.errstate(all="ignore"):
            returned = _as_mapping(self._model(**design, **self._parameters))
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


def columns_of(records: Sequence[Mapping[str, Any]]) -> Columns:
    """Columns from one mapping of scalars for each design."""
    columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        values = [record.get(name) for record in records]
        if any(isinstance(value, str) for value in values):
            columns[name] = text_column(values)
        else:
            column = np.array([np.nan if value is None else value for value in values])
            columns[name] = column.astype(float) if column.dtype == object else column
    return columns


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


def _as_mapping(returned: Any) -> Mapping[str, Any]:
    if isinstance(returned, Mapping):
        return returned
    if dataclasses.is_dataclass(returned):
        return {f.name: getattr(returned, f.name) for f in dataclasses.fields(returned)}
    if hasattr(returned, "_asdict"):
        return returned._asdict()
    if hasattr(returned, "items"):  # a pandas Series or DataFrame
        return dict(returned.items())
    raise ModelError(
        f"the model must return a dict of named outputs, such as {{'mass': 1.2}}, "
        f"not {_brief(returned)}"
    )


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _arguments(model: Callable[..., Any], inputs: list[str]) -> tuple[set[str], list[str]]:
    """The inputs that the model takes, and its arguments that no input fills."""
    if not callable(model):
        raise InputError(f"model must be a function, not {_brief(model)}")
    if hasattr(model, "_takes"):  # a model that states its inputs, as a Command does
        with located("the model's templates"):
            check_known("variable or parameter", sorted(model._takes - CONSTANTS.keys()), inputs)
        return model._takes & set(inputs), []
    try:
        signature = list(inspect.signature(model).parameters.values())
    except (TypeError, ValueError):
        return set(inputs), []
    named = [p for p in signature if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for argument in named:
        if argument.name not in inputs and argument.default is argument.empty:
            cause = unknown("variable or parameter", argument.name, inputs)
            raise InputError(f"the model takes an {cause}")
    names = [argument.name for argument in named]
    takes_all = any(p.kind is p.VAR_KEYWORD for p in signature)
    taken = {name for name in inputs if takes_all or name in names}
    return taken, [name for name in names if name not in inputs]
