"""The smooth fit of a table: a Gaussian process on the coded factors."""

from functools import cached_property

import numpy as np

from optfw.experiments.coding import Coding, Observations, Settings
from optfw.numerics.gaussian_process.posterior import ExactPosterior, SparsePosterior
from optfw.numerics.gaussian_process.restricted import RestrictedGP
from optfw.numerics.least_squares import least_squares

FEWEST_SETTINGS = 4
# A process is tuned on at most this many settings. The others join through a sparse posterior.
MOST_TUNED = 1000
_BLOCK_ROUNDS = 2


class Smooth:
    """Fitted to observations, and called with settings of the factors.

    Attributes:
        process: tuned on the results less the `shifts` of their blocks.
        freedom: the degrees of freedom of its errors: the trials, less what was tuned.
    """

    def __init__(
        self, coding: Coding, observed: Observations, shifts: np.ndarray | None = None
    ) -> None:
        """`shifts` is a first guess, which generalized least squares then improves."""
        self.coding, self._observed = coding, observed
        self.shifts = np.zeros(len(observed.blocks)) if shifts is None else shifts
        self._tuned = np.sort(
            np.random.default_rng(0).permutation(len(observed.means))[:MOST_TUNED]
        )
        self._rows = np.isin(observed.group, self._tuned)
        self._group = np.searchsorted(self._tuned, observed.group[self._rows])
        self._tune()
        for _ in range(
            _BLOCK_ROUNDS if len(set(observed.block[self._rows])) == len(self.shifts) > 1 else 0
        ):
            self.shifts = self._block_shifts()
            self._tune()
        self.freedom = max(len(observed.values) - len(self.shifts) - len(coding.names) - 1, 2)
        self._sparse = None
        if len(observed.means) > MOST_TUNED:
            self._sparse = SparsePosterior(
                self.process.kernel,
                observed.codes[self._tuned],
                observed.codes,
                self._means - self._values.mean(),
                self.process.noise_ratio / observed.counts,
            )

    def __call__(self, settings: Settings) -> np.ndarray:
        codes = self.coding(settings)
        if self._sparse is None:
            return self.process.mean(codes)
        return np.asarray(self._sparse.mean(codes) + self._values.mean())

    def prediction_error(self, settings: Settings) -> np.ndarray:
        """The standard error of one new result at each setting."""
        variance = self._posterior.variance(self.coding(settings)) + self.process.noise_ratio
        return np.asarray(np.sqrt(self._scale * variance))

    @property
    def left_out(self) -> np.ndarray:
        """For each trial, what a process that was tuned and fitted without it predicts.

        In a replicated design the repeats leave together, as one would predict its twin.
        """
        return np.asarray(self._held_out[0] + self.shifts[self._observed.block])

    @cached_property
    def _held_out(self) -> tuple[np.ndarray, np.ndarray]:
        observed, noise = self._observed, self.process.noise_ratio
        of_settings = self.process.left_out
        if self._sparse is not None:
            of_settings = self._sparse.left_out + self._values.mean()
        mean = of_settings[observed.group]
        variance = self._posterior.held_out_variance[observed.group]
        if not observed.is_replicated:  # Bayes' rule adds the other repeats of each setting
            twins = observed.counts[observed.group] - 1
            their_sum = self._means[observed.group] * (twins + 1) - self._values
            gain = variance / (noise + twins * variance)
            mean, variance = mean + gain * (their_sum - twins * mean), gain * noise
        return mean, variance + noise

    @cached_property
    def _scale(self) -> float:
        """The variance of the process; more, if its left-out errors show that to be too little."""
        mean, variance = self._held_out
        tuned = self.process.noise**2 / self.process.noise_ratio
        seen = float(np.mean((self._values - mean) ** 2 / variance))
        # Tuning fits some of the scatter, as each coefficient of a regression does.
        return max(tuned, seen) * len(self._values) / self.freedom

    @cached_property
    def _posterior(self) -> ExactPosterior | SparsePosterior:
        observed, process = self._observed, self.process
        noise = process.noise_ratio / observed.counts
        return self._sparse or ExactPosterior(process.kernel, observed.codes, noise)

    def _tune(self) -> None:
        observed = self._observed
        self._values = observed.values - self.shifts[observed.block]
        self._means = np.bincount(observed.group, self._values) / observed.counts
        self.process = RestrictedGP(
            observed.codes[self._tuned],
            self._values[self._rows],
            self._group,
            len(self.coding.ranges),
        )

    def _block_shifts(self) -> np.ndarray:
        """Generalized least squares, on the settings' means and on the repeats about them."""
        observed, noise = self._observed, self.process.noise_ratio
        counts = observed.counts[self._tuned]
        columns = [observed.block_columns, np.ones(len(observed.values)), observed.values]
        table = np.column_stack(columns)[self._rows]
        means = np.column_stack([np.bincount(self._group, column) / counts for column in table.T])
        between = ExactPosterior(self.process.kernel, observed.codes[self._tuned], noise / counts)
        white = np.vstack([between.whitener @ means, (table - means[self._group]) / noise**0.5])
        shifts = least_squares(white[:, :-1], white[:, -1]).coefficients[:-1]
        return np.append(shifts, -shifts.sum())
