"""scipy's SLSQP and the `cma` package, as an engineer would run them on the unit cube.

Each returns the objectives of the feasible designs among its first `budget` model calls. A
difference step is a call, and a design that is asked for again is not.
"""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from peers import Recorder
from scipy.optimize import minimize

import optfw as of

# Inequalities are tightened by this, or else SLSQP would often end just outside them.
_MARGIN = 1e-8
_STEP = float(np.sqrt(np.finfo(float).eps))


class _Spent(Exception):
    """The budget is used up."""


class _Model:
    """The outputs f1.., g1.. and h1.. of a problem, at points of the unit cube."""

    def __init__(self, problem: of.Problem, budget: int) -> None:
        self.record, self._space = Recorder(problem, budget), problem.space
        self._known: dict[bytes, dict[str, np.ndarray]] = {}
        self._stencil: tuple[Any, ...] = (b"",)

    def __call__(self, unit: np.ndarray, letter: str = "f") -> np.ndarray:
        if (key := unit.tobytes()) not in self._known:
            if self.record.left <= 0:
                raise _Spent
            outputs = self.record(self._space.from_unit(unit[None])).outputs
            if len(self._known) > 2000:
                self._known = dict(list(self._known.items())[1000:])
            self._known[key] = {
                group: np.array([v[0] for name, v in outputs.items() if name[0] == group])
                for group in "fgh"
            }
        return self._known[key][letter]

    def slopes(self, unit: np.ndarray, letter: str = "f") -> np.ndarray:
        """Forward differences with scipy's own step, in one call of the vectorized model."""
        if self._stencil[0] != unit.tobytes():
            if self.record.left <= 0:
                raise _Spent
            steps = np.where(unit + _STEP > 1, -_STEP, _STEP)
            outputs = self.record(self._space.from_unit(unit + np.diag(steps))).outputs
            self._stencil = unit.tobytes(), steps, outputs
        _, steps, outputs = self._stencil
        moved = np.array([values for name, values in outputs.items() if name[0] == letter])
        return (moved - self(unit, letter)[:, None]) / steps

    def descend(
        self,
        start: np.ndarray,
        weights: np.ndarray,
        tolerance: float,
        limit: tuple[float, float] | None = None,
    ) -> np.ndarray:
        """SLSQP on a weighted sum. `limit` is a ceiling for the second objective, and its scale."""
        rules = [
            ("ineq", lambda u: -self(u, "g") - _MARGIN, lambda u: -self.slopes(u, "g")),
            ("eq", lambda u: self(u, "h"), lambda u: self.slopes(u, "h")),
        ]
        if limit:
            top, span = limit
            rules.append(
                ("ineq", lambda u: (top - self(u)[1]) / span, lambda u: -self.slopes(u)[1] / span)
            )
        with warnings.catch_warnings(action="ignore"):
            return minimize(
                lambda unit: weights @ self(unit),
                start,
                jac=lambda unit: weights @ self.slopes(unit),
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints=[
                    {"type": kind, "fun": values, "jac": slopes}
                    for kind, values, slopes in rules
                    if np.size(values(start))
                ],
                options={"ftol": tolerance, "maxiter": 200},
            ).x


def slsqp_run(problem: of.Problem, budget: int, seed: int) -> np.ndarray:
    """From the centre, and then from random points. The objective is scaled by its first value."""
    model, rng = _Model(problem, budget), np.random.default_rng(seed)
    start = np.full(problem.space.dimension, 0.5)
    with suppress(_Spent):
        while True:
            size = max(abs(model(start)[0]), 1.0)
            model.descend(start, np.array([1 / size]), 1e-9 / size)
            start = rng.random(len(start))
    return model.record.found()


def sweep_run(problem: of.Problem, budget: int, seed: int) -> np.ndarray:
    """Both ends, and then ever finer limits on the second objective, each from a warm start."""
    model, rng = _Model(problem, budget), np.random.default_rng(seed)
    start = rng.uniform(0.4, 0.6, problem.space.dimension)
    with suppress(_Spent):
        size = np.abs(model(start)) + 1e-9
        solved = {
            float(k): model.descend(start, (np.eye(2)[k] + 1e-3) / size, 1e-6) for k in (0, 1)
        }
        ends = np.array([model(unit) for unit in solved.values()])
        span = np.ptp(ends, axis=0) + 1e-9
        for share in itertools.islice(_halvings(), budget):
            limit = ends[0, 1] + share * (ends[1, 1] - ends[0, 1])
            nearest = solved[min(solved, key=lambda other: abs(other - share))]
            solved[share] = model.descend(nearest, np.eye(2)[0] / span, 1e-5, (limit, span[1]))
    return model.record.found()


def _halvings() -> Iterator[float]:
    for depth in itertools.count(1):
        yield from (np.arange(1, 2**depth, 2) / 2**depth).tolist()


def cma_run(problem: of.Problem, budget: int, seed: int) -> np.ndarray:
    """CMA-ES from the centre, restarted with a doubled population. For unconstrained problems."""
    import cma

    model = _Model(problem, budget)
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0}
    centre = np.full(problem.space.dimension, 0.5)
    with suppress(_Spent):
        cma.fmin2(lambda unit: model(np.array(unit))[0], centre, 0.25, options, restarts=9)
    return model.record.found()


SMOOTH_PEERS = {"slsqp": slsqp_run, "slsqp-sweep": sweep_run, "cma-es": cma_run}
