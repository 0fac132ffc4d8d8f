"""Giving a loaded run the model of a study. The run's folder is only read."""

from pathlib import Path

from optfw.errors import InputError
from optfw.evaluation.backends import open_backend
from optfw.evaluation.problem import Problem
from optfw.run.result import Result
from optfw.storage.description import describe
from optfw.storage.refusals import Conflict, StoredRunError, shown_path
from optfw.storage.reuse.judging import check_run
from optfw.storage.same_model import (
    enforce,
    model_changes,
    study_changes,
    with_claim,
    with_noise,
)
from optfw.storage.wording import worded_as


def attach_model(
    result: Result,
    problem: Problem,
    folder: Path,
    study: str,
    same_model: bool,
    timeout: float | None,
) -> None:
    """Make `problem`, which comes from `study`, that of the result, or refuse it."""
    problem = worded_as(problem, result.record)
    record, now = result.record, describe(problem)
    changes = study_changes(record["problem"], now)
    edits = [] if same_model else model_changes(record["problem"], now, problem)
    place = folder.absolute()
    if changes or edits:
        reason = f"{study} is not the problem of {folder}: {'; '.join([*changes, *edits][:5])}."
        reuse = () if edits else (shown_path(place),)
        raise StoredRunError(Conflict(reason, not changes, study=study, reuse=reuse), place)
    if same_model:
        result.record = with_claim(record, now, record["counts"]["evaluations"])
    elif problem.model is not None:
        try:
            with open_backend(problem, None, None, timeout) as backend:
                check = check_run(problem, result.rows, record, result.provenance, backend)
        except InputError as error:  # such as a solver that is not on this machine
            reason = f"the results in {folder} cannot be checked against {study}: {error}."
            raise StoredRunError(Conflict(reason, only_model=True), None) from None
        enforce(check, folder, place, study)
        result.record = with_noise(record, check)
    result.problem = problem
