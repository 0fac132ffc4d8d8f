"""The sources of `reuse`: opened, judged and joined into the first rows of a run."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.storage.call_journal import CALLS
from optfw.storage.folder import RECORD
from optfw.storage.refusals import Conflict, StoredRunError, shown_path
from optfw.storage.reuse.argument import Given, path_of, recorded_paths, reuse_argument
from optfw.storage.reuse.duplicates import find_copies, find_duplicates
from optfw.storage.reuse.judging import Judge, Judged
from optfw.storage.reuse.provenance import Provenance, source_sentence
from optfw.storage.reuse.source import (
    Source,
    analysis_source,
    folder_source,
    result_source,
)
from optfw.storage.reuse.table import table_source
from optfw.storage.rows import Rows
from optfw.storage.same_model import LEFT_ALONE


@dataclass(frozen=True)
class Taken:
    """What a run starts with: its first rows, where they came from, and its record's `reused`."""

    rows: Rows
    provenance: Provenance
    record: dict[str, Any]
    noisy: tuple[str, ...]


def take(judge: Judge, sources: Sequence[Given]) -> Taken:
    """Read and judge the sources, and keep one row for each design, or all if it is noisy."""
    problem = judge.problem
    opened = [s for place, given in enumerate(sources, 1) for s in _open(problem, given, place)]
    judged = [judge(source) for source in opened]
    kept = [np.flatnonzero(part.selection.kept) for part in judged]
    parts = list(zip(judged, kept, strict=True))
    batch = Batch.join([part.batch.take(rows) for part, rows in parts])
    designs = {
        v.name: np.concatenate([part.designs[v.name][rows] for part, rows in parts])
        for v in problem.variables
    }
    noisy = sorted({name for part in judged for name in (*part.noisy, *part.source.noisy)})
    rounding = _coarsest(judged)
    compared = [name for name in problem.compiled.needed if name not in noisy]
    repeat, disputed = find_duplicates(designs, batch, compared if len(batch) else [], rounding)
    if problem.noisy:
        rows_there = np.concatenate([part.source.rows[rows] for part, rows in parts])
        repeat, disputed = find_copies(designs, batch, rows_there), np.zeros_like(disputed)
    start = 0
    for part, rows in parts:
        for mask, reason in (
            (disputed, "whose design appears twice, with results that disagree"),
            (repeat, "whose design is taken already"),
        ):
            marked = np.zeros(len(part.source), dtype=bool)
            marked[rows] = mask[start : start + len(rows)]
            part.selection.leave(marked, reason)
        start += len(rows)
    if disputed.any():
        warnings.warn(
            f"{int(disputed.sum()):,} rows are not reused: their designs appear twice, with "
            "results that disagree. Do all the sources come from the same model? If it is "
            "noisy, declare that with noisy, and every result is used.",
            stacklevel=2,
        )
    is_outside = np.isnan(batch.x).any(axis=1)
    inside, outside = (np.flatnonzero(~repeat & ~disputed & m) for m in (~is_outside, is_outside))
    order, beyond = np.concatenate([outside, inside]), batch.take(outside)
    provenance = Provenance(
        np.concatenate([part.source.runs[rows] for part, rows in parts])[order],
        np.concatenate([part.source.rows[rows] for part, rows in parts])[order],
        {name: column[outside] for name, column in designs.items()},
        replace(beyond, violation=beyond.violation + 1),  # the bounds count as one broken limit
    )
    timed = [source.seconds for source in opened if source.seconds is not None]
    record: dict[str, Any] = {
        "inside": len(inside),
        "outside": len(outside),
        "sources": [_source_record(part) for part in judged],
        "rounding": {name: list(error) for name, error in rounding.items()},
        "seconds_per_call": max(timed, default=None),
    }
    for entry in record["sources"]:
        if not entry["taken"] and not any("already" in reason for reason in entry["left"]):
            warnings.warn(f"From {entry['name']}: {source_sentence(entry)}", stacklevel=2)
    return Taken(Rows(np.arange(len(inside)), batch.take(inside)), provenance, record, tuple(noisy))


def refuse_new_sources(
    problem: Problem, sources: Sequence[Given], record: dict[str, Any], folder: Path
) -> None:
    """Refuse to go on with a stored run if a source is not one that it took its rows from.

    The run holds its own copy of the rows, so a source may since have been moved or deleted.
    """
    paths = recorded_paths(record)
    digests = {s["digest"] for s in record["reused"]["sources"]} if record["reused"] else set()
    for place, given in enumerate(sources, 1):
        path = path_of(given)
        if isinstance(given, Path) and not given.exists():
            known = given.name in [earlier.name for earlier in paths]
        else:
            try:
                known = {source.digest for source in _open(problem, given, place)} <= digests
            except InputError:
                if path not in paths:
                    raise
                known = False
        if not known and path in paths:
            warnings.warn(
                f"{path} has changed since this run took its rows. The run goes on with the rows "
                "that it took; to take the others, reuse both in a new folder",
                stacklevel=2,
            )
        elif not known:
            name = shown_path(path) if path else f"source {place} of reuse"
            reason = f"{folder} holds a run that began without {name}. {LEFT_ALONE}"
            reuse = reuse_argument(folder, sources, record) if path else ()
            hint = "" if path else " To take both, list them under reuse, with a new folder as out."
            raise StoredRunError(Conflict(reason + hint, reuse=reuse), folder)


def _open(problem: Problem, given: Any, place: int) -> list[Source]:
    if hasattr(given, "columns") or (isinstance(given, Path) and given.is_file()):
        return [table_source(problem, given, f"table {place}")]
    if not isinstance(given, Path):
        return [result_source(given)]
    if not given.exists() and given.suffix:
        raise InputError(f"reuse: there is no file or folder {shown_path(given)}")
    if not (given / RECORD).exists() and (journals := sorted((given / CALLS).glob("*.bin"))):
        return [analysis_source(file, given) for file in journals]
    return [folder_source(given)]


def _coarsest(judged: Sequence[Judged]) -> dict[str, tuple[float, float]]:
    rounding: dict[str, tuple[float, float]] = {}
    for part in judged:
        for name, (step, share) in part.rounding.items():
            before = rounding.get(name, (0.0, 0.0))
            rounding[name] = (max(step, before[0]), max(share, before[1]))
    return rounding


def _source_record(part: Judged) -> dict[str, Any]:
    source, kept = part.source, part.selection.kept
    return {
        "name": source.name,
        "path": source.path and os.fspath(source.path),
        "digest": source.digest,
        "rows": len(source),
        "taken": int(kept.sum()),
        "outside": int((kept & np.isnan(part.batch.x).any(axis=1)).sum()),
        "left": dict(part.selection.left),
        "notes": [*source.notes, *part.selection.notes],
    }
