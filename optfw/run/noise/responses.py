"""The noisy numbers of a run as columns, and the verdict on designs at other values of them."""

from dataclasses import dataclass, replace

import numpy as np

from optfw.evaluation.array_outputs import cell_column, for_formulas, taken
from optfw.evaluation.batch import Batch
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.numerics.noise.replicates import Replicates
from optfw.problem.noisy import spread_to
from optfw.problem.space import Columns

_MOST_ELEMENTS = 2000


@dataclass(frozen=True)
class Response:
    """One noisy number: an output, an element of an array output, or a margin."""

    name: str
    element: int | None
    data: Replicates


class Responses:
    """The model's outputs are estimated, and formulas and constraints are applied to the means.

    That keeps the noise out of `max` and `abs`. It needs every output that they read. A robust
    problem keeps only margins of its corners, and arrays can change their length. There, each
    formula and margin is estimated by itself.

    Attributes:
        columns: what is to be estimated.
        undeclared: the outputs whose repeats differ, although `noisy` does not name them.
        exact: the outputs that `noisy` names, but whose repeats agree.
        names: the noisy outputs and formulas, and the margins of the constraints that read them.
    """

    def __init__(
        self, problem: Problem, batch: Batch, design: np.ndarray, first: Batch, only_needed: bool
    ) -> None:
        """`design` gives each evaluation's row in `first`, which has one result a design."""
        self._problem, self._first, compiled = problem, first, problem.compiled
        self._batch, self._design = batch, design
        self.columns: list[Response] = []
        self.undeclared: list[str] = []
        self.exact: list[str] = []
        matrices = {n: _matrix(batch, n) for n in compiled.needed if n in batch.arrays}
        self._direct = problem.robust or any(matrix is None for matrix in matrices.values())
        noisy = []
        for name in sorted({*batch.outputs, *matrices}):
            if name in compiled.formulas or (only_needed and name not in compiled.needed):
                continue
            if name in batch.arrays and matrices.get(name) is None:
                noisy += [name] * (name in matrices)
            elif self._add_output(name, matrices.get(name)):
                noisy.append(name)
        reached = spread_to(compiled.formulas, noisy)
        self._margins = {
            MARGIN + name: place
            for place, (name, constraint) in enumerate(compiled.constraints.items())
            if constraint.names & reached
        }
        numbers = [
            name
            for name, column in sorted(batch.outputs.items(), key=lambda pair: pair[0])
            if name in reached and column.dtype != object and name not in batch.arrays
        ]
        self.names = [*numbers, *self._margins]
        if self._direct:
            derived = {n: batch.outputs[n] for n in numbers if n in compiled.formulas}
            derived |= {name: batch.margins[:, place] for name, place in self._margins.items()}
            self.columns = [column for column in self.columns if column.element is None]
            self.columns += [Response(n, None, self._grouped(v)) for n, v in derived.items()]

    @property
    def limited(self) -> bool:
        """Whether noise reaches a constraint."""
        return bool(self._margins)

    def decides_feasibility(self, column: Response) -> bool:
        """Whether a constraint depends on this column."""
        if self._direct:
            return column.name in self._margins
        compiled = self._problem.compiled
        reached = spread_to(compiled.formulas, [column.name])
        return any(constraint.names & reached for constraint in compiled.constraints.values())

    def judged(self, values: np.ndarray) -> Batch:
        """Each design as if it had given its row of `values`."""
        first, problem = self._first, self._problem
        if self._direct:
            return self._judged_directly(first, values)
        given = {n: c for n, c in first.outputs.items() if n not in problem.outputs}
        arrays = {n: c for n, c in first.arrays.items() if n not in problem.outputs}
        for name, new in self._by_name(values).items():
            if new.ndim == 1:
                given[name] = new
            else:
                cells = zip(new.T, arrays[name], strict=True)
                kept = (mean if isinstance(old, np.ndarray) else old for mean, old in cells)
                arrays[name] = cell_column(kept, len(first))
        outcome = ModelOutputs(outputs=given, errors=dict(first.errors), arrays=arrays)
        return problem.evaluator.judge(problem.space.decode(first.x), first.x, outcome)

    def tried(self, rows: np.ndarray, values: np.ndarray) -> tuple[Columns, np.ndarray]:
        """The value of each of `names`, and whether all is met, for rows that have not failed."""
        problem, first, count = self._problem, self._first, len(rows)
        found = self._by_name(values)
        if not self._direct:
            needed = problem.compiled.needed
            arrays = taken({n: c for n, c in first.arrays.items() if n in needed}, rows)
            fixed = {name: cells for name, cells in arrays.items() if name not in found}
            given = {n: c[rows] for n, c in first.outputs.items() if n not in problem.outputs}
            designs = taken(problem.space.decode(first.x), rows)
            given = for_formulas(given, fixed, needed) | found
            found = problem.compiled.values(designs, given, count)
            constraints = list(problem.compiled.constraints.values())
            for name, place in self._margins.items():
                found[name] = constraints[place].measure(found, count)[0]
        met = np.all([np.ones(count, dtype=bool), *(found[n] >= 0 for n in self._margins)], axis=0)
        return {name: found[name] for name in self.names}, met

    def _add_output(self, name: str, matrix: np.ndarray | None) -> bool:
        if matrix is not None:
            new = [Response(name, k, self._grouped(column)) for k, column in enumerate(matrix.T)]
        elif self._batch.outputs[name].dtype != object:
            new = [Response(name, None, self._grouped(self._batch.outputs[name]))]
        else:
            return False
        noisy = self._problem.noisy
        declared = noisy is True or name in (noisy or ())
        if any(column.data.scatters for column in new):
            self.undeclared += [name] * (not declared)
        elif not declared:
            return False
        elif all(column.data.is_exact for column in new):
            self.exact.append(name)
            return False
        self.columns += new
        return True

    def _grouped(self, values: np.ndarray) -> Replicates:
        usable = np.where(self._batch.failed, np.nan, values.astype(float))
        return Replicates.of(usable, self._design, len(self._first))

    def _by_name(self, values: np.ndarray) -> Columns:
        """Columns of values as formulas read them: an array has a row for each element."""
        found: Columns = {}
        for place, column in enumerate(self.columns):
            if column.element is None:
                found[column.name] = values[:, place]
            else:
                found[column.name] = values[:, place - column.element : place + 1].T
        return found

    def _judged_directly(self, first: Batch, values: np.ndarray) -> Batch:
        problem, found = self._problem, self._by_name(values)
        margins, objectives = first.margins.copy(), first.objectives.copy()
        for name, place in self._margins.items():
            new = found.pop(name)
            margins[:, place] = np.where(np.isnan(new), margins[:, place], new)
        for place, name in enumerate(problem.objectives):
            if name in found:
                signed = -found[name] if name in problem.maximize else found[name]
                objectives[:, place] = np.where(np.isnan(signed), np.inf, signed)
        sizes = np.nan_to_num(np.abs(margins), posinf=0.0).mean(axis=0) + 1e-300
        violation = np.nansum(np.clip(-margins / sizes, 0.0, 1e12), axis=1)
        undefined = np.isnan(margins).any(axis=1) | np.isinf(objectives).any(axis=1)
        violation = np.where(undefined | first.failed, first.violation, violation)
        outputs = first.outputs | found
        return replace(
            first, objectives=objectives, margins=margins, violation=violation, outputs=outputs
        )


def _matrix(batch: Batch, name: str) -> np.ndarray | None:
    """An array output with a row an evaluation. None if it is irregular, or not kept whole."""
    cells = batch.arrays[name]
    sizes = {cell.size for cell in cells if isinstance(cell, np.ndarray)}
    lacking = np.array([not isinstance(cell, np.ndarray) for cell in cells], dtype=bool)
    judged = ~np.isnan(batch.margins).any(axis=1) & np.isfinite(batch.objectives).all(axis=1)
    if len(sizes) != 1 or not 0 < (size := sizes.pop()) <= _MOST_ELEMENTS:
        return None
    if (lacking & judged).any():
        return None
    matrix = np.full((len(cells), size), np.nan)
    matrix[~lacking] = [cell.ravel() for cell in cells[~lacking]]
    return matrix
