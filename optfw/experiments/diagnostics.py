"""How far the fits can be trusted: warnings, and the `fit` analysis."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, check_known
from optfw.evaluation.problem import Problem
from optfw.experiments import figures, statistics
from optfw.experiments.coding import Coding, take
from optfw.experiments.fits import SIGNIFICANT, Fit
from optfw.experiments.least_squares import LeastSquares
from optfw.experiments.model import TableModel, fitted_model
from optfw.experiments.polynomials import Polynomial
from optfw.experiments.stationary import stationary_points
from optfw.experiments.surfaces import Surface
from optfw.findings import Findings
from optfw.wording import listed, number, some

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

NOT_AVAILABLE = "not available"
_MOST_SURFACES = 3
_MOST_TERMS_NAMED = 12
_GOODNESS = ("s", "r2", "r2_adjusted", "r2_predicted", "press")


def warnings(model: TableModel) -> Iterator[str]:
    """What a user must know before relying on the fits."""
    region = model.require_fits()
    if region.flat_directions > bool(region.coding.mixture):
        yield (
            "Some factors were only varied together, so their effects cannot be told apart. The "
            "search varies them together too."
        )
    if region.is_projected and not region.coding.mixture:
        yield (
            "With this many factors, the trials surround only a small part of the ranges, and "
            'the search stays in that part. With region = "box" it may extrapolate to the '
            "rest."
        )
    for name, fit in model.fits.items():
        unit = f" {model.trials.units[name]}".rstrip()
        if fit.missing and not fit.rivals and fit.predictor is fit.regression:
            yield _missing(name, fit)
        if fit.is_weak:
            yield (
                f"The fit of {name} hardly predicts: its leave-one-out error is "
                f"{fit.error:.3g}{unit}, against {fit.error_of_mean:.3g}{unit} for the mean alone."
            )
        elif math.isnan(fit.error) and fit.kind != "lookup":
            yield (
                f"The fit of {name} cannot be checked: it needs every trial, "
                f"so its leave-one-out error is {NOT_AVAILABLE}."
            )
        for test in statistics.curvature(fit.regression) if fit.regression else ():
            if float(test["p_value"]) < SIGNIFICANT and not _is_exact(fit):
                yield (
                    f"The centre points show that {name} is curved (p = {test['p_value']:.2g}), "
                    "but not in which factor. A central composite plan would show that."
                )
        for factor, tested in model.trials.settings.items():
            measured = fit.observed.settings[factor]
            if tested.dtype == object:
                if absent := ", ".join(sorted(map(str, set(tested) - set(measured)))):
                    yield f"{name} has no result, and no prediction, at {factor} = {absent}."
            elif np.ptp(measured) < 0.9 * np.ptp(tested) and fit.kind != "lookup":
                yield (
                    f"{name} was measured only for {factor} from {measured.min():g} to "
                    f"{measured.max():g}; beyond that it is extrapolated."
                )


def _missing(name: str, fit: Fit) -> str:
    return (
        f"The polynomial of {name} lacks {some(fit.missing, _MOST_TERMS_NAMED)}: "
        "these trials cannot estimate all of its terms."
    )


def _is_exact(fit: Fit) -> bool:
    """Whether the residuals are rounding alone, so that a test of them means nothing."""
    residuals = fit.regression.solution.residuals if fit.regression else np.zeros(1)
    return bool(np.abs(residuals).max() <= 1e-9 * np.abs(fit.observed.values).max())


def fit_report(
    problem: Problem,
    design: Mapping[str, Any],
    response: str | None = None,
    contours: Sequence[str] = (),
) -> Findings:
    """Each response's fit: its errors, coefficients, ANOVA, stationary point and plots.

    Args:
        problem: a table problem.
        design: the plots hold the factors that they do not draw at these values.
        response: the only one to report.
        contours: the two numeric factors, or three shares, to map. By default the strongest.
    """
    import pandas as pd

    model = fitted_model(problem)
    check_known("response", [] if response is None else [response], model.fits)
    fits = {name: fit for name, fit in model.fits.items() if response in (None, name)}
    coding, units = model.require_fits().coding, model.trials.units
    _check_contours(contours, coding)

    def rows(
        table: Callable[[Fit, LeastSquares], Iterable[Mapping[str, object]]],
    ) -> "pd.DataFrame":
        return pd.DataFrame(
            {"response": name, **row}
            for name, fit in fits.items()
            if fit.regression
            for row in table(fit, fit.regression)
        )

    tables = {
        "fits": pd.DataFrame([_summary(name, fit, units[name]) for name, fit in fits.items()]),
        "rivals": pd.DataFrame(
            {"response": name, "fit": kind, "loo_error": _shown(error), "chosen": kind == fit.kind}
            for name, fit in fits.items()
            for kind, error in fit.rivals.items()
        ),
        "coefficients": rows(lambda _, fitted: statistics.coefficients(fitted)),
        "natural": rows(lambda _, fitted: statistics.natural_coefficients(fitted)),
        "effects": rows(lambda _, fitted: statistics.effects(fitted)),
        "means": pd.DataFrame(
            {"response": name, **row}
            for name, fit in fits.items()
            for row in ([] if coding.mixture else statistics.level_means(fit.observed, fit.shifts))
        ),
        "anova": rows(lambda _, fitted: statistics.anova(fitted)),
        "aliases": rows(lambda fit, fitted: statistics.aliases(fitted, _asked_for(fit))),
        "stationary": rows(lambda _, fitted: _stationary(model, fitted)),
        "residuals": pd.concat(
            [pd.DataFrame(_residuals(model, name)) for name in fits], ignore_index=True
        ),
    }
    lines = [line for name, fit in fits.items() for line in _sentences(model, name, fit)]
    if any(
        fit.regression and isinstance(fit.regression.basis, Polynomial) for fit in fits.values()
    ):
        lines.append(_coded_units(coding))
    return Findings(
        "\n".join([*lines, *warnings(model)]),
        tables={name: table for name, table in tables.items() if len(table)},
        figures=_figures(model, list(fits), design, contours),
    )


def _asked_for(fit: Fit) -> list[str]:
    return [] if fit.rivals else list(fit.missing)


def _check_contours(names: Sequence[str], coding: Coding) -> None:
    if not isinstance(names, list | tuple):
        raise InputError(f"contours must be a list of factors, not {names!r}")
    check_known("numeric factor", names, [k for k, (a, b) in coding.ranges.items() if a < b])
    shares = len(set(names) & set(coding.components))
    if (len(names), len(set(names)), shares) not in ((0, 0, 0), (2, 2, 0), (3, 3, 3)):
        raise InputError("contours takes two numeric factors, or three shares of a mixture")


def _figures(
    model: TableModel, names: list[str], design: Mapping[str, Any], contours: Sequence[str]
) -> dict[str, "Figure"]:
    drawn = {
        "predicted against measured": figures.parity(model, names),
        "effect sizes": figures.effects(model, names),
    }
    for name in [name for name in names if model.fits[name].kind != "lookup"][:_MOST_SURFACES]:
        if (surface := Surface(model, name, design)).factors:
            drawn[f"main effects on {name}"] = surface.main_effects()
            drawn[f"interactions in {name}"] = surface.interactions()
            drawn[f"contours of {name}"] = surface.contours(contours)
    drawn["residual plots"] = figures.residuals(model, names)
    return {title: figure for title, figure in drawn.items() if figure is not None}


def _shown(value: float) -> float | str:
    return NOT_AVAILABLE if math.isnan(value) else float(value)


def _summary(name: str, fit: Fit, unit: str) -> dict[str, Any]:
    own = statistics.goodness(fit.predictor) if isinstance(fit.predictor, LeastSquares) else {}
    return {
        "response": name,
        "unit": unit,
        "fit": fit.kind,
        "trials": len(fit.observed.values),
        "settings": len(fit.observed.means),
        "loo_error": _shown(fit.error),
        "mean_only_error": _shown(fit.error_of_mean),
        "q2": _shown(fit.q2),
        "repeat_scatter": _shown(fit.repeat_scatter),
        **{key: _shown(own.get(key, math.nan)) for key in _GOODNESS},
    }


def _sentences(model: TableModel, name: str, fit: Fit) -> Iterator[str]:
    def amount(value: float) -> str:
        unit = model.trials.units[name]
        return NOT_AVAILABLE if math.isnan(value) else f"{value:.4g} {unit}".rstrip()

    how = {
        "lookup": "looked up in",
        "terms": "the given terms, fitted to",
        "interactions": "a fit with interactions to",
    }
    blocks = f" in {count} blocks" if (count := len(fit.observed.blocks)) > 1 else ""
    yield (
        f"{name}: {how.get(fit.kind, f'a {fit.kind} fit to')} {len(fit.observed.values)} "
        f"trials{blocks}. Leave-one-out error {amount(fit.error)}; of the mean alone, "
        f"{amount(fit.error_of_mean)}."
    )
    if (fitted := fit.regression) is None:
        return
    if fitted is not fit.predictor:
        r2 = number(statistics.goodness(fitted)["r2"], 3)
        yield (
            f"  Its statistics are those of the best polynomial (R² {r2}), which the search does "
            "not use."
        )
    if fit.missing and (fit.rivals or fitted is not fit.predictor):
        yield f"  {_missing(name, fit)}"
    for row in [] if _is_exact(fit) else statistics.anova(fitted):
        if row["source"] == "lack of fit" and float(row["p_value"]) < SIGNIFICANT:
            p = f"{row['p_value']:.2g}"
            yield f"  The residuals are larger than repeats explain (lack of fit, p = {p})."
    points = list(_stationary(model, fitted))
    for point in (point for point in points if point["inside"] or len(points) == 1):
        at = listed(f"{k} = {number(point[_own(k)])}" for k in model.trials.settings)
        where = "inside" if point["inside"] else "outside"
        yield f"  The polynomial has a {point['kind']} at {at}, {where} the tested region."


def _coded_units(coding: Coding) -> str:
    ends = [
        f"{name} {number(low, 6)} and {number(high, 6)}"
        for name, tested in coding.ranges.items()
        for low, high in [coding.cube.get(name, tested)]
        if low < high and name not in coding.components
    ]
    parts = [f"In coded units, -1 and 1 are: {'; '.join(ends)}."] if ends else []
    if coding.mixture:
        parts.append("The coefficients of a mixture are for proportions, which add up to 1.")
    return " ".join(parts or ["A level's coefficient is its step from the first level."])


def _own(factor: str) -> str:
    """A factor's column in the tables of stationary points and residuals."""
    taken = "response trial block measured fitted residual loo_residual standardized leverage"
    return f"factor.{factor}" if factor in f"{taken} kind predicted inside".split() else factor


