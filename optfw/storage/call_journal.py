"""The model calls of analyses: made on a backend, journalled, and never made twice.

A folder has one pair of files for each model and set of constant inputs: `DIGEST.json` describes
the problem, and `DIGEST.bin` is a journal whose rows hold the variables beside the raw outputs.
"""

import itertools
import json
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError, StorageError
from optfw.evaluation.backends import open_backend
from optfw.evaluation.backends.serial import Backend
from optfw.evaluation.batch import Batch
from optfw.evaluation.by_value import as_records, delegating
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.problem import Problem
from optfw.models.fingerprint import digest
from optfw.problem.declaration import Declaration
from optfw.problem.space import Columns
from optfw.problem.variables import split_element
from optfw.storage.description import constant_inputs, describe
from optfw.storage.design_index import DesignIndex, design_keys
from optfw.storage.journal import Entry, Journal, read_journal
from optfw.storage.migration import FORMAT_VERSION
from optfw.storage.model_check import check_model
from optfw.storage.rows import Rows

CALLS = "model-calls"
_INPUT = "input."
# A vectorized model that is quicker than this for each design is not worth the disk.
_WORTH_STORING = 1e-3


class CallJournal:
    """Answers the model calls of one problem from what is stored, and stores the rest.

    A failure is not stored, so that a busy licence does not spoil an analysis for good.

    Args:
        problem: a problem that is not robust.
        backend: opens the backend on first use.
        folder: where the calls are journalled; None to keep them in memory.

    Attributes:
        answered: how many calls did not reach the model.
    """

    def __init__(
        self,
        problem: Problem,
        backend: Callable[[], Backend],
        folder: Path | None,
        same_model: bool = False,
    ) -> None:
        self._problem, self._backend, self._same_model = problem, backend, same_model
        self._folder = folder and folder / CALLS
        taken = problem.evaluator.caller.arguments
        self._names = [v.name for v in problem.variables if split_element(v.name)[0] in taken]
        self._index, self._known, self._count = DesignIndex(), list[Batch](), 0
        self._file: Path | None = None
        self._journal: Journal | None = None
        self.answered = 0

    def __call__(self, problem: Declaration, designs: Columns, count: int) -> ModelOutputs | None:
        """The model's outputs for these designs; None for another model or other constants."""
        if not self._serves(problem):
            return None
        designs = {v.name: designs[v.name] for v in self._problem.variables}
        with delegating(None):
            if self._folder and self._file is None:
                self._load(self._folder)
            keys = self._keys(designs)
            places = self._index.find(keys)
            hits, unseen = np.flatnonzero(places >= 0), np.flatnonzero(places < 0)
            _, first, group = np.unique(keys[unseen], return_index=True, return_inverse=True)
            new = unseen[np.sort(first)]
            self._known = [Batch.join(self._known)] if self._known else []
            pieces = [(hits, self._known[0].take(places[hits]))] if len(hits) else []
            pieces += [(new[p], batch) for p, batch in self._evaluate(designs, new)]
        self.answered += count - len(new)
        position = np.empty(count, dtype=np.intp)
        position[np.concatenate([rows for rows, _ in pieces])] = np.arange(len(hits) + len(new))
        position[unseen] = position[unseen[first]][group]
        batch = Batch.join([batch for _, batch in pieces]).take(position)
        return ModelOutputs(split_inputs(batch)[1], batch.errors, batch.trace, arrays=batch.arrays)

    def close(self) -> None:
        """Close the journal."""
        if self._journal:
            self._journal.close()

    def _serves(self, problem: Declaration) -> bool:
        own = self._problem
        names = [[variable.name for variable in p.variables] for p in (own, problem)]
        return (
            problem.model is own.model
            and names[0] == names[1]
            and (problem.units, problem.vectorized) == (own.units, own.vectorized)
            and problem.parameters.keys() == own.parameters.keys()
            and all(problem.parameters[name] is value for name, value in own.parameters.items())
        )

    def _evaluate(self, designs: Columns, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Batch]]:
        if not len(rows):
            return
        records = as_records(designs)[rows]
        with closing(self._backend().evaluate(records, True)) as pieces:
            for places, batch, seconds in pieces:
                inputs = {name: records[name][places] for name in designs}
                facts = self._facts(inputs, batch)
                sound = facts.take(np.flatnonzero(~facts.failed))
                if not self._problem.vectorized or seconds >= _WORTH_STORING * len(batch):
                    self._store(sound, seconds)
                yield places, facts

    def _facts(self, designs: Columns, batch: Batch) -> Batch:
        """Inputs and raw outputs, without the verdicts of the problem."""
        columns = {
            _INPUT + name: column.astype(object) if column.dtype.kind == "U" else column
            for name, column in designs.items()
        }
        columns |= {k: v for k, v in batch.outputs.items() if k not in self._problem.outputs}
        nothing, violation = np.empty((len(batch), 0)), np.zeros(len(batch))
        errors = {row: batch.errors[row] for row in batch.crashed}
        violation[list(errors)] = np.inf
        arrays = {k: v for k, v in batch.arrays.items() if k not in self._problem.outputs}
        facts = Batch(nothing, nothing, nothing, violation, columns, errors, arrays=arrays)
        return replace(facts, trace=batch.trace)

    def _store(self, facts: Batch, seconds: float) -> None:
        if not len(facts):
            return
        numbers = self._remember(facts)
        if self._file is None:
            return
        try:
            if self._journal is None:
                self._file.parent.mkdir(parents=True, exist_ok=True)
                if not (described := self._file.with_suffix(".json")).exists():
                    content = {"format_version": FORMAT_VERSION, "problem": describe(self._problem)}
                    described.write_text(json.dumps(content, indent=2) + "\n")
                self._journal = Journal(self._file)
            self._journal.append(Entry(Rows(numbers, facts), seconds))
        except OSError as error:
            raise StorageError(f"cannot write {self._file}: {error.strerror or error}") from None

    def _remember(self, facts: Batch) -> np.ndarray:
        numbers = np.arange(self._count, self._count + len(facts))
        self._index.add(self._keys(split_inputs(facts)[0]), numbers)
        self._known.append(facts)
        self._count += len(facts)
        return numbers

    def _load(self, folder: Path) -> None:
        problem, description = self._problem, describe(self._problem)
        taken = problem.evaluator.caller.arguments
        identity = {
            "model": description["model"],
            "variables": [variable.name for variable in problem.variables],
            "constants": {k: v for k, v in constant_inputs(description).items() if k in taken},
            # A model that returns quantities has them converted to these.
            "units": {k: v for k, v in problem.units.items() if k not in problem.outputs},
        }
        self._file = folder / f"{digest(json.dumps(identity, sort_keys=True))}.bin"
        stored = read_calls(self._file)[0]
        if stored is not None and (self._same_model or self._still_holds(stored, self._file)):
            self._remember(stored)

    def _still_holds(self, stored: Batch, file: Path) -> bool:
        """Check a stored call against the model. If that has changed, set the journal aside."""
        problem, (designs, outputs) = self._problem, split_inputs(stored)
        x = np.tile(problem.space.lower, (len(stored), 1))
        batch = problem.evaluator.judge(designs, x, ModelOutputs(outputs, arrays=stored.arrays))
        rows, name = Rows(np.arange(len(stored)), batch), str(file.parent)
        check = check_model(problem, rows, self._backend(), designs=designs, source=name)
        if not check.changed and not check.failure:
            return check.row is not None
        names = (file.with_suffix(f".old-{count}") for count in itertools.count(1))
        aside = file.rename(next(name for name in names if not name.exists()))
        cause = check.failure or "{} was {}, now {}".format(*check.changed[0])
        warnings.warn(
            f"the model no longer gives the results of earlier analyses ({cause}), so they are "
            f"not used. They were moved to {aside}",
            stacklevel=2,
        )
        return False

    def _keys(self, designs: Columns) -> np.ndarray:
        count = len(next(iter(designs.values())))
        codes = [_codes(designs[name]) for name in self._names]
        return design_keys(np.column_stack([np.zeros(count), *codes]) + 0.0)


