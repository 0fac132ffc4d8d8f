"""Evaluating a stored design again, to learn whether the model still gives the stored results.

A model can depend on things that no fingerprint sees: a file, the environment, a library's object.
"""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from optfw.evaluation.array_outputs import cell_column
from optfw.evaluation.backends.serial import Backend
from optfw.evaluation.batch import Batch
from optfw.evaluation.by_value import as_records
from optfw.evaluation.prediction_errors import ERROR, INTERVAL
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.numerics.dominance import front_rows
from optfw.problem.space import Columns
from optfw.storage.array_check import is_far, largest_change, same_arrays
from optfw.storage.noisy_check import FRESH_RESULTS, StoredScatter, repeated_designs
from optfw.storage.rows import Rows

Value = float | str | None
_Output = Value | np.ndarray
# For outputs that were read from a table, the absolute and the relative error of their digits.
Rounding = Mapping[str, Sequence[float]]

# Another batch size, thread count or processor rounds differently. The second is for float32.
ROUNDING, _SINGLE_ROUNDING = 1e-8, 1e-5
# What cancellation leaves, as a share of an output's typical size.
_CANCELLATION = 1e-12
_MOST_DESIGNS = 3
_FAILURES_TO_GIVE_UP = 2
# A stored value this many ranges away from two noisy results is suspect, and from four is wrong.
_SUSPECT, _BEYOND_NOISE = 25, 10


@dataclass(frozen=True)
class ModelCheck:
    """What the check found. With `changed` and `failure` empty, the stored results can be used.

    Attributes:
        row: the number of the last evaluation that was repeated; None if there was none to repeat.
        changed: the stored and the fresh value of each output that has changed.
        noisy: the outputs that differed between fresh evaluations of one design.
        failure: the model's error, if the design failed twice.
    """

    row: int | None = None
    changed: tuple[tuple[str, Value, Value], ...] = ()
    noisy: tuple[str, ...] = ()
    failure: str = ""


def check_model(
    problem: Problem,
    rows: Rows,
    backend: Backend,
    *,
    noisy: Collection[str] = (),
    announce: bool = True,
    designs: Columns | None = None,
    rounding: Rounding | None = None,
    source: str = "",
) -> ModelCheck:
    """Evaluate a stored design again through `backend`, and compare the model's own outputs.

    Args:
        problem: the problem, with the model as it is now.
        rows: stored evaluations, encoded in this problem's space.
        backend: evaluates this problem.
        noisy: outputs that are known to be noisy, so that two equal results may be chance.
        announce: say on stderr that the model is being called.
        designs: the rows' designs by value, which need not lie in the space or be admissible.
        rounding: given for rows from elsewhere, which may be rounded or lack an output.
        source: where the rows are from, if not from the run at hand.
    """
    if problem.model is None:
        return ModelCheck()
    columns = _columns(problem, rows.batch)
    found, seen = ModelCheck(), set[str]()
    places, repeated = _telling_rows(problem, rows.batch, columns), []
    if problem.noisy and places:  # the design that is known best
        ran = ~rows.batch.failed & ~np.isnan(rows.batch.margins).any(axis=1)
        repeated = repeated_designs(
            rows.batch.x, np.flatnonzero(ran & ~np.isnan(rows.batch.x).any(axis=1))
        )
        places = [int(repeated[0][0])] if repeated else places[:1]
    for place in places:
        row = int(rows.numbers[place])
        if announce and sys.stderr:
            which = f"row {row} of {source}" if source else f"stored row {row}"
            message = f"Checking that the model is the same: evaluating {which} again"
            print(f"{message}, outside the budget.", file=sys.stderr, flush=True)
        x = rows.batch.x[place : place + 1]
        if designs is not None:
            x = as_records({name: column[place : place + 1] for name, column in designs.items()})
        known = {
            name: column
            for name, column in columns.items()
            # An array that was not kept, as by an older release, cannot be compared.
            if (rounding is None and name not in rows.batch.arrays)
            or _value(column[place]) is not None
        }
        repeats = _Repeats(problem, backend, x, known, place, rounding or {})
        if problem.noisy:
            changed = repeats.compare_means(
                repeated[0] if repeated else np.array([place]), repeated
            )
            return ModelCheck(row, changed, (), repeats.failure)
        changed, scattered = repeats.compare({*noisy, *seen})
        seen.update(scattered)
        found = ModelCheck(row, changed, tuple(sorted(seen)), repeats.failure)
        if found.changed or found.failure:
            break
    return found


