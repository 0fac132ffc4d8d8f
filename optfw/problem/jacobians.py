"""The chain rule from variables and model outputs to formulas, objectives and constraints."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from optfw.problem.compiled import CompiledProblem
from optfw.problem.constraint import Comparison
from optfw.problem.declaration import Declaration
from optfw.problem.expression import Expression, Values
from optfw.problem.forward_mode import UNKNOWN, Derivative, Tangent, derivative, scaled, total


class ChainRule:
    """Differentiates one problem's expressions by some of the columns of its space."""

    def __init__(self, problem: Declaration, compiled: CompiledProblem, columns: Sequence[int]):
        self._problem, self._compiled, self._count = problem, compiled, len(columns)
        self._derivatives: dict[Expression, Derivative] = {}
        unit = np.eye(len(columns))[:, :, None, None]
        seeds = {problem.space.names[column]: unit[k] for k, column in enumerate(columns)}
        still = np.zeros((len(columns), 1, 1))
        for array, elements in problem.arrays.items():
            if not seeds.keys().isdisjoint(elements):
                seeds[array] = np.concatenate([seeds.get(e, still) for e in elements], axis=1)
        self._seeds = seeds

    def tangents(
        self, values: Values, outputs: Mapping[str, np.ndarray], formulas: Iterable[str]
    ) -> dict[str, np.ndarray]:
        """The tangents of the variables, of these outputs, and of the formulas that are named."""
        tangents = {**self._seeds, **outputs}
        for name in formulas:
            tangent = self.of(self._compiled.formulas[name], values, tangents)
            if tangent is not None:
                tangents[name] = tangent
        return tangents

    def of(
        self, expression: Expression, values: Values, tangents: Mapping[str, np.ndarray]
    ) -> Tangent:
        """The tangent of one expression."""
        if expression not in self._derivatives:
            self._derivatives[expression] = derivative(expression.tree)
        with np.errstate(all="ignore"):
            return self._derivatives[expression](values, tangents)[1]

    def of_gap(
        self, comparison: Comparison, values: Values, tangents: Mapping[str, np.ndarray]
    ) -> Tangent:
        """The tangent of a comparison's smaller side less its larger one."""
        small = self.of(comparison.small, values, tangents)
        return total([small, scaled(self.of(comparison.large, values, tangents), -1.0)])

    def block(self, tangent: Tangent, elements: int, designs: int) -> np.ndarray:
        """A tangent as part of a Jacobian, with the shape (designs, elements, columns)."""
        shape = (self._count, elements, designs)
        return np.broadcast_to(0.0 if tangent is None else tangent, shape).T

    def responses(
        self, values: Values, outputs: Mapping[str, np.ndarray], count: int
    ) -> np.ndarray:
        """Jacobians of the objectives, as minimized, and of each constraint's `excesses`.

        `outputs` are the tangents of the model's outputs, as far as they are known.
        """
        problem, compiled = self._problem, self._compiled
        unknown = dict.fromkeys(compiled.needed, UNKNOWN)
        tangents = self.tangents(values, unknown | dict(outputs), compiled.formulas)
        blocks = [
            self.block(tangents.get(name), 1, count) * (-1 if name in problem.maximize else 1)
            for name in problem.objectives
        ]
        for constraint in compiled.constraints.values():
            if problem.robust:  # its row is the worst case over the tolerance box
                blocks.append(self.block(UNKNOWN, 1, count))
                continue
            sizes = iter(map(len, constraint.excess_blocks(values, count)))
            for comparison in constraint.comparisons:
                rows = self._excesses(comparison, values, tangents)
                blocks += [self.block(row, next(sizes), count) for row in rows]
        jacobians = np.concatenate(blocks, axis=1)
        return np.where(np.isfinite(jacobians), jacobians, np.nan)

    def _excesses(
        self, comparison: Comparison, values: Values, tangents: Mapping[str, np.ndarray]
    ) -> list[Tangent]:
        with np.errstate(all="ignore"):
            gap, unit = self.of_gap(comparison, values, tangents), comparison.unit()
            if not comparison.equality:
                return [scaled(gap, 1 / unit)]
            formula = comparison.varying_allowance
            allowance = scaled(self.of(formula, values, tangents), -1.0) if formula else None
            return [scaled(total([scaled(gap, s), allowance]), 1 / unit) for s in (1.0, -1.0)]
