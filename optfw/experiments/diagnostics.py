"""How far the fits can be trusted: warnings, and the `fit` analysis."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from optfw.evaluation.problem import Problem
from optfw.experiments.coding import take
from optfw.experiments.fits import Fit
from optfw.experiments.least_squares import LeastSquares
from optfw.experiments.model import TableModel, fitted_model
from optfw.findings import Findings
from optfw.plotting import LineChart, escape

NOT_AVAILABLE = "not available"
_PANELS_ACROSS = 3


def warnings(model: TableModel) -> Iterator[str]:
    """What a user must know before relying on the fits."""
    if model.require_fits().is_flat:
        yield (
            "Some factors were only varied together, so their effects cannot be told apart. "
            "The search keeps them in step."
        )
    for name, fit in model.fits.items():
        unit = f" {model.trials.units[name]}".rstrip()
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


def fit_report(problem: Problem, design: Mapping[str, Any]) -> Findings:
    """Each response's fit, with its residuals and its leave-one-out error beside the mean's."""
    import pandas as pd

    model = fitted_model(problem)
    units = model.trials.units
    tables = {
        "fits": pd.DataFrame(
            [_summary(name, fit, units[name]) for name, fit in model.fits.items()]
        ),
        "rivals": pd.DataFrame(
            {"response": name, "fit": kind, "loo_error": _shown(error), "chosen": kind == fit.kind}
            for name, fit in model.fits.items()
            for kind, error in fit.rivals.items()
        ),
        "coefficients": pd.DataFrame(
            {"response": name, "term": term, "coefficient": value}
            for name, fit in model.fits.items()
            if isinstance(fit.predictor, LeastSquares)
            for term, value in zip(
                fit.predictor.basis.names, fit.predictor.coefficients, strict=True
            )
        ),
        "residuals": pd.concat(
            [pd.DataFrame(_residuals(model, name)) for name in model.fits], ignore_index=True
        ),
    }
    lines = [_sentence(name, fit, units[name]) for name, fit in model.fits.items()]
    if any(fit.kind in ("linear", "quadratic") for fit in model.fits.values()):
        lines.append(
            "Linear and quadratic terms take each factor from -1 to 1 over its tested range."
        )
    return Findings(
        "\n".join([*lines, *warnings(model)]),
        tables={name: table for name, table in tables.items() if len(table)},
        figures={"predicted against measured": _figure(model)},
    )


def _shown(value: float) -> float | str:
    return NOT_AVAILABLE if math.isnan(value) else float(value)


def _summary(name: str, fit: Fit, unit: str) -> dict[str, Any]:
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
    }


def _sentence(name: str, fit: Fit, unit: str) -> str:
    def amount(value: float) -> str:
        return NOT_AVAILABLE if math.isnan(value) else f"{value:.4g} {unit}".rstrip()

    how = {"lookup": "looked up in", "terms": "the given terms, fitted to"}
    return (
        f"{name}: {how.get(fit.kind, f'a {fit.kind} fit to')} {len(fit.observed.values)} trials. "
        f"Leave-one-out error {amount(fit.error)}; of the mean alone, {amount(fit.error_of_mean)}."
    )


def _residuals(model: TableModel, name: str) -> dict[str, Any]:
    fit = model.fits[name]
    settings, measured = take(model.trials.settings, fit.observed.rows), fit.observed.values
    own = {
        "measured": measured,
        "fitted": (fitted := fit(settings)),
        "residual": measured - fitted,
        "loo_residual": [_shown(value) for value in measured - fit.left_out],
    }
    labels = {"response": name, "trial": [model.trials.labels[row] for row in fit.observed.rows]}
    factors = {f"factor.{k}" if k in own or k in labels else k: v for k, v in settings.items()}
    return labels | factors | own


def _figure(model: TableModel) -> Any:
    """Parity plots: each output's predictions against its measurements."""
    units = model.trials.units
    titles = [f"{name} ({units[name]})" if units[name] else name for name in model.fits]
    across = 2 if len(titles) == 4 else _PANELS_ACROSS
    chart = LineChart("", [(f"measured {t}", f"predicted {t}") for t in titles], across=across)
    for panel, (name, fit) in enumerate(model.fits.items()):
        residuals, measured = _residuals(model, name), fit.observed.values
        ends = [measured.min(), measured.max()]
        points = {"mode": "markers", "text": [escape(trial) for trial in residuals["trial"]]}
        chart.add("", ends, ends, panel, line_width=1)
        chart.add("fitted", measured, residuals["fitted"], panel, **points)
        points["marker_symbol"] = "circle-open"
        chart.add("left out of the fit", measured, fit.left_out, panel, **points)
    return chart.figure