class _Repeats:
    """Fresh evaluations of one design, beside its stored outputs."""

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        x: np.ndarray,
        columns: dict[str, np.ndarray],
        place: int,
        rounding: Rounding,
    ) -> None:
        self._rounding = rounding
        self._problem, self._backend, self._x, self._columns = problem, backend, x, columns
        self._stored = {name: _value(column[place]) for name, column in columns.items()}
        self._fresh: dict[str, list[_Output]] = {name: [] for name in columns}
        self._failures = 0
        self.failure = ""

    def compare(
        self, noisy: Collection[str]
    ) -> tuple[tuple[tuple[str, Value, Value], ...], list[str]]:
        """The changed outputs with both values, and the noisy ones.

        Each output is judged alone, so that a reported run time cannot hide a changed stress.
        """
        stored, fresh = self._stored, self._fresh
        if not self._evaluate() or all(self._same(n, stored[n], fresh[n][0]) for n in stored):
            return (), []
        if not self._evaluate():
            return (), []
        changed, scattered = self._judge(noisy, _SUSPECT)
        # In a noisy model, two results can lie close together by chance.
        if changed and (scattered or noisy) and self._evaluate() and self._evaluate():
            changed, scattered = self._judge(noisy, _BEYOND_NOISE)
        return tuple(_change(n, stored[n], fresh[n][0]) for n in changed), scattered

    def compare_means(
        self, places: np.ndarray, repeated: Sequence[np.ndarray]
    ) -> tuple[tuple[str, Value, Value], ...]:
        """The changed outputs of a model that is declared noisy, among those that a study reads."""
        fresh, needed = self._fresh, self._problem.compiled.needed
        stored = {
            name: StoredScatter(column, places, repeated, self._rounding.get(name, (0.0, 0.0)))
            for name, column in self._columns.items()
            if name in needed or name.startswith(MARGIN)
        }
        if not self._evaluate() or not any(s.is_suspect(fresh[n]) for n, s in stored.items()):
            return ()
        if not all(self._evaluate() for _ in range(FRESH_RESULTS - 1)):
            return ()
        changed = [name for name, scatter in stored.items() if scatter.has_changed(fresh[name])]
        return tuple(_change(n, self._stored[n], fresh[n][0]) for n in changed)

    def _judge(self, noisy: Collection[str], ranges: float) -> tuple[list[str], list[str]]:
        changed, scattered = [], []
        for name, stored in self._stored.items():
            first, *others = fresh = self._fresh[name]
            differs = not any(self._same(name, stored, value) for value in fresh)
            if (differs and name in noisy) or not all(self._same(name, first, v) for v in others):
                scattered.append(name)
                differs = differs and _is_far(stored, fresh, ranges)
            if differs:
                changed.append(name)
        return changed, scattered

    def _evaluate(self) -> bool:
        """Add one fresh result. One failure is let pass, as a licence may have been busy."""
        while not self.failure:
            with closing(self._backend.evaluate(self._x.copy(), True)) as pieces:
                batch = Batch.join([piece[1] for piece in pieces])
            if not batch.errors:
                columns = _columns(self._problem, batch)
                for name, values in self._fresh.items():
                    values.append(_value(columns[name][0]) if name in columns else None)
                return True
            self._failures += 1
            if self._failures == _FAILURES_TO_GIVE_UP:
                self.failure = batch.errors[0]
        return False

    def _same(self, name: str, first: _Output, second: _Output) -> bool:
        if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
            return same_arrays(first, second, name in self._problem.compiled.needed)
        if first == second:
            return True
        if not isinstance(first, float) or not isinstance(second, float):
            return str(first) == str(second)
        step, share = self._rounding.get(name, (0.0, 0.0))
        if abs(first - second) <= step + share * abs(first) and first == self._stored[name]:
            return True
        column = self._columns[name]
        sizes = np.abs(column[_shows_change(column)]) if column.dtype != object else np.empty(0)
        typical = float(np.median(sizes)) if len(sizes) else 0.0
        if _are_single(first, second):
            floor = float(np.finfo(np.float32).eps) * typical
            return math.isclose(first, second, rel_tol=_SINGLE_ROUNDING, abs_tol=floor)
        if name.startswith(MARGIN):  # a difference, so it has the rounding of larger numbers
            typical *= ROUNDING / _CANCELLATION
        elif name not in self._problem.compiled.needed:
            typical = max(typical, 1.0)  # it may be a residual, which is all rounding
        return math.isclose(first, second, rel_tol=ROUNDING, abs_tol=_CANCELLATION * typical)


