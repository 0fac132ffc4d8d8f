"""Three estimates of a response's mean at each design, which differ in what they rely on."""

from typing import NamedTuple

import numpy as np

from optfw.numerics.noise.kriging import Kriging, fit_kriging, starts
from optfw.numerics.noise.local_variance import local_factors, own_factors
from optfw.numerics.noise.replicates import Replicates

# The neighbours count for at most so many results of the design itself, and their variance is
# widened, because the fit's own form and hyperparameters are uncertain.
MOST_BORROWED, _WIDENING = 12.0, 1.3
# A design whose results lie further than so many deviations from its neighbours' relies on itself.
_CONFLICT = 2.5
_FEWEST_FITTED, _MOST_TUNED, _LARGEST_BLOCK = 10, 160, 256
_UNKNOWN = 1e12


class Estimate(NamedTuple):
    """A mean and its standard error for each design. The error is infinite if it is unknown."""

    mean: np.ndarray
    error: np.ndarray


class Means(NamedTuple):
    """What is known of one response.

    Attributes:
        best: from all the design's results and its neighbours'.
        fresh: the same without its first result.
        own: from its own results alone.
        noise: the standard deviation of one result.
        freedom: the degrees of freedom of `noise`.
        residual: how far its results lie from its neighbours', in standard deviations.
    """

    best: Estimate
    fresh: Estimate
    own: Estimate
    noise: np.ndarray
    freedom: np.ndarray
    residual: np.ndarray


def estimate_means(
    features: np.ndarray, data: Replicates, earlier: Kriging | None = None, fit: bool = True
) -> tuple[Means, Kriging | None]:
    """The estimates, NaN for a design without results, and the fit that they come from.

    An `earlier` fit of this response saves most of the time. Without `fit`, or with few designs,
    the designs share only the size of their noise.
    """
    table = np.full((9, len(features)), np.nan)
    known = np.flatnonzero(data.results)
    features, data, model = features[known], data.take(known), None
    if fit and len(known) >= _FEWEST_FITTED and features.shape[1]:
        # Repeated designs come first, as only they show the noise itself.
        rng = np.random.default_rng(0)
        order = np.argsort(rng.random(len(known)) / np.where(data.results > 1, 3, 1))
        some = np.sort(order[:_MOST_TUNED])
        tuning = features[some], data.take(some)
        model = earlier.tuned(*tuning, steps=6) if earlier else fit_kriging(*tuning)
        for rows in _blocks(features, np.arange(len(known))):
            table[:, known[rows]] = _kriged(model, features[rows], data.take(rows))
    elif len(known):
        table[:, known] = _pooled(features, data)
    best, fresh, own = (Estimate(*table[k : k + 2]) for k in (0, 2, 4))
    return Means(best, fresh, own, *table[6:]), model


def _blocks(features: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """The leaves of a k-d tree. They depend on no result, so no block holds only lucky ones."""
    if len(rows) <= _LARGEST_BLOCK:
        return [rows]
    along = features[rows, features[rows].var(axis=0).argmax()]
    halves = np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return [block for half in halves for block in _blocks(features, half)]


def _kriged(model: Kriging, features: np.ndarray, data: Replicates) -> list[np.ndarray]:
    z, count = model.warp(data.mean), data.results
    noise = model.noise * model.shape(data.mean)
    prior, variance = model.leave_one_out(features, z, noise / count)

    # The noise is judged again at the fitted values, as a lucky result must not set its own weight.
    level = model.unwarp(_combined(prior, variance, z, noise / count)[0])
    noise = model.noise * model.shape(level)
    squares = data.squares * model.slope(level) ** 2 / noise
    total = variance + noise / count
    share = (noise / count / total) ** 2
    factors, freedom = local_factors(
        np.column_stack([prior / (np.ptp(prior) or 1.0), features]),
        squares + share * (z - prior) ** 2 / total,
        data.freedom + share,
    )
    noise *= factors * own_factors(squares / factors, data.freedom)
    # A warp bends the mean of noisy values by half its curvature times their variance.
    bend = model.spread * level / np.hypot(level, model.width) * noise / 2
    prior, variance = model.leave_one_out(features, z + bend / count, noise / count)
    residual = (z - prior) / np.sqrt(variance + noise / count)
    variance = np.maximum(_WIDENING * variance, noise / MOST_BORROWED)

    def estimate(mean: np.ndarray, mean_variance: np.ndarray) -> list[np.ndarray]:
        centre, spread = _combined(prior, variance, model.warp(mean), mean_variance)
        value = model.unwarp(centre)
        return [value, np.sqrt(spread) / model.slope(value)]

    best = estimate(data.mean, noise / count)
    fresh = estimate(data.later, noise / np.maximum(count - 1, 1 / _UNKNOWN))
    deviation = np.sqrt(noise) / model.slope(best[0])
    return [*best, *fresh, data.mean, deviation / np.sqrt(count), deviation, freedom, residual]


def _combined(
    prior: np.ndarray, variance: np.ndarray, mean: np.ndarray, mean_variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The precision-weighted mean and its variance. A prior that the results refute is widened."""
    variance = np.maximum(variance, ((mean - prior) / _CONFLICT) ** 2 - mean_variance)
    weight = variance / (variance + mean_variance)
    return prior + weight * (mean - prior), weight * mean_variance


def _pooled(features: np.ndarray, data: Replicates) -> list[np.ndarray]:
    """Plain means. The noise is even, or in proportion to the value, whichever is likelier."""
    freedom = data.freedom.sum()
    deviation = np.full(len(data.mean), np.inf)
    if data.scatters:
        shapes = [1 / start.slope(data.mean) ** 2 for start in starts(features, data)[:2]]
        variances = [shape * (data.squares / shape).sum() / freedom for shape in shapes]
        variance = min(variances, key=lambda v: float(data.freedom @ np.log(v)))
        deviation = np.sqrt(variance * own_factors(data.squares / variance, data.freedom))
    own = [data.mean, deviation / np.sqrt(data.results)]
    later = np.where(data.results > 1, deviation / np.sqrt(np.maximum(data.freedom, 1)), np.inf)
    nothing = np.zeros(len(deviation))
    return [*own, data.later, later, *own, deviation, nothing + freedom, nothing]
