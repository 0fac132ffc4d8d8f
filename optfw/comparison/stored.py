"""Runs that exist already, and the folder that holds a whole comparison."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from optfw.comparison.compared_run import ComparedRun, driver_labels, repeated
from optfw.errors import InputError, StorageError, located
from optfw.files import patiently
from optfw.run.result import Result, load
from optfw.storage.folder import RECORD
from optfw.storage.refusals import Conflict, StoredRunError
from optfw.storage.same_model import fingerprints, model_changes, study_changes

_MANIFEST = "comparison.json"
_FORMAT_VERSION = 1


def is_comparison(source: Any) -> bool:
    """Whether this is the folder of a comparison."""
    return (
        isinstance(source, str | os.PathLike) and (Path(source).expanduser() / _MANIFEST).is_file()
    )


def stored_runs(
    sources: Sequence[Any], budget: int | None, same_model: bool
) -> tuple[list[ComparedRun], int]:
    """Runs of one problem from Results or run folders, cut to the budget that they all had."""
    results = [_result(source) for source in sources]
    names = [str(r.folder or f"run {position}") for position, r in enumerate(results, start=1)]
    first = results[0].record
    for name, result in zip(names, results, strict=True):
        if set(fingerprints(result.record)) & set(fingerprints(first)):
            continue
        before, now = first["problem"], result.record["problem"]
        changes = study_changes(before, now)
        edits = [] if same_model else model_changes(before, now)
        if changes or edits:
            listed = "; ".join([*changes, *edits][:5])
            if now["name"] != before["name"]:
                listed = f"{before['name']!r} and {now['name']!r}"
            reason = (
                f"{names[0]} and {name} are runs of different problems, so they cannot be "
                f"compared: {listed}"
            )
            raise StoredRunError(Conflict(reason, only_model=not changes), None)
    labels = driver_labels([result.record["driver"] for result in results])
    keys = [(label, r.record["seed"]) for label, r in zip(labels, results, strict=True)]
    if twice := repeated(keys):
        both = [name for name, key in zip(names, keys, strict=True) if key == twice]
        raise InputError(
            f"{both[0]} and {both[1]} are both {twice[0]} with seed {twice[1]}, so they are not "
            "independent runs; leave one out"
        )
    allowed = [_allowed(result.record) for result in results]
    least = min(allowed)
    if least < (budget or 1):
        raise InputError(
            f"{names[allowed.index(least)]} had only {least:,} evaluations"
            + (f", fewer than the budget of {budget:,}" if budget else "")
        )
    runs = []
    for name, label, result in zip(names, labels, results, strict=True):
        with located(name):
            runs.append(ComparedRun.of(first["problem"]["name"], label, result, budget or least))
    return runs, budget or least


def write_manifest(
    folder: Path, runs: Sequence[ComparedRun], budget: int, references: dict[str, np.ndarray]
) -> None:
    """Record which runs make up a comparison, so that it opens again without any model."""
    entries = [
        {
            "problem": run.problem,
            "driver": run.driver,
            "folder": _seen_from(folder, run.folder or Path()),
            "fingerprint": run.record["fingerprint"],
        }
        for run in runs
    ]
    known = {label: front.tolist() for label, front in references.items()}
    content = {
        "format_version": _FORMAT_VERSION,
        "budget": budget,
        "runs": entries,
        "reference": known,
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f"{_MANIFEST}.partial"
        partial.write_text(json.dumps(content, indent=1), encoding="utf-8")
        patiently(lambda: partial.replace(folder / _MANIFEST))
    except OSError as error:
        raise StorageError(f"cannot write to {folder}: {error.strerror}") from None


def read_manifest(folder: Path) -> tuple[list[ComparedRun], int, dict[str, np.ndarray]]:
    """The runs, budget and reference fronts of a stored comparison."""
    file = folder / _MANIFEST
    try:
        content = json.loads(file.read_bytes())
        if content["format_version"] > _FORMAT_VERSION:
            raise ValueError("it was written by a newer optfw")
        budget = int(content["budget"])
        references = {k: np.array(front, dtype=float) for k, front in content["reference"].items()}
        entries = [
            (run["problem"], run["driver"], folder / run["folder"], run["fingerprint"])
            for run in content["runs"]
        ]
        if not entries:
            raise ValueError("it lists no run")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"cannot read {file}: {error}") from None
    runs = []
    for problem, driver, place, fingerprint in entries:
        result = load(place)
        if fingerprint not in fingerprints(result.record):
            raise InputError(f"{place} now holds a run of another problem than {file} records")
        runs.append(ComparedRun.of(problem, driver, result, budget))
    return runs, budget, references


def _seen_from(folder: Path, run: Path) -> str:
    try:
        return Path(os.path.relpath(run, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return run.absolute().as_posix()


def _result(source: Any) -> Result:
    if isinstance(source, Result):
        return source
    if not isinstance(source, str | os.PathLike) or not Path(source).expanduser().is_dir():
        raise InputError(
            f"{source!s} is neither a Result nor a run folder; to run a problem, name the drivers"
        )
    if is_comparison(source) and not (Path(source) / RECORD).exists():
        raise InputError(f"{source} is a whole comparison, which can only be opened alone")
    return load(source)


def _allowed(record: dict[str, Any]) -> int:
    """The evaluations that a run could have spent. One that ended early by choice had them all."""
    counts = record["counts"]
    spent = counts["evaluations"] * counts["model_calls_per_design"]
    had_all = record["state"] == "finished" and not record.get("stopped_by")
    return record["budget"] if had_all and record["budget"] else spent
