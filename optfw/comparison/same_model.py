"""Before a comparison goes on: do its stored runs fit, and is each problem's model the same?"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from optfw.comparison.compared_run import ComparedRun
from optfw.errors import InputError
from optfw.evaluation.backends import open_backend
from optfw.run.refit import refitted
from optfw.run.result import load
from optfw.run.settings import Settings
from optfw.storage.description import describe
from optfw.storage.folder import RECORD, read_record
from optfw.storage.model_check import ModelCheck, check_model
from optfw.storage.refusals import Conflict, StoredRunError
from optfw.storage.same_model import enforce, model_changes, noise_seen, study_changes


def check_stored_runs(
    plans: Mapping[Path, Settings], folder: Path, out: Path, in_worker: bool
) -> ModelCheck:
    """Refuse what would be refused later, and check the model once for all runs of a problem.

    Args:
        plans: the runs of one problem that the comparison asks for, by their folders.
        folder: holds that problem's runs, also those of drivers that are not asked for now.
        out: the comparison's folder.
        in_worker: call the model in a process of its own, as the runs will.
    """
    first = next(iter(plans.values()))
    records = {}
    for file in sorted(folder.glob(f"*/*/{RECORD}")):
        with suppress(InputError):  # a damaged run is refused if its turn comes
            records[file.parent] = read_record(file.parent)
    records = {place: record for place, record in records.items() if record["state"] != "stopped"}
    if not records:
        return ModelCheck()
    now = describe(first.problem)
    # A run of an earlier fit is predicted again when its turn comes, and stands for no other.
    records = {p: r for p, r in records.items() if not refitted(first.problem, now, r, p)}
    for place, plan in plans.items():
        if place in records:
            try:
                plan.continuing(records[place], plan.record(now), place)
            except StoredRunError as error:
                if len(load(place).evaluations):
                    conflict = Conflict(error.conflict.reason, error.conflict.only_model)
                    raise StoredRunError(conflict, out) from None
    if first.same_model:
        return ModelCheck()
    # The oldest run stands for all: each later one was made only after a check against it.
    for place in sorted(records, key=lambda place: records[place]["started"]):
        stored = records[place]["problem"]
        if study_changes(stored, now) or model_changes(stored, now, first.problem):
            continue
        rows, noisy = load(place).rows, noise_seen(records[place])
        with open_backend(first.problem, 1 if in_worker else None, None, None) as backend:
            check = check_model(first.problem, rows, backend, noisy=noisy)
        if check.row is not None:
            enforce(check, place, out)
            return check
    return ModelCheck()


def model_cautions(runs: Sequence[ComparedRun]) -> list[str]:
    """A sentence for each problem whose runs rest on `same_model`, or showed noise."""
    cautions = []
    for label in dict.fromkeys(run.problem for run in runs):
        records = [run.record for run in runs if run.problem == label]
        if any("same_model" in record for record in records):
            cautions.append(f"With same_model, stored results of {label} were used unchecked.")
        elif len({record["fingerprint"] for record in records}) > 1:
            cautions.append(f"The runs of {label} have different fingerprints of their model.")
        if noisy := sorted({name for record in records for name in noise_seen(record)}):
            cautions.append(f"The model of {label} is noisy in {', '.join(noisy)}.")
    return cautions
