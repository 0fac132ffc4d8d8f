"""The fit of one response: which kind it is, and how well it predicts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from optfw.errors import InputError, check_known
from optfw.experiments.coding import Coding, Observations, Settings, rounded
from optfw.experiments.least_squares import LeastSquares, estimable
from optfw.experiments.polynomials import (
    POLYNOMIALS,
    Polynomial,
    Term,
    is_power,
    main_effects,
    polynomial,
    reduced_quadratics,
)
from optfw.experiments.smooth import FEWEST_SETTINGS, Smooth
from optfw.experiments.terms import Terms

KINDS = ("auto", *POLYNOMIALS, "smooth", "lookup")
CONFIDENCE = 0.95
SIGNIFICANT = 0.05
# Above this share of the error of the mean alone, a fit explains less than half the variance.
WEAK = 0.7
# An error from n trials is uncertain by about 1/√(2n) of itself. The smooth fit must beat the best
# polynomial by this many such deviations, as it has no coefficients and no exact intervals.
_SMOOTH_LEAD = 2.0

Kind = str | Sequence[object]


class TooFewResults(InputError):
    """More trials are needed before a response can be fitted."""


class Lookup:
    """The mean result at a tested setting, less its blocks' shifts, and NaN at any other."""

    freedom = 0

    def __init__(self, coding: Coding, observed: Observations, shifts: np.ndarray) -> None:
        self._coding, self.shifts = coding, shifts
        means = (
            observed.means - np.bincount(observed.group, shifts[observed.block]) / observed.counts
        )
        self._means = dict(zip(map(bytes, rounded(observed.codes)), means, strict=True))
        self.left_out = np.full(len(observed.values), np.nan)

    def __call__(self, settings: Settings) -> np.ndarray:
        codes = rounded(self._coding(settings))
        return np.array([self._means.get(bytes(row), np.nan) for row in codes], dtype=float)


@dataclass(frozen=True)
class Fit:
    """A predictor with its errors, each of which is NaN where it is undefined.

    Attributes:
        regression: the least-squares fit whose statistics are shown: the predictor, or else the
            best polynomial, if there is one.
        missing: the terms of that polynomial's kind that the trials cannot estimate.
        rivals: the leave-one-out error of each kind that was tried.
        least: no prediction is below this, as no standard deviation is below zero.
    """

    kind: str
    predictor: LeastSquares | Smooth | Lookup
    observed: Observations
    regression: LeastSquares | None = None
    missing: Sequence[str] = ()
    rivals: Mapping[str, float] = field(default_factory=dict)
    least: float = -math.inf

    def __call__(self, settings: Settings) -> np.ndarray:
        """Predictions; NaN at a level where this response was never measured."""
        return self._where_measured(np.maximum(self.predictor(settings), self.least), settings)

    def prediction_error(self, settings: Settings) -> np.ndarray | None:
        """The standard error of one new result at each setting; None if the fit cannot tell."""
        if isinstance(self.predictor, Lookup) or not self.predictor.freedom:
            return None
        return self._where_measured(self.predictor.prediction_error(settings), settings)

    def _where_measured(self, values: np.ndarray, settings: Settings) -> np.ndarray:
        for name, column in self.observed.settings.items():
            if column.dtype == object:
                levels = set(column.tolist())
                values[[level not in levels for level in settings[name].tolist()]] = np.nan
        return values

    @property
    def shifts(self) -> np.ndarray:
        """For each trial with a result, the shift of its block."""
        return np.asarray(self.predictor.shifts[self.observed.block])

    @property
    def left_out(self) -> np.ndarray:
        """For each trial with a result, the prediction of a fit that never saw it, or NaN."""
        return self.predictor.left_out

    @property
    def error(self) -> float:
        errors = self.observed.values - self.left_out
        return root_mean_square(errors[~np.isnan(errors)])

    @property
    def error_of_mean(self) -> float:
        observed, values = self.observed, self.observed.values - self.shifts
        if len(observed.means) < 2:
            return math.nan
        fold = observed.group if observed.is_replicated else np.arange(len(values))
        others = (values.sum() - np.bincount(fold, values)) / (len(values) - np.bincount(fold))
        return root_mean_square(values - others[fold])

    @property
    def q2(self) -> float:
        values = self.observed.values - self.shifts
        return 1 - self.error**2 / values.var() if np.ptp(values) else math.nan

    @property
    def repeat_scatter(self) -> float:
        """The pooled standard deviation of repeated runs."""
        squares, freedom = self.observed.pure_error
        return math.sqrt(squares / freedom) if freedom else math.nan

    @property
    def is_weak(self) -> bool:
        fitted, observed, error = self.predictor, self.observed, self.error
        # A small replicated design misses a whole setting badly. Where its repeats show no lack
        # of fit, they are independent results, and one at a time may be left out.
        if (
            isinstance(fitted, LeastSquares)
            and observed.is_replicated
            and fitted.p_value_against(*observed.pure_error) > SIGNIFICANT
        ):
            error = min(error, math.sqrt(fitted.press / len(observed.values)))
        return bool(np.ptp(observed.values)) and error > WEAK * self.error_of_mean


