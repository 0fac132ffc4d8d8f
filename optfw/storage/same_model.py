"""The two tests that stored results pass before they are used: fingerprint, then model check.

`same_model=True` skips both. That, and any noise that the check saw, goes into the run's record.
"""

import json
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.models.fingerprint import model_fingerprint
from optfw.models.libraries import is_in_site_folder
from optfw.storage.description import differences, fingerprint, identity
from optfw.storage.earlier_fit import refit_sentences
from optfw.storage.model_check import ModelCheck, Value
from optfw.storage.refusals import Conflict, StoredRunError

Record = dict[str, Any]

LEFT_ALONE = "The folder was left as it is."
_MOST_LISTED = 5


def check_flag(same_model: object) -> bool:
    """Refuse anything but a truth value: the text "false" would skip both tests."""
    if same_model not in (True, False):
        raise InputError(f"same_model must be True or False, not {same_model!r}")
    return bool(same_model)


def with_model_of(stored: Record, now: Record) -> Record:
    """A stored description with the digests of today's code and files in place of its own."""
    functions = {
        name: value
        for name, value in now["parameters"].items()
        if all(str(v).startswith("<function ") for v in (value, stored["parameters"].get(name)))
    }
    files = {name: now["files"][name] for name in stored["files"] if name in now["files"]}
    return {
        **stored,
        "model": now["model"],
        "files": stored["files"] | files,
        "parameters": stored["parameters"] | functions | {k: now["parameters"][k] for k in files},
    }


def model_changes(stored: Record, now: Record, problem: Problem | None = None) -> list[str]:
    """What differs in the model's code and files between two descriptions, a phrase each.

    `problem` is the one that `now` describes. With it, a fingerprint that an earlier release made
    of the same model is no difference.
    """
    updated = with_model_of(stored, now)
    differs = problem is not None and stored["model"] != now["model"]
    if problem and differs and stored["model"] in _earlier_fingerprints(problem):
        updated["model"] = stored["model"]
    return differences(identity(stored), identity(updated))


def study_changes(stored: Record, now: Record) -> list[str]:
    """What differs between two descriptions apart from the model's code and files."""
    return differences(identity(with_model_of(stored, now)), identity(now))


def _earlier_fingerprints(problem: Problem) -> list[dict[str, str]]:
    return [model_fingerprint(problem.model, is_in_site_folder)]


def enforce(check: ModelCheck, folder: Path, out: Path | None, study: str | None = None) -> None:
    """Refuse a changed model, and warn of noise. `out` and `study` are for the ways forward."""
    if check.failure:
        reason = (
            f"{folder} holds results that the model no longer gives. Row {check.row} had worked, "
            f"and now failed twice: {check.failure}\n{LEFT_ALONE} If the cause lies outside the "
            "model, such as a licence or a timeout, correct it and run the same command again."
        )
        raise StoredRunError(Conflict(reason, only_model=True, study=study), out)
    if check.changed:
        values = "; ".join(_change(*change) for change in check.changed[:_MOST_LISTED])
        reason = (
            f"{folder} holds results of a model that has changed. Row {check.row} was evaluated "
            f"again: {values}. Look for a change in the data, files or settings that the model "
            f"reads. {LEFT_ALONE}"
        )
        raise StoredRunError(Conflict(reason, only_model=True, study=study), out)
    if check.noisy:
        warnings.warn(f"{folder}: {_noise(check.noisy)}", stacklevel=2)


def with_difference(record: Record, check: ModelCheck, folder: Path) -> Record:
    """The record of a run whose results the user tells, and which the model does not give."""
    values = "; ".join(
        f"{name} was told as {_text(told)}, and the model gives {_text(fresh)}"
        for name, told, fresh in check.changed[:_MOST_LISTED]
    )
    text = (
        f"The stored results differ from the problem's model. In row {check.row}, {values}. That "
        "is as expected if the results come from somewhere else, such as a rig. If they came from "
        "this model, it has changed, and the run mixes old and new numbers."
    )
    warnings.warn(f"{folder}: {text}", stacklevel=2)
    return {**record, "model_differs": text}


def with_claim(record: Record, now: Record, evaluations: int) -> Record:
    """The record after `same_model=True`. It takes today's fingerprint, so once is enough."""
    claims = record.get("same_model", [])
    changes = model_changes(record["problem"], now)
    if claims and not changes and claims[-1]["evaluations"] == evaluations:
        return record
    claim = {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "evaluations": evaluations,
        "changes": changes,
        "fingerprint": record["fingerprint"],
    }
    problem = with_model_of(record["problem"], now)
    claimed = {"problem": problem, "fingerprint": fingerprint(problem)}
    return {**record, **claimed, "same_model": [*claims, claim]}


def with_noise(record: Record, check: ModelCheck) -> Record:
    """The record with the outputs in which the check saw noise."""
    noisy = sorted({*noise_seen(record), *check.noisy})
    return {**record, "noise_seen": noisy} if noisy else record


def noise_seen(record: Mapping[str, Any]) -> list[str]:
    """The outputs in which any check of this run has seen noise."""
    return list(record.get("noise_seen", []))


def fingerprints(record: Mapping[str, Any]) -> list[str]:
    """A run's fingerprint, and those that it had before `same_model` replaced them."""
    return [record["fingerprint"], *(c["fingerprint"] for c in record.get("same_model", []))]


def model_cautions(record: Mapping[str, Any]) -> list[str]:
    """What a reader of the run should know about its model, for the summary and the report."""
    cautions = refit_sentences(record)
    if claims := record.get("same_model"):
        changes = list(dict.fromkeys(change for claim in claims for change in claim["changes"]))
        cautions.append(
            f"With same_model, the user stated on {claims[-1]['time'][:10]} that the model still "
            f"gives the {claims[-1]['evaluations']:,} results stored by then. This was not checked."
            + (f" What differed: {'; '.join(changes[:_MOST_LISTED])}." if changes else "")
        )
    if difference := record.get("model_differs"):
        cautions.append(difference)
    if noisy := noise_seen(record):
        cautions.append(_noise(noisy))
    return cautions


def _noise(outputs: list[str] | tuple[str, ...]) -> str:
    return (
        f"The model is noisy: one design gave different values of {', '.join(outputs)}. The stored "
        "results are used, but a change of the model could hide in that noise, and the front "
        f"favours lucky results. Declare noisy = {json.dumps([*outputs])} in the problem."
    )


def _change(name: str, stored: Value, fresh: Value) -> str:
    return f"{name} was {_text(stored)}, now {_text(fresh)}"


def _text(value: Value) -> str:
    if value is None:
        return "missing"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)
