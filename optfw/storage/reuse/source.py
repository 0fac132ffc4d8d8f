"""A source of evaluations as facts about a model: its inputs and raw outputs, not their verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.models.fingerprint import digest
from optfw.problem.space import Columns
from optfw.storage.array_file import read_arrays
from optfw.storage.call_journal import read_calls, read_description, split_inputs
from optfw.storage.description import restore
from optfw.storage.folder import ARRAYS, EVALUATIONS, read_record, read_snapshot
from optfw.storage.model_check import Rounding
from optfw.storage.refusals import shown_path
from optfw.storage.reuse.provenance import ROW, RUN, Provenance, reused_count
from optfw.storage.rows import Rows
from optfw.storage.same_model import noise_seen


class StoredRun(Protocol):
    """What is read of a `Result`."""

    rows: Rows
    record: dict[str, Any]
    folder: Path | None
    provenance: Provenance | None

    @property
    def problem(self) -> Problem: ...


@dataclass(frozen=True)
class Source:
    """Evaluations from one place, one row each.

    Attributes:
        digest: of the content, to know the source again.
        inputs: the values of variables and, in a table, of parameters.
        outputs: what the model gave; nothing that a formula worked out.
        arrays: the same for outputs that are arrays, as `Batch.arrays` holds them.
        errors: by position, where the model itself failed.
        screened: mask of the rows that a constraint on inputs kept from the model.
        runs, rows: where each was first evaluated, and its number there.
        complete: the outputs whose gaps are the model's own doing, and not just unknown.
        description, problem, verdicts: the study of a run and its judgement. A table has none.
        rounding: how far the outputs of a table may be off.
        seconds: what a call of the model took, if that is known.
    """

    name: str
    path: Path | None
    digest: str
    inputs: Columns
    outputs: Columns
    errors: dict[int, str]
    screened: np.ndarray
    runs: np.ndarray
    rows: np.ndarray
    units: Mapping[str, str]
    complete: frozenset[str] = frozenset()
    description: dict[str, Any] | None = None
    problem: Problem | None = None
    verdicts: Batch | None = None
    rounding: Rounding = field(default_factory=dict)
    noisy: tuple[str, ...] = ()
    seconds: float | None = None
    notes: tuple[str, ...] = ()
    arrays: Columns = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)


def is_missing(column: np.ndarray) -> np.ndarray:
    """Mask of the rows that have no value."""
    import pandas as pd

    return np.asarray(pd.isna(column))


def seconds_per_call(record: Mapping[str, Any], batch: Batch) -> float | None:
    """The model's time for a design that it worked through; None if the run never timed it.

    Designs that were reused, ruled out on their inputs, or failed at once, would make it look
    quick. `batch` holds the rows that the run evaluated itself.
    """
    whole = np.isfinite(batch.objectives).all(axis=1) & ~np.isnan(batch.margins).any(axis=1)
    worked = max(int(whole.sum()), record["sifted"]["feasible"])
    if record["seconds"]["model"] > 0 and (worked or not record.get("reused")):
        return float(record["seconds"]["model"] / max(1, worked))
    return record["reused"]["seconds_per_call"] if record.get("reused") else None


def read_provenance(path: Path, record: Mapping[str, Any], problem: Problem) -> Provenance | None:
    """Where the reused rows of a stored run came from; None if it holds none."""
    import pandas as pd

    if not record.get("reused") or not (path / EVALUATIONS).exists():
        return None
    try:
        table = pd.read_parquet(path / EVALUATIONS)
        provenance = Provenance.from_table(problem, table, record["reused"]["inside"])
        if len(provenance.outside) and (path / ARRAYS).exists():
            provenance.outside.arrays.update(read_arrays(path / ARRAYS, provenance.outside_rows))
        return provenance
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"cannot read {path / EVALUATIONS}: {error}") from None


def folder_source(path: Path) -> Source:
    """The evaluations of a run folder, finished or not. The folder is only read."""
    record = read_record(path)
    problem = restore(record["problem"])
    snapshot, record["seconds"]["model"] = read_snapshot(path, record, problem)
    return _run_source(problem, snapshot.rows, record, read_provenance(path, record, problem), path)


def analysis_source(file: Path, folder: Path) -> Source:
    """The calls in one journal of the analyses in `folder`."""
    description, (facts, seconds) = read_description(file), read_calls(file)
    inputs, outputs = split_inputs(facts) if facts else ({}, {})
    name, count = shown_path(folder), len(facts or ())
    return Source(
        name,
        folder,
        f"{file.stem} {count}",
        inputs,
        outputs,
        {},
        np.zeros(count, dtype=bool),
        np.full(count, name, dtype=object),
        np.arange(count),
        description["units"],
        frozenset(outputs),
        description,
        seconds=seconds / count if count else None,
        arrays=facts.arrays if facts else {},
    )


def result_source(result: StoredRun) -> Source:
    """The evaluations of a `Result`."""
    return _run_source(result.problem, result.rows, result.record, result.provenance, result.folder)


def _run_source(
    problem: Problem,
    rows: Rows,
    record: dict[str, Any],
    provenance: Provenance | None,
    folder: Path | None,
) -> Source:
    name = f"{problem.name} by {record['driver']['name']}, seed {record['seed']}"
    name = shown_path(folder) if folder else name
    batch, inputs = rows.batch, problem.space.decode(rows.batch.x)
    own = rows.between(provenance.inside if provenance else 0, np.inf).batch
    runs, numbers = np.full(len(rows), name, dtype=object), rows.numbers
    if provenance:
        origin = provenance.columns(np.append(provenance.outside_rows.numbers, numbers))
        runs, numbers = np.where(origin[RUN] == "", name, origin[RUN]), origin[ROW]
        if len(provenance.outside):
            batch = Batch.join([provenance.outside, batch])
            inputs = {k: np.append(provenance.outside_designs[k], v) for k, v in inputs.items()}
    outputs = {k: column for k, column in batch.outputs.items() if k not in problem.outputs}
    arrays = {k: cells for k, cells in batch.arrays.items() if k not in problem.outputs}
    # A row with any output reached the model, so whatever failed in it was the study's formula.
    empty = np.ones(len(batch), dtype=bool)
    for column in (*outputs.values(), *arrays.values()):
        empty &= is_missing(column)
    screened = np.zeros(len(batch), dtype=bool)
    if not problem.vectorized:
        screened = empty & ~(batch.failed & problem.compiled.admissible_values(inputs, len(batch)))
    # Rows of one unedited model lack an output only where the model gave none.
    uniform = record["problem"]["model"] and not reused_count(record) and "same_model" not in record
    source = Source(
        name,
        folder,
        digest(batch.x.tobytes() + batch.objectives.tobytes()),
        inputs,
        outputs,
        {row: text for row, text in batch.errors.items() if empty[row] and not screened[row]},
        screened,
        runs,
        numbers,
        problem.units,
        frozenset(outputs | arrays if uniform else problem.compiled.needed),
        record["problem"],
        problem,
        batch,
        record["reused"]["rounding"] if record.get("reused") else {},
        tuple(noise_seen(record)),
        seconds_per_call(record, own),
        arrays=arrays,
    )
    if (dropped := record["counts"]["evaluations"] - len(batch)) > 0:
        note = f"Its grid did not keep {dropped:,} further evaluations."
        return replace(source, notes=(note,))
    return source
