"""The runner's answer to a driver that asks for derivatives."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from optfw.errors import InputError, nearest, unknown
from optfw.evaluation.backends.serial import Backend
from optfw.evaluation.batch import Batch
from optfw.evaluation.constraint_rows import ConstraintRows, formula_values
from optfw.evaluation.gradient import GradientCall
from optfw.evaluation.problem import Problem
from optfw.problem.expression import Values
from optfw.problem.jacobians import ChainRule
from optfw.problem.variables import split_element
from optfw.run.gradient_check import LONGEST_STEP, Fault, GradientCheck, OutOfBudgetError
from optfw.storage.gradient_log import GradientLog

Request = TypeVar("Request")
# Has designs evaluated within the budget; None if that ran out.
Resolve = Callable[[np.ndarray], Generator[Request, None, Batch | None]]
# The check is made this far from the design asked for, which may well lie on a kink or a bound.
_OFFSET = 0.04
_MOST_DIRECTIONS = 4


class Gradient:
    """A run's calls of `gradient`: made on its backend, once for each design, and written down."""

    def __init__(self, problem: Problem, backend: Backend, folder: Path | None) -> None:
        self._problem, self._backend, self._folder = problem, backend, folder

    @cached_property
    def log(self) -> GradientLog:
        """The calls so far. It is read on first use, when a new run has cleared its folder."""
        return GradientLog(self._problem.gradient, self._folder)

    def at(self, x: np.ndarray, evaluated: Batch) -> list[GradientCall]:
        """The call at each design. Only the outputs that the problem reads are kept."""
        new = np.array(list({d.tobytes(): d for d in x if not self.log.find(d)}.values()))
        if len(new):
            with closing(self._backend.differentiate(new)) as calls:
                for row, call in calls:
                    self.log.add(new[row], self._read(call, evaluated))
        return [self.log.find(design) or GradientCall() for design in x]

    def _read(self, call: GradientCall, evaluated: Batch) -> GradientCall:
        problem, needed = self._problem, self._problem.compiled.needed
        kept = {k: v for k, v in call.derivatives.items() if split_element(k)[0] in needed}
        absent = [name for name in needed if name not in kept]
        for name in (split_element(key)[0] for key in call.derivatives if key not in kept):
            if name in problem.outputs:
                raise InputError(f"gradient: leave out {name!r}, as a formula supplies its own")
            exists = name in {*evaluated.outputs, *evaluated.arrays, *(problem.returns or ())}
            if not exists and (not kept or nearest(name, absent)):
                raise InputError(f"gradient: {unknown('output', name, needed)}")
        return GradientCall(kept, call.error, call.seconds)