def root_mean_square(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan


def student(freedom: int) -> float:
    """How many standard errors reach to the end of a two-sided interval at `CONFIDENCE`."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) if freedom else math.nan


def check_kind(kind: object) -> None:
    """Refuse anything but the name of a kind of fit or a list of terms."""
    if isinstance(kind, str):
        check_known("fit", [kind], KINDS)
    elif not isinstance(kind, list | tuple):
        raise InputError(f"a fit is one of {', '.join(KINDS)} or a list of terms, not {kind!r}")


def fit_response(
    kind: Kind, observed: Observations, coding: Coding, derived: Mapping[str, str]
) -> Fit:
    """Fit one response as asked, or by the kind that predicts best."""
    if not len(observed.means):
        raise TooFewResults("there is no result yet")
    if not isinstance(kind, str):
        terms = Terms(kind, derived, observed.settings, coding.components)
        _require(observed, len(terms.names), "these terms need")
        return _regression("terms", LeastSquares.of(terms, observed))
    effects = main_effects(coding, observed.settings)
    only_levels = len({effect.factor for effect in effects}) <= 1 and not any(
        low < high for low, high in coding.ranges.values()
    )
    if kind == "lookup" or (kind == "auto" and only_levels):
        best = _best(list(_polynomial_fits(observed, coding))) if effects else None
        shifts = best.predictor.shifts if best else np.zeros(len(observed.blocks))
        return _beside(best, "lookup", Lookup(coding, observed, shifts), observed)
    _require(observed, max(2, len(effects) + (not coding.mixture)), "a fit needs")
    if kind in POLYNOMIALS:
        return _as_asked(kind, observed, coding)
    fits = list(_polynomial_fits(observed, coding))
    best = _best(fits)
    if kind == "smooth":
        _require(observed, FEWEST_SETTINGS, "a smooth fit needs")
    if len(observed.means) >= FEWEST_SETTINGS:
        process = Smooth(coding, observed, best.predictor.shifts if best else None)
        fits.append(smooth := _beside(_explaining(best, coding), "smooth", process, observed))
        if kind == "smooth":
            return smooth
        lead = 1 + _SMOOTH_LEAD / math.sqrt(2 * len(observed.means))
        # A saturated screening plan cannot check its linear fit, which still beats a weak one.
        only_checked = best is None or (math.isnan(best.error) and not smooth.is_weak)
        if only_checked or (best and best.error > lead * smooth.error + _rounding(observed)):
            best = smooth
    if best is None:
        raise TooFewResults("the factors were only varied together, so no fit can tell them apart")
    return replace(best, rivals={fit.kind: fit.error for fit in fits})


def _regression(kind: str, fitted: LeastSquares, whole: Sequence[str] = ()) -> Fit:
    missing = [name for name in whole if name not in fitted.basis.names]
    return Fit(kind, fitted, fitted.observed, fitted, missing)


def _beside(best: Fit | None, kind: str, predictor: Smooth | Lookup, observed: Observations) -> Fit:
    """A fit with no coefficients of its own, which shows those of the best polynomial."""
    return replace(best, kind=kind, predictor=predictor) if best else Fit(kind, predictor, observed)


def _explaining(best: Fit | None, coding: Coding) -> Fit | None:
    """The polynomial to show beside a smooth fit: with interactions, if they are significant.

    In a fraction they cost too many trials to predict well, yet a linear fit would hide them.
    """
    if best and best.kind == "linear" and best.regression:
        with suppress(InputError):
            fuller = _as_asked("interactions", best.observed, coding)
            if (own := fuller.regression) and (
                best.regression.p_value_against(own.residual_squares, own.freedom) < SIGNIFICANT
            ):
                return fuller
    return best


def _best(fits: Sequence[Fit]) -> Fit | None:
    """The simpler fit keeps its place where errors differ by rounding alone."""
    least = min((fit.error for fit in fits if not math.isnan(fit.error)), default=math.nan)
    near = (fit for fit in fits if fit.error <= least + _rounding(fit.observed))
    return next(near, fits[0] if fits else None)


def _rounding(observed: Observations) -> float:
    return float(1e-9 * np.abs(observed.values).max())


def _polynomial_fits(observed: Observations, coding: Coding) -> Iterator[Fit]:
    """The rivals for `auto`. Beyond the linear one, each leaves trials over to check it."""
    with suppress(InputError):
        yield _as_asked("linear", observed, coding)
        checked = (fit for fit in _quadratic_fits(observed, coding) if not math.isnan(fit.error))
        if quadratic := next(checked, None):
            yield quadratic
        if len(coding.components) > 2:
            cubic = _as_asked("special-cubic", observed, coding)
            if not cubic.missing and not math.isnan(cubic.error):
                yield cubic


def _quadratic_fits(observed: Observations, coding: Coding) -> Iterator[Fit]:
    whole: Sequence[str] = ()
    with suppress(InputError):
        whole = polynomial("quadratic", coding, main_effects(coding, observed.settings)).names
    for basis in reduced_quadratics(coding, observed.settings):
        with suppress(InputError):
            yield _regression("quadratic", LeastSquares.of(basis, observed), whole)


def _as_asked(kind: str, observed: Observations, coding: Coding) -> Fit:
    """The whole polynomial, or as much of it as the trials can estimate."""
    effects = main_effects(coding, observed.settings)
    linear = LeastSquares.of(polynomial("linear", coding, effects), observed)
    if kind == "linear":
        return _regression(kind, linear)
    whole = polynomial(kind, coding, effects)
    if estimable(whole, observed).all():
        return _regression(kind, LeastSquares.of(whole, observed))
    # Whole groups of terms first: a few of a group would be credited with the effects of all.
    if kind == "quadratic" and (reduced := list(_quadratic_fits(observed, coding))):
        return next((fit for fit in reduced if fit.predictor.freedom), reduced[0])
    # Centre points show that a response is curved, but not in which factor.
    terms = [t for t in whole.terms if not is_power(t) or _has_own_curvature(t, whole, observed)]
    kept = list(compress(terms, estimable(Polynomial(coding, terms), observed)))
    if len(kept) <= len(linear.basis.names) and not linear.freedom:
        raise TooFewResults(f"the settings are too few or too alike for the fit {kind!r}")
    return _regression(kind, LeastSquares.of(Polynomial(coding, kept), observed), whole.names)


def _has_own_curvature(power: Term, whole: Polynomial, observed: Observations) -> bool:
    """Whether a square or cube can be told from the linear terms and all other such powers."""
    others = [t for t in whole.terms if len(t) < 2 or (is_power(t) and len(t) <= len(power))]
    others.remove(power)
    return bool(estimable(Polynomial(whole.coding, [*others, power]), observed)[-1])


def _require(observed: Observations, settings: int, needs: str) -> None:
    if len(observed.means) < settings:
        raise TooFewResults(
            f"{needs} results at {settings} different settings, and there are {len(observed.means)}"
        )
