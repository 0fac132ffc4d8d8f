"""The approximate problem of one round: Gaussian processes in place of the model."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from optfw.drivers.contract import Task
from optfw.drivers.surrogate.encoding import Features
from optfw.numerics.gaussian_process.stack import StackedGPs
from optfw.numerics.gaussian_process.warped import WarpedGP

_DIFFERENCE_STEP = 1e-5
_ITERATIONS = 12
_SUM_WEIGHT = 0.01
_MOST_CONSTRAINTS = 16
_FLOOR_TRUSTED = 0.8


class Prediction(NamedTuple):
    """What the Gaussian processes predict for some designs, one row each."""

    unit: np.ndarray
    objectives: np.ndarray
    violation: np.ndarray
    log_feasibility: np.ndarray  # the logarithm of the probability of feasibility


class Subproblem:
    """Lower confidence bounds of the objectives, and upper confidence bounds of the constraints.

    They lie `exploration` and `safety` standard deviations from the posterior mean.
    """

    def __init__(
        self,
        task: Task,
        features: Features,
        processes: list[WarpedGP],
        unit: np.ndarray,
        responses: np.ndarray,
        exploration: float,
        safety: float,
    ) -> None:
        self._task, self._features = task, features
        self._count = count = len(task.problem.objectives)
        known = ~np.isnan(responses)
        high, low = np.fmax.reduce(responses), np.fmin.reduce(responses)
        # A constraint that is nowhere near its limit needs no model.
        modelled = (high + (high - low) / 2 > 0) & (high > low)
        nearness = high / np.where(modelled, high - low, 1.0)
        broken = np.where(modelled, (responses > 0).sum(axis=0) + nearness, -1)[count:]
        often = np.argsort(-broken, kind="stable")[: min(_MOST_CONSTRAINTS, modelled[count:].sum())]
        columns = np.concatenate([np.arange(count), count + often])
        inputs = features(unit)
        self._origin = inputs.mean(axis=0)
        inputs -= self._origin
        for column in columns:
            rows = known[:, column]
            processes[column].fit(inputs[rows], responses[rows, column])
        self._models = StackedGPs([processes[c] for c in columns], inputs, known.T[columns])
        self._limit = self._models.warp(0.0)[count:]
        spread = self._models.warp(high[columns]) - self._models.warp(low[columns])
        self._spread = np.maximum(spread[count:], 1e-100)
        # A best value that several designs share is most likely as low as that objective goes.
        ties = (responses[:, :count] <= (low + 1e-9 * (high - low))[:count]).sum(axis=0)
        self._floor = np.where(
            (ties > 1) & (task.rng.random() < _FLOOR_TRUSTED), low[:count], -np.inf
        )
        self._kappa = np.where(columns < count, -exploration, safety)

    def predict(self, unit: np.ndarray) -> Prediction:
        """For the admissible designs nearest to these points."""
        x = self._task.repair(self._task.space.from_unit(unit))
        unit = self._task.space.to_unit(x)
        mean, deviation = self._models.predict(self._features(unit) - self._origin)
        objectives, excess = self._split(mean + self._kappa * deviation)
        z = (self._limit - mean[:, self._count :]) / deviation[:, self._count :]
        log_feasibility = log_ndtr(z).sum(axis=1)
        violation = np.where((excess > 1e-7).any(axis=1), np.log1p(1 - log_feasibility), 0.0)
        return Prediction(
            unit, objectives, violation + 100 * ~self._task.admissible(x), log_feasibility
        )

    def refine(self, start: np.ndarray, span: np.ndarray, improved: np.ndarray) -> np.ndarray:
        """Lower the `improved` objectives by equal parts of `span`, along the constraints.

        Whole numbers are first treated as reals, and then held while the reals settle.
        """
        space = self._task.space
        unit = self._descend(start, ~space.is_choice, span, improved)
        if space.is_real.any() and not (space.is_real | space.is_choice).all():
            unit = self._descend(
                space.to_unit(space.from_unit(unit)), space.is_real, span, improved
            )
        return unit

    def _descend(
        self, start: np.ndarray, free: np.ndarray, span: np.ndarray, improved: np.ndarray
    ) -> np.ndarray:
        """Minimize the worst change `t` of an objective by SLSQP, over (free variables, t)."""
        size, count = int(free.sum()), self._count
        if not size:
            return start
        offsets = np.vstack([np.zeros(len(start)), _DIFFERENCE_STEP * np.eye(len(start))[free]])
        origin = self._around(start[None])[0]
        bounded = np.append(improved, np.ones(len(self._limit), dtype=bool))
        with_t = (np.arange(len(bounded)) < count)[bounded]
        last: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

        def place(point: np.ndarray) -> np.ndarray:
            unit = start.copy()
            unit[free] = np.fmin(np.fmax(point[:-1], 0.0), 1.0)
            return unit

        def local(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if (key := point.tobytes()) not in last:
                objectives, excess = self._around(place(point) + offsets)
                table = np.hstack([np.arcsinh((objectives - origin) / span), excess])
                last[key] = table[0], (table[1:] - table[0]).T / _DIFFERENCE_STEP
            return last[key]

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            values, slopes = local(point)
            slope = np.append(_SUM_WEIGHT * slopes[:count].sum(axis=0), 1.0)
            return point[-1] + _SUM_WEIGHT * values[:count].sum(), slope

        edge = 0.5 / self._task.space.levels[free]
        found = minimize(
            cost,
            np.append(np.clip(start[free], edge, 1 - edge), 0.0),
            jac=True,
            method="SLSQP",
            bounds=[*zip(edge, 1 - edge, strict=True), (None, None)],
            constraints={
                "type": "ineq",
                "fun": lambda point: point[-1] * with_t - local(point)[0][bounded],
                "jac": lambda point: np.column_stack([-local(point)[1][bounded], with_t]),
            },
            options={"maxiter": _ITERATIONS, "ftol": 1e-6},
        )
        return place(found.x)

    def _around(self, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Objectives and excesses at the first point, and to first order at the others."""
        features = self._features(unit) - self._origin
        value, slopes = self._models.linearize(features[0], self._kappa)
        return self._split(value + (features - features[0]) @ slopes.T)

    def _split(self, warped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        objectives = np.maximum(self._models.unwarp(warped)[:, : self._count], self._floor)
        return objectives, (warped[:, self._count :] - self._limit) / self._spread
