"""Giving a loaded run the model of a study. The run's folder is only read."""

import warnings
from pathlib import Path

from optfw.errors import InputError
from optfw.evaluation.backends import open_backend
from optfw.evaluation.problem import Problem
from optfw.run.refit import Refit, refitted
from optfw.run.result import Result
from optfw.shell import command_line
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
) -> Result:
    """The result with `problem`, which comes from `study`; an error if that is another one."""
    problem = worded_as(problem, result.record)
    record, now = result.record, describe(problem)
    if refit := refitted(problem, now, record, folder):
        command = command_line("optfw", "run", study, "--out", str(folder))
        return _under_todays_fit(result, problem, refit, command)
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
    return result


def _under_todays_fit(result: Result, problem: Problem, refit: Refit, command: str) -> Result:
    record = dict(refit.record)
    cause = "The stored run was made with the fit of an earlier optfw"
    if not len(refit.snapshot.rows):
        raise InputError(f"{cause}, and its rows do not suffice for today's. First run: {command}")
    if record.get("refitted") != result.record.get("refitted"):
        note = f"{cause}. Its designs are predicted again here, and the folder is not changed."
        warnings.warn(f"{note} To store them: {command}", stacklevel=2)
        record |= {"refitted": result.record.get("refitted"), "notes": [note]}
    return Result(problem, refit.snapshot, record, result.folder)
