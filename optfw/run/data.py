"""What a run found, as tables."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, check_known
from optfw.evaluation.prediction_errors import with_errors
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import to_frame
from optfw.numerics.dominance import front_rows
from optfw.run.noise.estimates import REPEATS, STANDARD_ERROR, Estimates
from optfw.run.noise.notes import noise_record
from optfw.run.summary import summarize
from optfw.storage.description import restore_registered
from optfw.storage.reuse.provenance import Provenance
from optfw.storage.reuse.source import seconds_per_call
from optfw.storage.rows import LEAST_VIOLATING, Rows, Snapshot, Tally

if TYPE_CHECKING:
    import pandas as pd

_EXPENSIVE = 0.1  # seconds for a design


def baseline_place(problem: Problem, rows: Rows, name: str) -> int | None:
    """The position of a baseline among these rows, or None if the run did not evaluate it."""
    columns = {key: [value] for key, value in problem.baselines[name].items()}
    same = np.flatnonzero((rows.batch.x == problem.space.encode(columns)).all(axis=1))
    return int(same[0]) if len(same) and problem.space.contains(columns)[0] else None


class RunData:
    """The tables and the record of a run: all that decisions and reports read of a `Result`."""

    def __init__(
        self,
        problem: Problem,
        snapshot: Snapshot,
        record: dict[str, Any],
        folder: Path | None,
        provenance: Provenance | None = None,
    ) -> None:
        self.provenance = provenance
        self._problem = problem
        self.rows = snapshot.rows
        self.folder = folder
        self.noise = Estimates(problem, self.rows.batch) if problem.noisy else None
        # One row a design. For a noisy model, it holds the estimated means.
        self.design_rows = self.rows
        if self.noise:
            self.design_rows = Rows(self.rows.numbers[self.noise.places], self.noise.batch)
        batch = self.design_rows.batch
        on_front = self.noise.front if self.noise else front_rows(batch.objectives, batch.feasible)
        self._on_front = on_front[np.lexsort(batch.objectives[on_front].T[::-1])]
        tally = snapshot.tally(problem)
        if provenance:
            tally += Tally(len(provenance.outside), failed=len(provenance.outside.errors))
        counts = asdict(tally) | {
            "front": len(on_front),
            "model_calls_per_design": problem.compiled.calls_per_design,
        }
        self.record = {**record, "counts": counts, "sifted": asdict(snapshot.sifted)}
        if self.noise:
            self.record["noise"] = noise_record(problem, self.noise)

    @cached_property
    def problem(self) -> Problem:
        """The problem. After `load` it has its model only if that is registered and unchanged."""
        if self._problem.model is not None or not self.record["problem"]["model"]:
            return self._problem
        return restore_registered(self.record["problem"]) or self._problem

    @property
    def has_model(self) -> bool:
        """Whether `problem` can evaluate designs."""
        stored_without_code = self.problem.model is None and self.record["problem"]["model"]
        return self.problem.has_model and not stored_without_code

    @cached_property
    def evaluations(self) -> "pd.DataFrame":
        """One row for each evaluation, in order. Reused rows outside the space are below 0."""
        if self.provenance:
            return self.provenance.table(self._problem, self.rows, with_outside=True)
        return self._table(self.rows)

    @cached_property
    def estimates(self) -> "pd.DataFrame":
        """One row for each design of a noisy run, with the columns of `front`.

        A design is `feasible` here only if that is confirmed. Without noise, it is `evaluations`.
        """
        return self._designs(np.arange(len(self.design_rows))) if self.noise else self.evaluations

    @cached_property
    def unconfirmed(self) -> "pd.DataFrame":
        """The designs that lack only the confirmation to be on a noisy run's front."""
        return self._designs(self.noise.unconfirmed if self.noise else np.arange(0))

    @cached_property
    def seconds_per_evaluation(self) -> float | None:
        """What the model takes for a design; None if it was never timed, as in AskTell."""
        if self._problem.model is None and not self.record["problem"]["model"]:
            return 0.0
        own = self.rows.between(self.provenance.inside if self.provenance else 0, np.inf)
        return seconds_per_call(self.record, own.batch)

    @property
    def is_expensive(self) -> bool:
        """Whether the model is too slow to be started unasked, or may be."""
        seconds = self.seconds_per_evaluation
        return seconds is None or seconds >= _EXPENSIVE

    @cached_property
    def front(self) -> "pd.DataFrame":
        """The feasible, non-dominated designs, the best in the first objective first.

        Where outputs are predictions, a column `prediction_error.<output>` gives each row's error.
        Noisy outputs are estimated means, with `standard_error.<output>` and `noise.repeats`.
        """
        return with_errors(self._problem, self._designs(self._on_front))

    @cached_property
    def least_violating(self) -> "pd.DataFrame":
        """The few infeasible designs that come closest to meeting the constraints."""
        violation = self.design_rows.batch.violation
        broken = np.flatnonzero((violation > 0) & np.isfinite(violation))
        closest = broken[np.argsort(violation[broken], kind="stable")[:LEAST_VIOLATING]]
        return self._designs(closest)

    @cached_property
    def baselines(self) -> "pd.DataFrame":
        """The problem's baselines, by name.

        One that the run did not evaluate is evaluated now, if the model is at hand and is not
        expensive; otherwise it is left out.
        """
        import pandas as pd

        problem, found = self._problem, {}
        for name, design in problem.baselines.items():
            if (place := baseline_place(problem, self.design_rows, name)) is not None:
                found[name] = self._designs(np.array([place]), confirmed=False)
            elif not self.is_expensive and self.has_model:
                found[name] = self.problem.evaluate([design])
                if self.noise:  # one result, with the error that the run's results have
                    found[name] = found[name].assign(**self._one_result(found[name]))
        table = pd.concat(found.values()) if found else self._table(self.rows.between(0, 0))
        return with_errors(problem, table).set_axis(pd.Index(list(found), name="baseline"))

    def array(self, name: str, row: "int | str | pd.Series[Any]") -> np.ndarray:
        """An array output of one evaluation, as it was stored. The model is not called.

        Args:
            name: an output of the model, a formula that gives an array, or an array variable.
            row: the evaluation's number, which is the index of the tables. It may also be a row
                of such a table, or the name of a baseline that the run evaluated.

        >>> import optfw as of
        >>> rope = of.Problem("rope", lambda sag: {"shape": [0, -sag, 0]},
        ...                   variables=[of.Real("sag", 1, 3)], minimize="sag")
        >>> of.optimize(rope, "sobol", budget=4, initial={"sag": 2}).array("shape", 0).tolist()
        [0.0, -2.0, 0.0]
        """
        rows, place = self._place(row)
        batch = rows.batch
        if name in self._problem.arrays:
            design = self.evaluations.loc[rows.numbers[place]]
            return np.array(self._problem.design(design)[name])
        check_known("array output", [name], [*batch.arrays, *batch.outputs])
        cell = batch.arrays[name][place] if name in batch.arrays else None
        if isinstance(cell, np.ndarray):
            return cell.copy()
        number = batch.outputs[name][place : place + 1] if name in batch.outputs else None
        if (
            cell is None
            and number is not None
            and number.dtype != object
            and np.isfinite(number[0])
        ):
            return number.astype(float)  # an array of one element is kept as a number
        why = cell or batch.errors.get(place) or "the model gave none, or an older optfw stored it"
        raise InputError(f"evaluation {rows.numbers[place]} has no array {name!r}: {why}")

    def _place(self, row: Any) -> tuple[Rows, int]:
        number = getattr(row, "name", row)
        if isinstance(number, str):
            check_known("baseline", [number], self._problem.baselines)
            if (place := baseline_place(self._problem, self.rows, number)) is None:
                raise InputError(f"the run did not evaluate the baseline {number!r}")
            return self.rows, place
        whole = isinstance(number, int | np.integer) and not isinstance(number, bool)
        rows = (
            self.provenance.outside_rows if whole and number < 0 and self.provenance else self.rows
        )
        if not whole or number not in rows.numbers:
            raise InputError(f"the run has no evaluation {number!r}; take a table's index")
        return rows, int(np.flatnonzero(rows.numbers == number)[0])

    def summary(self) -> str:
        """The outcome in a few plain sentences.

        >>> import optfw as of
        >>> result = of.optimize("spring", "sobol", budget=20)
        >>> "20 evaluations" in result.summary()
        True
        """
        return summarize(self._problem, self.rows.batch, self.record, self.design_rows.batch)

    def _designs(self, places: np.ndarray, confirmed: bool = True) -> "pd.DataFrame":
        """The table of some designs. With `confirmed`, only those that are count as feasible."""
        table = self._table(self.design_rows.take(places))
        if not self.noise:
            return table
        added = {STANDARD_ERROR + name: error for name, error in self.noise.errors(places).items()}
        added[REPEATS] = self.noise.results[places]
        if confirmed:
            added["feasible"] = self.noise.confirmed[places]
        return table.assign(**added)

    def _one_result(self, row: "pd.DataFrame") -> dict[str, float]:
        sizes = self.record["noise"]["deviation"].items()
        return {STANDARD_ERROR + name: size for name, size in sizes if name in row} | {REPEATS: 1}

    def _table(self, rows: Rows) -> "pd.DataFrame":
        import pandas as pd

        if self.provenance:
            return self.provenance.table(self._problem, rows)
        whole = len(rows) == 0 or np.array_equal(rows.numbers, np.arange(len(rows)))
        return to_frame(
            self._problem, rows.batch, pd.RangeIndex(len(rows)) if whole else rows.numbers
        )
