"""The fit of one response: which kind it is, and how well it predicts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known
from optfw.experiments import smooth
from optfw.experiments.coding import Coding, Observations, Settings, rounded
from optfw.experiments.least_squares import MOST_TERMS, LeastSquares, Terms, linear, quadratics

KINDS = ("auto", "linear", "quadratic", "smooth", "lookup")
# Above this share of the error of the mean alone, a fit explains less than half the variance.
WEAK = 0.7


class TooFewResults(InputError):
    """More trials are needed before a response can be fitted."""


class Lookup:
    """The mean result at a tested setting, and NaN at any other."""

    def __init__(self, coding: Coding, observed: Observations) -> None:
        self._coding = coding
        self._means = dict(zip(map(bytes, rounded(observed.codes)), observed.means, strict=True))
        self.left_out = np.full(len(observed.means), np.nan)

    def __call__(self, settings: Settings) -> np.ndarray:
        codes = rounded(self._coding(settings))
        return np.array([self._means.get(bytes(row), np.nan) for row in codes], dtype=float)


@dataclass(frozen=True)
class Fit:
    """A predictor with its errors, each of which is NaN where it is undefined.

    The repeats of a setting are left out together: one would otherwise predict its twin.

    Attributes:
        rivals: the leave-one-out error of each kind that was tried.
    """

    kind: str
    predictor: LeastSquares | smooth.Smooth | Lookup
    observed: Observations
    rivals: Mapping[str, float] = field(default_factory=dict)

    def __call__(self, settings: Settings) -> np.ndarray:
        """Predictions; NaN at a level where this response was never measured."""
        predicted = self.predictor(settings)
        for name, column in self.observed.settings.items():
            if column.dtype == object:
                levels = set(column.tolist())
                predicted[[level not in levels for level in settings[name].tolist()]] = np.nan
        return predicted

    @property
    def left_out(self) -> np.ndarray:
        """For each trial with a result, the prediction of a fit that never saw its setting."""
        return self.predictor.left_out[self.observed.group]

    @property
    def error(self) -> float:
        return root_mean_square(self.observed.values - self.left_out)

    @property
    def error_of_mean(self) -> float:
        observed = self.observed
        if len(observed.means) < 2:
            return math.nan
        others = (observed.values.sum() - observed.means * observed.counts) / (
            len(observed.values) - observed.counts
        )
        return root_mean_square(observed.values - others[observed.group])

    @property
    def q2(self) -> float:
        values = self.observed.values
        return 1 - self.error**2 / values.var() if np.ptp(values) else math.nan

    @property
    def repeat_scatter(self) -> float:
        """The pooled standard deviation of repeated runs."""
        freedom = len(self.observed.values) - len(self.observed.means)
        return math.sqrt(self.observed.scatter.sum() / freedom) if freedom else math.nan

    @property
    def is_weak(self) -> bool:
        return bool(np.ptp(self.observed.values)) and self.error > WEAK * self.error_of_mean


def root_mean_square(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan


def check_kind(kind: Any) -> None:
    """Refuse anything but the name of a kind of fit or a list of terms."""
    if isinstance(kind, str):
        check_known("fit", [kind], KINDS)
    elif not isinstance(kind, list | tuple):
        raise InputError(f"a fit is one of {', '.join(KINDS)} or a list of terms, not {kind!r}")


def fit_response(
    kind: str | Sequence[Any], observed: Observations, coding: Coding, derived: Mapping[str, str]
) -> Fit:
    """Fit one response as asked, or by the kind with the least leave-one-out error."""
    if not len(observed.means):
        raise TooFewResults("there is no result yet")
    if not isinstance(kind, str):
        terms = Terms(kind, derived, observed)
        _require(observed, len(terms.names), "these terms need")
        return Fit("terms", LeastSquares.of(terms, observed), observed)
    varied = [
        name for name, codes in zip(coding.names, observed.codes.T, strict=True) if np.ptp(codes)
    ]
    only_levels = len(varied) <= 1 and not any(low < high for low, high in coding.ranges.values())
    if kind == "lookup" or (kind == "auto" and only_levels):
        return Fit("lookup", Lookup(coding, observed), observed)
    _require(observed, max(2, len(linear(coding, observed).names)), "a fit needs")
    if kind != "auto":
        return _fit_of_kind(kind, observed, coding)
    fits = list(_possible_fits(observed, coding))
    if not fits:
        raise TooFewResults("the factors were only varied together, so no fit can tell them apart")
    # The simpler fit keeps its place where errors differ by rounding alone.
    rounding = 1e-9 * np.abs(observed.values).max()
    least = min((fit.error for fit in fits if not math.isnan(fit.error)), default=math.nan)
    best = next((fit for fit in fits if fit.error <= least + rounding), fits[0])
    return replace(best, rivals={fit.kind: fit.error for fit in fits})


def _possible_fits(observed: Observations, coding: Coding) -> Iterator[Fit]:
    for kind in ("linear", "quadratic", "smooth"):
        with suppress(InputError):
            yield _fit_of_kind(kind, observed, coding)


def _fit_of_kind(kind: str, observed: Observations, coding: Coding) -> Fit:
    if kind == "smooth":
        _require(observed, smooth.FEWEST_SETTINGS, "a smooth fit needs")
        if len(observed.means) > smooth.MOST_SETTINGS:
            raise InputError(f"a smooth fit takes at most {smooth.MOST_SETTINGS} settings")
        return Fit(kind, smooth.Smooth(coding, observed), observed)
    if kind == "linear":
        basis = linear(coding, observed)
        if len(basis.names) > MOST_TERMS:
            raise InputError(f"a fit may have at most {MOST_TERMS} terms")
        return Fit(kind, LeastSquares.of(basis, observed), observed)
    for basis in quadratics(coding, observed):
        with suppress(InputError):
            fit = Fit(kind, LeastSquares.of(basis, observed), observed)
            if not math.isnan(fit.error):
                return fit
    raise TooFewResults("the settings are too few or too alike for a quadratic fit")


def _require(observed: Observations, settings: int, needs: str) -> None:
    if len(observed.means) < settings:
        raise TooFewResults(
            f"{needs} results at {settings} different settings, and there are {len(observed.means)}"
        )