def _columns(problem: Problem, batch: Batch) -> dict[str, np.ndarray]:
    """What the model gave. Of a robust design's corners, only the worst margins are stored."""
    columns = {k: column for k, column in batch.outputs.items() if k not in problem.outputs}
    # A fit's errors follow from its predictions, and they round far more coarsely.
    columns = {k: column for k, column in columns.items() if not k.startswith((ERROR, INTERVAL))}
    for name in (name for name in batch.arrays if name not in problem.outputs):
        numbers = columns.get(name, np.full(len(batch), np.nan))  # an array of one is a number
        pairs = zip(batch.arrays[name], numbers.tolist(), strict=True)
        cells = (c if isinstance(c, np.ndarray) else None if n != n else n for c, n in pairs)
        columns[name] = cell_column(cells, len(batch))
    if problem.robust:
        columns |= {MARGIN + k: batch.margins[:, j] for j, k in enumerate(problem.constraints)}
    return columns


def _telling_rows(problem: Problem, batch: Batch, columns: dict[str, np.ndarray]) -> list[int]:
    """The position of the design at which a change is most likely to show.

    A factor does not show in an output that is zero, nor behind a variable that is zero. Among
    equals, a design of the front is taken, as those are the ones that get built. A further design
    is added only for an output that is zero or missing there (greedy set cover).
    """
    usable = np.flatnonzero(~batch.failed)
    if not len(usable) or not columns:
        return []
    shows = np.array([_shows_change(column[usable]) for column in columns.values()])
    on_front = np.isin(usable, front_rows(batch.objectives, batch.feasible))
    best = np.flatnonzero(shows.sum(axis=0) == shows.sum(axis=0).max())
    if not shows.any():  # zeros are still results, which rows that were never run are not
        best = np.flatnonzero(np.any([c[usable] == 0 for c in columns.values()], axis=0))
    chosen: list[int] = []
    while len(best) and len(chosen) < _MOST_DESIGNS:
        x = batch.x[usable[best]]
        values = problem.space.decode(x).values()
        zeros = sum((column == 0 for column in values), np.zeros(len(x)))
        at_bounds = ((x == problem.space.lower) | (x == problem.space.upper)).sum(axis=1)
        order = np.lexsort((at_bounds, batch.violation[usable[best]], ~on_front[best], zeros))
        chosen.append(int(usable[best[order[0]]]))
        shows = shows[~shows[:, best[order[0]]]]
        counts = shows.sum(axis=0)
        best = np.flatnonzero((counts == counts.max()) & (counts > 0))
    return chosen


def _shows_change(column: np.ndarray) -> np.ndarray:
    if column.dtype == object:
        return np.array(
            [v.any() if isinstance(v, np.ndarray) else v is not None for v in column], dtype=bool
        )
    if column.dtype == bool:
        return np.ones(len(column), dtype=bool)
    shows: np.ndarray = np.isfinite(column) & (column != 0)
    return shows


def _change(name: str, stored: _Output, fresh: _Output) -> tuple[str, Value, Value]:
    if isinstance(stored, np.ndarray):
        return largest_change(name, stored, fresh)
    return name, stored, f"an array of {fresh.size}" if isinstance(fresh, np.ndarray) else fresh


def _value(cell: object) -> _Output:
    if isinstance(cell, np.ndarray):
        return cell
    if isinstance(cell, int | float | np.integer | np.floating | np.bool_):
        return None if math.isnan(cell) else float(cell)
    return None if cell is None else str(cell)


def _are_single(*values: float) -> bool:
    """Whether numbers seem to come from float32 arithmetic, and are not just short or counts."""
    if not all(map(math.isfinite, values)) or all(
        v.is_integer() and abs(v) < 2**23 for v in values
    ):
        return False
    mantissas = [math.frexp(value)[0] for value in values]
    fit_24_bits, fit_16_bits = (all((m * 2**n).is_integer() for m in mantissas) for n in (24, 16))
    return fit_24_bits and not fit_16_bits


def _is_far(stored: _Output, fresh: Sequence[_Output], ranges: float) -> bool:
    """Whether the stored value lies many times further off than the fresh ones scatter."""
    if isinstance(stored, np.ndarray):
        return is_far(stored, [*fresh], ranges)
    numbers = [value for value in fresh if isinstance(value, float)]
    if not isinstance(stored, float) or len(numbers) < len(fresh):
        return False
    return min(abs(stored - n) for n in numbers) > ranges * (max(numbers) - min(numbers)) > 0
