"""Estimating the design matrix from the slopes that a search has measured."""

import numpy as np

from optfw.axiomatic.coupling import Coupling, couple
from optfw.axiomatic.steps import Point, Slopes
from optfw.axiomatic.verdict import verdict
from optfw.evaluation.derivatives import variable_scale
from optfw.evaluation.problem import Problem
from optfw.numerics.differences import reference_scale
from optfw.problem.variables import Discrete, Real


class MatrixEstimator:
    """A problem's requirements and design parameters, as rows and columns of a search.

    Attributes:
        requirements: their names.
        parameters: the columns of the space that are design parameters.
    """

    def __init__(self, problem: Problem, threshold: float) -> None:
        self._problem, self._space, self._threshold = problem, problem.space, threshold
        self.requirements = list(problem.axioms.requirements or problem.objectives)
        numeric = np.flatnonzero(~problem.space.is_choice).tolist()
        declared = [
            c for c in numeric if problem.space.names[c] in problem.axioms.design_parameters
        ]
        self.parameters = declared or numeric
        self._objective_of = {
            row: problem.objectives.index(name)
            for row, name in enumerate(self.requirements)
            if name in problem.objectives
        }
        self._extremes = np.full((2, len(self.requirements)), np.nan)

    def note_ranges(self, points: list[Point]) -> None:
        """Note what the requirements span, which shows those that change sign."""
        seen = np.array([point.requirements for point in points])
        self._extremes = np.array([np.fmin.reduce(seen), np.fmax.reduce(seen)])

    def verdict(self, point: Point, slopes: Slopes) -> list[str]:
        """The design matrix at a point, in words."""
        elasticities = self._elasticities(point, slopes)[:, self.parameters]
        coupling = couple(elasticities, self._threshold, advice=True)
        return verdict(coupling, self.requirements, [self._space.names[c] for c in self.parameters])

    def settable(self, point: Point, slopes: Slopes) -> Coupling:
        """The matrix of what can be set by real parameters, once one objective is given up.

        On a front the objectives cannot all be chosen: the last in the order follows the others.
        """
        elasticities = self._elasticities(point, slopes)
        order = [row for row, _ in couple(elasticities, self._threshold).pairs]
        if len(self._objective_of) == len(self._problem.objectives):
            follower = max(self._objective_of, key=lambda r: order.index(r) if r in order else 1e9)
            elasticities[follower] = 0.0
        return couple(elasticities * self._space.is_real, self._threshold)

    def targets(
        self, point: Point, aim: np.ndarray, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Targets and their scales: objectives go to the aim, other requirements stay put."""
        values = point.requirements.copy()
        sizes = np.abs(reference_scale(values, self._extremes))
        for row, objective in self._objective_of.items():
            sign = -1 if self.requirements[row] in self._problem.maximize else 1
            values[row], sizes[row] = sign * aim[objective], scales[objective]
        return values, sizes

    def _elasticities(self, point: Point, slopes: Slopes) -> np.ndarray:
        rows = reference_scale(point.requirements, self._extremes)
        columns = np.zeros(self._space.dimension)
        columns[self.parameters] = [self._share_of_range(point, c) for c in self.parameters]
        return np.nan_to_num(slopes.requirements * columns / rows[:, None])

    def _share_of_range(self, point: Point, column: int) -> float:
        """A parameter's own size, in the units that slopes are measured in."""
        variable, value = self._space.variables[column], point.x[column]
        if isinstance(variable, Real) and variable.log:
            return 1 / np.log(variable.high / variable.low)
        span = self._space.levels[column]
        if isinstance(variable, Real):
            span = variable.high - variable.low
        elif isinstance(variable, Discrete):
            gaps = np.diff(variable.values)
            span, value = span * gaps[min(int(value), len(gaps) - 1)], variable.values[int(value)]
        return float(variable_scale(variable, np.array(value, dtype=float))) / span