@contextmanager
def journalled_calls(
    problem: Problem,
    out: str | os.PathLike[str] | None,
    workers: int | None = None,
    scheduler: object = None,
    timeout: float | str | None = None,
    same_model: bool = False,
) -> Iterator[CallJournal]:
    """Inside this block, analyses of the problem call its model through a `CallJournal`."""
    nominal = problem.replace(robust=False) if problem.robust else problem
    folder = None if out is None else Path(out).expanduser().absolute()
    with ExitStack() as stack:

        @cache
        def backend() -> Backend:
            return stack.enter_context(open_backend(nominal, workers, scheduler, timeout))

        calls = stack.enter_context(closing(CallJournal(nominal, backend, folder, same_model)))
        with delegating(calls):
            yield calls


def read_calls(file: Path) -> tuple[Batch | None, float]:
    """The calls in one journal, if there are any, and the model's seconds for them."""
    try:
        entries = list(read_journal(file))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {file}: {error}") from None
    batch = Batch.join([entry.rows.batch for entry in entries]) if entries else None
    return batch, sum(entry.seconds for entry in entries)


def read_description(file: Path) -> dict[str, Any]:
    """The description of the problem whose calls a journal holds."""
    try:
        return dict(json.loads(file.with_suffix(".json").read_bytes())["problem"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot read {file.with_suffix('.json')}: {error}") from None


def split_inputs(facts: Batch) -> tuple[Columns, Columns]:
    """The variables and the outputs of journalled calls."""
    columns = facts.outputs
    inputs = {k.removeprefix(_INPUT): v for k, v in columns.items() if k.startswith(_INPUT)}
    return inputs, {k: v for k, v in columns.items() if not k.startswith(_INPUT)}


def _codes(column: np.ndarray) -> np.ndarray:
    """A column as floats; text by 48 bits of its digest."""
    if column.dtype.kind in "fiub":
        return column.astype(float)
    texts, places = np.unique(column.astype(str), return_inverse=True)
    return np.array([float(int(digest(str(text))[:12], 16)) for text in texts])[places]
