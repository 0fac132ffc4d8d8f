"""The least-squares fit of one response, with a shift for each block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optfw.errors import InputError
from optfw.experiments.coding import Observations, Settings
from optfw.experiments.polynomials import Polynomial
from optfw.experiments.terms import Terms
from optfw.numerics.least_squares import (
    SINGULAR,
    Solution,
    independent_columns,
    least_squares,
    row_products,
)

# Axial points written as 1.414 leave this much between terms that are aliased at √2.
_ALIASED = 1e-3
# Without trials of a higher leverage the design is all but singular, as a central composite
# design is without its centre. Leaving them out tests the design, and not the fit.
_INDISPENSABLE = 0.98
_INDISPENSABLE_REPEATS = 0.9


@dataclass(frozen=True)
class LeastSquares:
    """An ordinary least-squares fit. The `solution` has the blocks first, then the terms."""

    basis: Polynomial | Terms
    observed: Observations
    solution: Solution

    @classmethod
    def of(cls, basis: Polynomial | Terms, observed: Observations) -> "LeastSquares":
        """Fit the terms, refusing any that the settings cannot tell apart."""
        if len(basis.names) > len(observed.means):
            raise InputError(
                f"{len(basis.names)} terms need results at as many different settings, "
                f"and there are {len(observed.means)}"
            )
        if not (kept := estimable(basis, observed)).all():
            name, blocks = basis.names[int(kept.argmin())], len(observed.blocks) > 1
            raise InputError(
                f"these trials cannot tell the term {name!r} from those before it"
                + " and the blocks" * blocks
            )
        return cls(basis, observed, least_squares(model_matrix(basis, observed), observed.values))

    @property
    def coefficients(self) -> np.ndarray:
        """Those of the terms."""
        return self.solution.coefficients[len(self.observed.blocks) - 1 :]

    @property
    def shifts(self) -> np.ndarray:
        """How far each block lies from the mean of the blocks."""
        shifts = self.solution.coefficients[: len(self.observed.blocks) - 1]
        return np.append(shifts, -shifts.sum())

    @property
    def freedom(self) -> int:
        return self.solution.freedom

    def __call__(self, settings: Settings) -> np.ndarray:
        # Not a matrix product, whose last digit would depend on the size of the batch.
        columns = self.basis(settings).T
        return np.asarray(
            sum(c * column for c, column in zip(self.coefficients, columns, strict=True))
        )

    def prediction_error(self, settings: Settings) -> np.ndarray:
        """The standard error of one new result at each setting: s √(1 + x'(X'X)⁻¹x)."""
        root = self.solution.root[len(self.observed.blocks) - 1 :]
        leverage = (row_products(self.basis(settings), root) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(self.solution.variance * (1 + leverage)))

    @property
    def residual_squares(self) -> float:
        return float(self.solution.residuals @ self.solution.residuals)

    @property
    def press(self) -> float:
        """The sum of squared errors when one trial at a time is left out; NaN if one cannot be."""
        spare = 1 - self.solution.leverages
        return float(((self.solution.residuals / np.where(spare > 1e-8, spare, np.nan)) ** 2).sum())

    def p_value_against(self, squares: float, freedom: int) -> float:
        """The F test against a fuller model that leaves this residual; NaN if there is none."""
        from scipy.special import fdtrc

        more = self.freedom - freedom
        if more < 1 or freedom < 1:
            return np.nan
        gained = max(self.residual_squares - squares, 0.0) / more
        return float(fdtrc(more, freedom, gained / max(squares / freedom, 1e-150)))

    @cached_property
    def left_out(self) -> np.ndarray:
        """For each trial, what a fit without it predicts; NaN if the design cannot spare it.

        In a replicated design the repeats leave together, as one would predict its twin.
        """
        solution, observed = self.solution, self.observed
        leverages = solution.leverages
        spared = leverages < _INDISPENSABLE
        if solution.freedom < 2 or spared.mean() <= 0.5:
            spared = np.full(len(leverages), (leverages < 1 - 1e-8).all())
        errors = solution.residuals / np.where(spared, 1 - leverages, np.nan)
        if observed.is_replicated:
            order = np.argsort(observed.group, kind="stable")
            for rows in np.split(order, observed.counts.cumsum()[:-1]):
                u, sizes, _ = np.linalg.svd(solution.q[rows], full_matrices=False)
                if sizes[0] ** 2 < _INDISPENSABLE_REPEATS:
                    own = solution.residuals[rows]
                    errors[rows] = own + u @ (u.T @ own * sizes**2 / (1 - sizes**2))
        return np.asarray(observed.values - errors)


def model_matrix(basis: Polynomial | Terms, observed: Observations) -> np.ndarray:
    """A row for each result: the blocks, then the terms."""
    return np.hstack([observed.block_columns, basis(observed.settings)[observed.group]])


def estimable(basis: Polynomial | Terms, observed: Observations) -> np.ndarray:
    """Mask of the terms that the trials can tell from the blocks and the terms before them."""
    well_scaled = isinstance(basis, Polynomial) and not basis.coding.mixture
    kept = independent_columns(model_matrix(basis, observed), _ALIASED if well_scaled else SINGULAR)
    return kept[len(observed.blocks) - 1 :]