def _stationary(model: TableModel, fitted: LeastSquares) -> Iterator[dict[str, object]]:
    region = model.require_fits()
    for point in stationary_points(fitted, region.coding):
        settings = point.settings
        yield {
            "kind": point.kind,
            **{_own(name): column.tolist()[0] for name, column in settings.items()},
            "predicted": point.predicted,
            "inside": bool(region.contains(settings)[0]),
            **{
                f"coded.{name}": float(region.coding.coded(name, settings[name])[0])
                for name in region.coding.ranges
            },
            **{f"eigenvalue.{place}": float(v) for place, v in enumerate(point.eigenvalues, 1)},
        }


def _residuals(model: TableModel, name: str) -> dict[str, Any]:
    fit, observed = model.fits[name], model.fits[name].observed
    fitted = figures.fitted_values(model, name)
    columns: dict[str, Any] = {
        "response": name,
        "trial": [model.trials.labels[row] for row in observed.rows],
        **{_own(k): v for k, v in take(model.trials.settings, observed.rows).items()},
        "measured": observed.values,
        "fitted": fitted,
        "residual": observed.values - fitted,
        "loo_residual": [_shown(value) for value in observed.values - fit.left_out],
    }
    if isinstance(fit.predictor, LeastSquares):
        columns["standardized"] = statistics.standardized_residuals(fit.predictor)
        columns["leverage"] = fit.predictor.solution.leverages
    if len(observed.blocks) > 1:
        columns["block"] = np.array(observed.blocks)[observed.block]
    return columns