class Derivatives:
    """Serves one search with Jacobians, and checks the user's gradient after its first use.

    Args:
        gradient: None for a problem without one.
        look_up: the evaluations of designs; InputError for a design that has none.

    Attributes:
        seconds: the time spent in waiting for `gradient`, which is not the driver's.
    """

    def __init__(
        self,
        problem: Problem,
        gradient: Gradient | None,
        look_up: Callable[[np.ndarray], Batch],
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._gradient, self._look_up, self._rng = problem, gradient, look_up, rng
        self._reals = np.flatnonzero(problem.space.is_real)
        self._first: np.ndarray | None = None
        self._checked = False
        self._agreed: list[str] = []
        self._unconfirmed: list[str] = []
        self.seconds = 0.0

    def jacobian(self, x: np.ndarray, constraint_rows: ConstraintRows) -> np.ndarray:
        """See `Task.jacobian`."""
        problem, batch = self._problem, self._look_up(x)
        goals = len(problem.objectives)
        known = np.isfinite(np.hstack([batch.objectives, constraint_rows(batch)]))
        jacobians = np.full((*known.shape, problem.space.dimension), np.nan)
        for rows, values in formula_values(problem, batch) if len(self._reals) else ():
            if batch.failed[rows].all():
                continue
            given = self._of_outputs(batch.take(rows), values)
            used = [np.isfinite(matrices).any(axis=(1, 2)) for matrices in given.values()]
            if self._first is None and np.any(used):
                self._first = batch.x[rows[np.any(used, axis=0).argmax()]].copy()
            tangents = {name: matrices.T for name, matrices in given.items()}
            found = self._chain_rule.responses(values, tangents, len(rows))
            # Arrays of another length than the driver's rows leave the constraints unknown.
            width = found.shape[1] if found.shape[1] == known.shape[1] else goals
            jacobians[np.ix_(rows, np.arange(width), self._reals)] = found[:, :width]
        inactive = ~problem.space.active(batch.x) & problem.space.is_real
        jacobians[np.broadcast_to(inactive[:, None, :], jacobians.shape)] = 0.0
        jacobians[~known | batch.failed[:, None]] = np.nan
        return jacobians

    @property
    def check_is_due(self) -> bool:
        """Whether the gradient has been used and not yet checked."""
        return self._first is not None and not self._checked

    def check(self, resolve: Resolve[Request]) -> Generator[Request, None, None]:
        """Compare the gradient with differences, if that is due. InputError if it is wrong."""
        if self._first is None or self._checked:
            return
        self._checked = True
        first = self._look_up(self._first[None])
        self._unconfirmed = list(self._at_one(first))
        moved = self._first + _OFFSET * self._direction(self._first, self._reals)
        batch = yield from resolve(
            self._problem.region.repair(self._problem.space.snap(moved[None]))
        )
        if batch is None:
            return
        if not (given := self._at_one(batch)):
            batch, given = first, self._at_one(first)
        names = [name for name, matrices in given.items() for _ in matrices[0]]
        x, space = batch.x[0], self._problem.space
        jacobian = np.zeros((len(names), space.dimension))
        jacobian[:, self._reals] = np.concatenate([matrices[0] for matrices in given.values()])

        def evaluate(designs: np.ndarray) -> Generator[Request, None, np.ndarray]:
            table = np.full((len(designs), len(names)), np.nan)
            possible = np.flatnonzero(self._can_run(designs))
            if len(possible):
                if (found := (yield from resolve(designs[possible]))) is None:
                    raise OutOfBudgetError
                table[possible] = self._table(found, given)
            return table

        check = GradientCheck(evaluate, x, self._table(batch, given)[0], jacobian)
        try:
            # Outputs that lack the same derivatives are tested together.
            for known in np.unique(np.isnan(jacobian[:, self._reals]), axis=0)[:_MOST_DIRECTIONS]:
                columns = self._reals[~known]
                if len(columns) and (
                    fault := (yield from check.along(self._direction(x, columns)))
                ):
                    raise self._refusal(fault, names)
        except OutOfBudgetError:
            pass
        agreed = {name for name, good in zip(names, check.confirmed, strict=True) if good}
        self._agreed = [name for name in given if name in agreed]
        self._unconfirmed = [name for name in given if name not in agreed]

    def record(self) -> dict[str, Any]:
        """The keys that `run.json` gains if the problem has a gradient."""
        if self._gradient is None:
            return {}
        log = self._gradient.log
        counts = {"calls": log.calls, "failed": len(log.errors), "seconds": log.seconds}
        return {"gradient": {**counts, "confirmed": self._agreed}}

    def notes(self) -> list[str]:
        """What the summary says about the gradient."""
        if self._gradient is None:
            return []
        log = self._gradient.log
        if not log.calls:
            return ["The gradient was not called, as the search asked for no derivatives."]
        times = "once" if log.calls == 1 else f"{log.calls:,} times"
        notes = [f"The gradient was called {times}, which the budget does not count."]
        if self._agreed:
            notes.append(f"It agrees with finite differences for {', '.join(self._agreed)}.")
        if self._unconfirmed:
            names = ", ".join(self._unconfirmed)
            notes.append(f"Finite differences could neither confirm nor refute it for {names}.")
        if log.errors:
            cause = log.errors[0].partition("\n")[0]
            notes.append(f"{len(log.errors):,} of the calls failed, the first with: {cause}")
        return [" ".join(notes)]

    @cached_property
    def _chain_rule(self) -> ChainRule:
        return ChainRule(self._problem, self._problem.compiled, self._reals.tolist())

    def _at_one(self, batch: Batch) -> dict[str, np.ndarray]:
        """`_of_outputs` for a batch of one design."""
        groups = formula_values(self._problem, batch)
        return next((self._of_outputs(batch, values) for _, values in groups), {})

    def _of_outputs(self, batch: Batch, values: Values) -> dict[str, np.ndarray]:
        """For each output that `gradient` gives: designs by elements by real variables."""
        rows = np.flatnonzero(~batch.failed & self._can_run(batch.x))
        if self._gradient is None or not len(self._reals):
            return {}
        start = time.perf_counter()
        calls = self._gradient.at(batch.x[rows], batch)
        self.seconds += time.perf_counter() - start
        found: dict[str, np.ndarray] = {}
        for row, call in zip(rows, calls, strict=True):
            for key, matrix in call.derivatives.items():
                name, index = split_element(key)
                if np.isnan(values[name][..., row]).all():
                    continue  # the output is undefined here, or was too large to keep
                elements = len(np.atleast_2d(values[name]))
                shape = (len(batch), elements, len(self._reals))
                part = slice(None) if index is None else slice(index, index + 1)
                target = found.setdefault(name, np.full(shape, np.nan))[row, part]
                if len(matrix) != len(target) and matrix.any():
                    self._gradient.log.discard()
                    raise InputError(
                        f"gradient: {name!r} has {elements} element(s), but the derivatives of "
                        f"{key!r} have {len(matrix)} row(s); give a row for each element"
                    )
                target[:] = matrix if matrix.any() else 0.0
        return found

    def _table(self, batch: Batch, given: dict[str, np.ndarray]) -> np.ndarray:
        """The outputs under test, with a row for each design."""
        widths = [matrices.shape[1] for matrices in given.values()]
        table = np.full((len(batch), sum(widths)), np.nan)
        for rows, values in formula_values(self._problem, batch):
            for name, end, width in zip(given, np.cumsum(widths), widths, strict=True):
                if len(found := np.atleast_2d(values[name])) == width:
                    table[rows, end - width : end] = found.T
        return np.where(np.isfinite(table) & ~batch.failed[:, None], table, np.nan)

    def _can_run(self, x: np.ndarray) -> np.ndarray:
        """Mask of the designs that would reach the model as they are."""
        problem = self._problem
        inside = (problem.space.snap(x) == x).all(axis=1)
        return np.asarray(inside if problem.vectorized else inside & problem.compiled.admissible(x))

    def _direction(self, x: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A random direction in which these columns can move for a short way."""
        space = self._problem.space
        span = space.upper - space.lower
        reach = np.where(space.lower > 0, np.minimum(span, x), span)
        sign = self._rng.choice([-1.0, 1.0], len(x))
        sign[x + LONGEST_STEP * reach > space.upper] = -1.0
        sign[x - LONGEST_STEP * reach < space.lower] = 1.0
        direction = np.zeros(len(x))
        direction[columns] = (sign * reach * self._rng.uniform(0.5, 1, len(x)))[columns]
        end = self._problem.region.repair(space.snap((x + _OFFSET * direction)[None]))[0]
        return np.asarray(np.where(direction != 0, end - x, 0.0) / _OFFSET)

    def _refusal(self, fault: Fault, names: list[str]) -> InputError:
        if self._gradient:
            self._gradient.log.discard()
        output = names[fault.output]
        if names.count(output) > 1:
            output += f"[{fault.output - names.index(output)}]"
        return InputError(
            f"the gradient is wrong: it gives {fault.given:.6g} as the derivative of {output!r} by "
            f"{self._problem.space.names[fault.variable]!r}, but differences of the model give "
            f"{fault.measured:.6g}. Correct it, or leave {names[fault.output]!r} out of what it "
            "returns. The evaluations so far stay valid"
        )
