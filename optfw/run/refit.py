"""A stored run whose model optfw made from data, and today makes otherwise from the same data.

Such a model is cheap, so the stored designs are predicted again. Old and new numbers never mix.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from optfw.evaluation.problem import Problem
from optfw.models.protocol import Inferred, as_model
from optfw.run.data import RunData
from optfw.run.settings import Settings, initial_digest, versions
from optfw.storage.description import fingerprint, identity, restore
from optfw.storage.earlier_fit import ROWS_IN, free_name, keep_copy, refit_sentences
from optfw.storage.folder import FolderWriter, read_snapshot
from optfw.storage.rows import Rows, Snapshot
from optfw.storage.same_model import study_changes

Record = dict[str, Any]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Refit:
    """A stored run as it is under today's fit."""

    record: Record
    snapshot: Snapshot


def continue_refitted(
    settings: Settings, now: Record, stored: Record, folder: FolderWriter, told: bool
) -> Record:
    """Bring the folder to today's fit if it needs that, and return its record.

    `now` is the record of a new run with these settings. With `told`, the user evaluates.
    """
    if not (refit := refitted(settings.problem, now["problem"], stored, folder.path, told)):
        return stored
    record = {**refit.record, "versions": now["versions"]}
    before = restore(stored["problem"])
    if stored["initial"] == initial_digest(before, settings.driver):
        record["initial"] = initial_digest(settings.problem, settings.driver)  # the best trials
    settings.continuing(record, now, folder.path)  # a refusal must leave the folder as it is
    if record.get("refitted") == stored.get("refitted"):  # no row changes
        folder.write_record(record)
        return record
    copy = record["refitted"][-1]["folder"]
    with folder.writing():
        keep_copy(folder.path, copy)
    # Until the last step, the record is the old one, and sends readers to the rows in the copy.
    waiting = {**stored, ROWS_IN: copy}
    folder.write_record(waiting)
    run = RunData(settings.problem, refit.snapshot, record, folder.path)
    folder.save(waiting, run.evaluations, run.front, run.rows)
    folder.write_record(run.record)
    warnings.warn(f"{folder.path}: {refit_sentences(run.record)[0]}", stacklevel=2)
    return run.record


def refitted(
    problem: Problem, now: Record, stored: Record, path: Path, told: bool = False
) -> Refit | None:
    """The run in `path` under `problem`, which `now` describes. Nothing is written.

    None if the run is right as it is, or if the user has changed the data or the study.
    """
    old = stored["problem"]
    if problem.model is None or stored.get("reused") or not _is_by_other_version(stored):
        return None
    if old["files"] != now["files"]:
        return None
    inferred = as_model(problem.model).inferred_since(old)
    if inferred is None or study_changes(_declared(old, inferred), _declared(now, inferred)):
        return None
    before = restore(old)
    snapshot, seconds = read_snapshot(path, stored, before)
    record = {k: v for k, v in stored.items() if k != ROWS_IN} | _identified(now)
    if told or not seconds:  # told results may be measurements, which no fit replaces
        same_study = len(snapshot.rows) and not study_changes(old, now)
        return Refit(record, snapshot) if same_study and old["model"] != now["model"] else None
    names, today = ([v["name"] for v in one["variables"]] for one in (old, now))
    x = snapshot.rows.batch.x
    if old["variables"] != now["variables"]:
        x = x[:0] if set(today) - set(names) else problem.space.encode(before.space.decode(x))
    rows = Rows.none(problem)
    if len(x):
        rows = Rows(snapshot.rows.numbers, problem.evaluator(x))
    if identity(old) == identity(now) and ROWS_IN not in stored and _agree(snapshot.rows, rows):
        return None
    # Designs that a grid dropped cannot be judged again, nor can those that lack a variable.
    again = not len(rows) or bool(snapshot.sifted.evaluations)
    again |= bool(stored.get("asynchronous")) and names != today
    entry = {
        "folder": stored.get(ROWS_IN) or free_name(path),
        "rows": 0 if again else len(rows),
        "dropped": [name for name in names if name not in today],
        "added": [name for name in today if name not in names],
    }
    record |= {"refitted": [*stored.get("refitted", []), entry], "notes": [], "optimality": None}
    record["seconds"] = {**stored["seconds"], "model": seconds}
    if again:
        record |= {"state": "running", "inherited": 0, "asynchronous": False}
        return Refit(record, Snapshot(Rows.none(problem)))
    return Refit(record, replace(snapshot, rows=rows))


def _identified(description: Record) -> Record:
    return {"problem": description, "fingerprint": fingerprint(description)}


def _is_by_other_version(stored: Record) -> bool:
    began_in_format_1 = stored["problem"]["model_inputs"] is None
    return bool(began_in_format_1 or stored["versions"] != versions())


def _declared(description: Mapping[str, Any], inferred: Inferred) -> Record:
    """A description without the parts that optfw inferred from the data."""
    constraints = description["constraints"].items()
    return {
        **description,
        "variables": [v for v in description["variables"] if v["name"] not in inferred.variables],
        "constraints": {k: text for k, text in constraints if k not in inferred.constraints},
    }


def _agree(stored: Rows, fresh: Rows) -> bool:
    """Whether every stored output, and every verdict, is what today's model gives."""
    old, new = stored.batch, fresh.batch
    return np.array_equal(old.feasible, new.feasible) and all(
        name in new.outputs
        and np.allclose(column, new.outputs[name], _ROUNDING, 1e-12, equal_nan=True)
        for name, column in old.outputs.items()
        if column.dtype.kind == "f"
    )
