"""One estimate for each design of a noisy run, and whether it is confirmed to be feasible."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from optfw.drivers.surrogate.encoding import Features
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import front_rows
from optfw.numerics.noise.kriging import Kriging
from optfw.numerics.noise.means import Estimate, Means, estimate_means
from optfw.numerics.threads import one_thread
from optfw.problem.space import Columns
from optfw.run.noise.responses import Response, Responses
from optfw.storage.design_index import design_keys

CONFIDENCE = 0.95
STANDARD_ERROR, REPEATS = "standard_error.", "noise.repeats"
_DRAWS = 200
_NUMBERS_AT_ONCE = 2_000_000
_MOST_FITS, _MOST_FITTED_FEATURES = 40, 100
_CLEAR_CORRELATION = 3.0  # standard errors

Fits = dict[tuple[str, int | None], Kriging | None]


class Estimates:
    """The designs of a run, in the order of their first results.

    A design is confirmed in one of two ways. It was run again, and meets its constraints with 95 %
    confidence without its first result. Or its own results lie so far inside the limits that luck
    cannot explain it among all the designs of the run (Bonferroni's bound).

    Attributes:
        places: each design's first usable evaluation, as a position in the run's batch.
        results, failures: how many of its evaluations worked, and how many failed.
        batch: the designs, judged at their estimated means.
    """

    def __init__(self, problem: Problem, batch: Batch, fits: Fits | None = None) -> None:
        """With `fits`, it starts from those, renews them, and skips outputs that nothing reads."""
        order = np.argsort(batch.failed, kind="stable")
        _, first, group = np.unique(
            design_keys(batch.x)[order], return_index=True, return_inverse=True
        )
        self.places = np.sort(order[first])
        design = np.empty(len(batch), dtype=np.int64)
        design[order] = np.searchsorted(self.places, order[first])[group]
        self.results = np.bincount(design[~batch.failed], minlength=len(first))
        self.failures = np.bincount(design[batch.failed], minlength=len(first))
        designs = batch.take(self.places)
        self.responses = Responses(problem, batch, design, designs, fits is not None)
        with one_thread():
            self._means = self._estimated(problem, designs.x, {} if fits is None else fits)
        self.batch = self.responses.judged(self._table("best")[0]) if self._means else designs

    @cached_property
    def confirmed(self) -> np.ndarray:
        """Mask of the designs that meet their constraints with 95 % confidence."""
        confirmed = self.batch.feasible
        if self.responses.limited:
            confirmed = confirmed & (self.results > 1) & (self.chance >= CONFIDENCE)
            rows = np.flatnonzero(~confirmed & (self.chance >= CONFIDENCE))
            level = 1 - (1 - CONFIDENCE) / max(len(self.places), 1)
            confirmed[rows] = self._share_met(rows, "own", level) >= CONFIDENCE
        return confirmed

    @cached_property
    def chance(self) -> np.ndarray:
        """The probability that a design is feasible, leaving out the result that selected it.

        It is 0 where the estimates themselves break a constraint.
        """
        chance = self.batch.feasible.astype(float)
        if self.responses.limited:
            rows = np.flatnonzero(chance)
            chance[rows] = self._share_met(rows, "fresh", CONFIDENCE)
        return chance

    @cached_property
    def front(self) -> np.ndarray:
        """The confirmed designs that no other confirmed one beats."""
        return front_rows(self.batch.objectives, self.confirmed)

    @cached_property
    def unconfirmed(self) -> np.ndarray:
        """The designs that would be on the front by their estimates, but are not confirmed."""
        rows = front_rows(self.batch.objectives, self.batch.feasible)
        return rows[~self.confirmed[rows]]

    @property
    def evidence(self) -> np.ndarray:
        """How many results the fresh evidence on each design's constraints is worth."""
        pairs = zip(self.responses.columns, self._means, strict=True)
        with np.errstate(invalid="ignore"):
            worth = [
                (means.noise / means.fresh.error) ** 2
                for column, means in pairs
                if self.responses.decides_feasibility(column)
            ]
        return np.nan_to_num(np.fmin.reduce([np.full(len(self.places), 1e9), *worth]))

    def noise(self, rows: np.ndarray) -> dict[str, float]:
        """The median standard deviation of one result at these designs, where it is known."""
        pairs = zip(self.responses.columns, self._means, strict=True)
        found = {c.name: float(np.median(m.noise[rows])) for c, m in pairs if c.element is None}
        return {name: size for name, size in found.items() if np.isfinite(size)}

    def errors(self, rows: np.ndarray) -> Columns:
        """The standard errors of these designs' noisy numbers, by name. NaN where unknown."""
        errors = {name: np.full(len(rows), np.nan) for name in self.responses.names}
        usable = np.flatnonzero(np.isfinite(self.batch.objectives[rows]).all(axis=1))
        for part, values, _ in self._simulated(rows[usable], "best", None):
            for name, drawn in values.items():
                with np.errstate(all="ignore"):
                    errors[name][usable[part]] = drawn.astype(float).reshape(-1, _DRAWS).std(axis=1)
        return errors

    def _estimated(self, problem: Problem, x: np.ndarray, fits: Fits) -> list[Means]:
        columns = self.responses.columns
        features = Features(problem.space)(problem.space.to_unit(x))
        needed = problem.compiled.needed
        ranked = sorted(columns, key=lambda c: (c.element is not None, c.name not in needed))
        ranked = sorted(ranked, key=lambda c: c.name not in needed and "." not in c.name)
        most = _MOST_FITS if features.shape[1] <= _MOST_FITTED_FEATURES else 0
        fitted = {id(column) for column in ranked[:most]}

        def estimate(column: Response) -> Means:
            data, key = column.data, (column.name, column.element)
            if data.is_exact:
                nothing = np.zeros(len(x))
                exact = Estimate(data.mean, nothing)
                return Means(exact, exact, exact, nothing, nothing + np.inf, nothing)
            means, fits[key] = estimate_means(features, data, fits.get(key), id(column) in fitted)
            return means

        return [estimate(column) for column in columns]

    def _table(self, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """The means and errors of one kind of estimate, with a column for each response."""
        mean, error = np.array([getattr(means, kind) for means in self._means]).transpose(1, 2, 0)
        return mean, error

    def _share_met(self, rows: np.ndarray, kind: str, level: float) -> np.ndarray:
        shares = np.zeros(len(rows))
        for part, _, met in self._simulated(rows, kind, level):
            shares[part] = met.reshape(-1, _DRAWS).mean(axis=1)
        return shares

    def _simulated(
        self, rows: np.ndarray, kind: str, level: float | None
    ) -> Iterator[tuple[slice, Columns, np.ndarray]]:
        """Formulas and constraints at draws of the true values, for a part of the rows at a time.

        With a `level`, the draws are widened until 95 % lie below that quantile of Student's t.
        """
        if not self._means:
            return
        mean, error = (table[rows] for table in self._table(kind))
        if level is not None:
            freedom = np.array([means.freedom[rows] for means in self._means]).T
            error = error * stdtrit(np.maximum(freedom, 1), level) / ndtri(CONFIDENCE)
        error = np.where(np.isinf(error), np.nan, error)
        step = max(_NUMBERS_AT_ONCE // self._draws.size, 1)
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            values = mean[part, None] + error[part, None] * self._draws
            each = np.repeat(rows[part], _DRAWS)
            with np.errstate(all="ignore"):
                found, met = self.responses.tried(each, values.reshape(len(each), -1))
            yield part, found, met

    @cached_property
    def _draws(self) -> np.ndarray:
        """A Latin hypercube of normal values, correlated as the responses' errors clearly are."""
        quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        tiled = np.tile(quantiles[:, None] / quantiles.std(), len(self._means))
        draws: np.ndarray = np.random.default_rng(0).permuted(tiled, axis=0)
        residuals = np.nan_to_num(np.array([means.residual for means in self._means]))
        fitted = np.flatnonzero(residuals.any(axis=1))
        if len(fitted) > 1:
            unit = residuals[fitted] / np.linalg.norm(residuals[fitted], axis=1, keepdims=True)
            correlation = unit @ unit.T
            correlation[np.abs(correlation) * np.sqrt(unit.shape[1]) < _CLEAR_CORRELATION] = 0.0
            np.fill_diagonal(correlation, 1.0)
            sizes, axes = np.linalg.eigh(correlation)
            mixed = draws[:, fitted] @ (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
            draws[:, fitted] = mixed / mixed.std(axis=0)
        return draws
