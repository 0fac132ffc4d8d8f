"""The argument `reuse`: its sources opened, judged and joined into the first rows of a run."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.storage.call_journal import CALLS
from optfw.storage.folder import RECORD
from optfw.storage.refusals import Conflict, StoredRunError, shown_path
from optfw.storage.reuse.duplicates import find_duplicates
from optfw.storage.reuse.judging import Judge, Judged
from optfw.storage.reuse.provenance import Provenance, source_sentence
from optfw.storage.reuse.source import (
    Source,
    StoredRun,
    analysis_source,
    folder_source,
    result_source,
)
from optfw.storage.reuse.table import table_source
from optfw.storage.rows import Rows
from optfw.storage.same_model import LEFT_ALONE

if TYPE_CHECKING:
    import pandas as pd

Given: TypeAlias = "Path | StoredRun | pd.DataFrame"
Reuse: TypeAlias = (
    "str | os.PathLike[str] | Given | Sequence[str | os.PathLike[str] | Given] | None"
)


@dataclass(frozen=True)
class Taken:
    """What a run starts with: its first rows, where they came from, and its record's `reused`."""

    rows: Rows
    provenance: Provenance
    record: dict[str, Any]
    noisy: tuple[str, ...]


def check_reuse(reuse: Reuse) -> tuple[Given, ...]:
    """The sources that the user named. None is opened yet, as a resumed run may not need them."""
    if reuse is None:
        return ()
    sources: list[Any] = []
    for given in reuse if isinstance(reuse, list | tuple) else [reuse]:
        if isinstance(given, str | os.PathLike) and os.fspath(given):
            sources.append(Path(given).expanduser().absolute())
        elif hasattr(given, "columns") or hasattr(given, "provenance"):
            sources.append(given)
        else:
            raise InputError(
                "reuse takes a Result, a run folder, a table of designs with their outputs, or a "
                f"list of those, not {repr(given)[:60]}"
            )
    return tuple(sources)


def refuse_own_folder(sources: Iterable[Given], out: Path) -> None:
    """A run cannot go into a folder that it reuses, as that one is only read."""
    for given in sources:
        path = _path_of(given)
        if path and os.path.realpath(path) == os.path.realpath(out):
            reason = f"{out} is to be reused, so the new run cannot go there too. {LEFT_ALONE}"
            raise StoredRunError(Conflict(reason), out)


def take(judge: Judge, sources: Sequence[Given]) -> Taken:
    """Read and judge the sources, and keep one row for each design."""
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
    start = 0
    for part, rows in parts:
        for mask, reason in (
            (disputed, "whose design stands twice, with results that disagree"),
            (repeat, "whose design is taken already"),
        ):
            marked = np.zeros(len(part.source), dtype=bool)
            marked[rows] = mask[start : start + len(rows)]
            part.selection.leave(marked, reason)
        start += len(rows)
    if disputed.any():
        warnings.warn(
            f"{int(disputed.sum()):,} rows are not reused: their designs stand twice, with "
            "results that disagree. Do all the sources come from the same model?",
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
    record = {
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


def new_sources(problem: Problem, sources: Sequence[Given], record: dict[str, Any]) -> list[Given]:
    """Those of the sources that a stored run did not take its rows from.

    The run holds its own copy of the rows, so a source may since have been moved or deleted.
    """
    recorded = record["reused"]["sources"] if record.get("reused") else []
    paths = [Path(entry["path"]) for entry in recorded if entry["path"]]
    unknown = []
    for place, given in enumerate(sources, 1):
        path = _path_of(given)
        if isinstance(given, Path) and not given.exists():
            if given.name not in [known.name for known in paths]:
                unknown.append(given)
        elif {s.digest for s in _open(problem, given, place)} <= {e["digest"] for e in recorded}:
            continue
        elif path in paths:
            warnings.warn(
                f"{path} has changed since this run took its rows. The run goes on with the rows "
                "that it took; to take the others, reuse both in a new folder",
                stacklevel=2,
            )
        else:
            unknown.append(given)
    return unknown


def reuse_argument(folder: Path, others: Iterable[Given]) -> tuple[str, ...]:
    """The value of `reuse` that takes a folder and those of the other sources that have a path."""
    return tuple(shown_path(path) for path in [folder, *map(_path_of, others)] if path)


def _path_of(given: Given) -> Path | None:
    if isinstance(given, Path):
        return given
    return None if hasattr(given, "columns") else given.folder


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
