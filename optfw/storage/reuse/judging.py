"""One source's evaluations, tested against the model and judged afresh under a new study."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from optfw.evaluation.backends.serial import Backend, Serial
from optfw.evaluation.batch import Batch
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.prediction_errors import ERROR, INTERVAL
from optfw.evaluation.problem import Problem
from optfw.problem.elements import whole_names
from optfw.problem.space import Columns
from optfw.storage.model_check import ModelCheck, Rounding, check_model
from optfw.storage.refusals import Conflict, StoredRunError
from optfw.storage.reuse.matching import Matcher, Selection, changed_units, in_unit
from optfw.storage.reuse.provenance import Provenance
from optfw.storage.reuse.robust import worst_case
from optfw.storage.reuse.source import Source, is_missing
from optfw.storage.rows import Rows
from optfw.storage.same_model import enforce, model_changes, noise_seen


@dataclass(frozen=True)
class Judged:
    """All rows of a source under the new study. `selection` says which of them hold.

    The encoding in `batch.x` is NaN wherever a design lies outside the space.
    """

    source: Source
    designs: Columns
    batch: Batch
    selection: Selection
    rounding: Rounding
    noisy: tuple[str, ...] = ()


@dataclass(frozen=True)
class Judge:
    """Judges sources under one study.

    Attributes:
        now: the description of `problem`.
        backend: evaluates the check of the model; None if the user evaluates, as in AskTell.
        announce: say on stderr when the model is called.
    """

    problem: Problem
    now: dict[str, Any]
    same_model: bool
    backend: Backend | None
    announce: bool

    def __call__(self, source: Source) -> Judged:
        """The source under this study. One that was made by another model is refused."""
        self._compare_fingerprints(source)
        relabelled = changed_units(source, source.outputs | source.arrays, self.problem.units)
        judged, same_code = self._judged(source, ())
        if self.same_model:
            if same_code and relabelled:
                # Only a call can tell whether the model returns quantities or plain numbers.
                outputs, arrays = (
                    {k: column for k, column in columns.items() if k not in relabelled}
                    for columns in (source.outputs, source.arrays)
                )
                judged = self._judged(replace(source, outputs=outputs, arrays=arrays), ())[0]
                judged.selection.notes.append(
                    f"The unit of {', '.join(relabelled)} has changed. Without the check of the "
                    "model, it is not known whether the stored numbers change with it."
                )
            judged.selection.notes.append("With same_model, it was not checked against the model.")
            return judged
        check = self._check(judged)
        differing = whole_names(name for name, *_ in check.changed)
        if same_code and (plain := [name for name in differing if name in relabelled]):
            judged = self._judged(source, plain)[0]
            check = self._check(judged)
        if check.failure and self.backend is None:  # the user may well evaluate elsewhere
            message = f"{source.name}: its results are not checked, as the model fails here"
            warnings.warn(f"{message}: {check.failure}", stacklevel=2)
            check = ModelCheck()
        enforce(check, Path(source.name), None)
        if check.row is None and self.problem.compiled.needed and judged.selection.kept.any():
            judged.selection.notes.append("It could not be checked against the model.")
        return replace(judged, noisy=check.noisy)

    def _compare_fingerprints(self, source: Source) -> None:
        old = source.description
        if self.same_model or not old or not old["model"] or self.problem.model is None:
            return
        if edits := model_changes(old, self.now, self.problem):
            reason = (
                f"{source.name} holds results of another model, so they cannot be reused: "
                f"{'; '.join(edits[:5])}. Leave it out of reuse, or undo that change."
            )
            raise StoredRunError(Conflict(reason, only_model=True), None)

    def _judged(self, source: Source, unconverted: Collection[str]) -> tuple[Judged, bool]:
        problem, count = self.problem, len(source)
        matcher = Matcher(problem, self.now, source, self.same_model)
        designs, selection = matcher.designs(), matcher.selection
        x = problem.space.encode(designs)
        inside = ~np.isnan(x).any(axis=1)
        exact = problem.space.decode(np.where(inside[:, None], x, problem.space.lower))
        designs = {
            name: column if inside.all() else np.where(inside, column, designs[name])
            for name, column in exact.items()
        }
        outputs, arrays = (
            {
                name: column
                if name in unconverted
                else in_unit(source, name, column, problem.units)
                for name, column in columns.items()
                if self._is_output(name)
            }
            for columns in (source.outputs, source.arrays)
        )
        errors = source.errors if problem.compiled.needed or problem.model is not None else {}
        told = ModelOutputs(outputs, dict(errors), arrays=arrays)
        self._leave_incomplete(source, designs, told, selection)
        absent = [name for name in problem.compiled.needed if name not in outputs | arrays]
        outputs |= {name: np.full(count, np.nan) for name in absent}
        batch = problem.evaluator.judge(designs, x, told)
        if problem.robust:
            batch = worst_case(problem, source, designs, batch, selection)
        rounding = _converted_rounding(source, problem.units)
        batch = replace(batch, crashed=frozenset())
        return Judged(source, designs, batch, selection, rounding), matcher.same_code

    def _is_output(self, name: str) -> bool:
        problem = self.problem
        if name.startswith((ERROR, INTERVAL)):
            return name.partition(".")[2] in problem.predicted
        if problem.returns is not None or problem.model is None:
            return name in (problem.returns or ()) or name in problem.compiled.needed
        inputs = {*problem.parameters, *problem.arrays, *(v.name for v in problem.variables)}
        return name not in inputs and name not in problem.outputs

    def _leave_incomplete(
        self, source: Source, designs: Columns, told: ModelOutputs, selection: Selection
    ) -> None:
        """Leave the rows that lack something which this study reads of the model."""
        problem, count = self.problem, len(source)
        if problem.model is None and problem.has_model:
            return
        settled = np.zeros(count, dtype=bool)  # failed, or ruled out on its inputs here as well
        settled[list(source.errors)] = True
        if not problem.vectorized:
            ruled_out = ~problem.compiled.admissible_values(designs, count)
            columns = (*told.outputs.values(), *told.arrays.values())
            empty = np.all([is_missing(column) for column in columns], axis=0)
            settled |= ruled_out & empty
        selection.leave(source.screened & ~settled, "that never reached the model")
        for name in problem.compiled.needed:
            held = [columns[name] for columns in (told.outputs, told.arrays) if name in columns]
            unknown = np.all([is_missing(column) for column in held], axis=0)
            unknown &= not held or name not in source.complete
            if name in told.arrays:  # text stands where an array was too large to keep
                unknown |= np.array([isinstance(c, str) for c in told.arrays[name]], dtype=bool)
            selection.leave(unknown & ~settled, f"without the output {name}")

    def _check(self, judged: Judged) -> ModelCheck:
        """Evaluate one of the rows again: one inside the space, where there is a choice."""
        problem, source, batch = self.problem, judged.source, judged.batch
        usable = judged.selection.kept & ~batch.failed & ~source.screened
        inside = usable & ~np.isnan(batch.x).any(axis=1)
        places = np.flatnonzero(inside if inside.any() else usable)
        chosen = batch.take(places)
        return check_model(
            problem,
            Rows(source.rows[places], replace(chosen, x=np.fmax(chosen.x, problem.space.lower))),
            self.backend or Serial(problem),
            noisy=source.noisy,
            announce=self.announce,
            designs={name: column[places] for name, column in judged.designs.items()},
            rounding=judged.rounding,
            source=source.name,
        )


def check_run(
    problem: Problem,
    rows: Rows,
    record: Mapping[str, Any],
    provenance: Provenance | None,
    backend: Backend,
    announce: bool = True,
) -> ModelCheck:
    """The check of a stored run: by a row of its own if it has one, else by a reused one."""
    noisy, own = noise_seen(record), rows.between(provenance.inside if provenance else 0, np.inf)
    check = check_model(problem, own, backend, noisy=noisy, announce=announce)
    if check.row is not None or provenance is None:
        return check
    return check_model(
        problem,
        rows,
        backend,
        noisy=noisy,
        announce=announce,
        designs=problem.space.decode(rows.batch.x),
        rounding=record["reused"]["rounding"],
    )


def _converted_rounding(source: Source, units: Mapping[str, str]) -> Rounding:
    rounding = {}
    for name, (step, share) in source.rounding.items():
        low, high = in_unit(source, name, np.array([0.0, step]), units)
        rounding[name] = (abs(float(high - low)), share)
    return rounding
