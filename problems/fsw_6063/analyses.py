"""The fitted lines, the process map, and the tool speed for a wanted temperature."""

import math

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import Design, number
from optfw_problems._shared.table_fits import FitReport, line_with_band

_FACTORS = ("rotation_speed", "travel_speed")
_RESPONSES = {"peak_temperature": "°C", "fracture_distance": "mm"}


def feed_curves(problem: of.Problem, design: Design) -> of.Findings:
    """Temperature and fracture distance against feed per revolution, with the measured welds."""
    import pandas as pd
    import plotly.graph_objects as go

    report = FitReport(problem)
    welds = _welds(report)
    feeds = welds["travel_speed"] / welds["rotation_speed"]
    curves = {"feed_per_rev": np.linspace(feeds.min(), feeds.max(), 50)}
    figure, lines = plotting.panels("", 2, across=2), []
    for column, (name, unit) in enumerate(_RESPONSES.items(), start=1):
        (intercept, slope), error = report.coefficients(name), report.error(name)
        curves[name] = intercept + slope * np.log(curves["feed_per_rev"])
        trials = report.trials(name)
        points = go.Scatter(
            x=trials["travel_speed"] / trials["rotation_speed"],
            y=trials["measured"],
            mode="markers",
            marker={"color": plotting.colours.INK, "size": 8},
            name="measured",
            showlegend=column == 1,
        )
        label = "fit ± leave-one-out error"
        fit = line_with_band(
            curves["feed_per_rev"], curves[name], error, plotting.colours.BLUE, label, column == 1
        )
        figure.add_traces([*fit, points], rows=1, cols=column)
        figure.update_yaxes(title=f"{name.replace('_', ' ')} ({unit})", col=column)
        lines.append(
            f"{name} = {intercept:.2f} {slope:+.2f} ln(feed_per_rev), ± {error:.2g} {unit}"
        )
    figure.update_xaxes(title="feed per revolution (mm/rev)")
    figure.update_layout(legend={"orientation": "h", "y": 1.1})
    return of.Findings(
        "\n".join(lines), tables={"curves": pd.DataFrame(curves)}, figures={"feed curves": figure}
    )


def process_map(problem: of.Problem, design: Design) -> of.Findings:
    """Temperature over tool and travel speed, with the temperature window and the welds."""

    report = FitReport(problem)
    welds = _welds(report)
    intercept, slope = report.coefficients("peak_temperature")
    low, high = (_value(problem, design, f"{end}_temperature") for end in ("min", "max"))
    rotation, travel = (np.linspace(welds[name].min(), welds[name].max(), 121) for name in _FACTORS)
    temperature = intercept + slope * np.log(travel[:, None] / rotation)
    share = float(((temperature >= low) & (temperature <= high)).mean())
    grid = {"x": rotation, "y": travel, "z": temperature.round(2)}

    figure = plotting.figure("")
    figure.add_contour(
        **grid,
        colorscale="YlOrRd",
        opacity=0.75,
        contours_showlabels=True,
        line_width=0.5,
        colorbar={"title": {"text": "fitted peak<br>temperature (°C)"}},
    )
    for operation, limit in (("<=", high), (">=", low)):
        figure.add_contour(
            **grid,
            contours={"type": "constraint", "operation": operation, "value": limit},
            fillcolor=plotting.colours.translucent(plotting.colours.SLATE, 0.55),
            line={"color": plotting.colours.INK, "width": 2},
            name=f"outside {low:g} to {high:g} °C",
            showlegend=operation == "<=",
            hoverinfo="skip",
        )
    names = {tuple(run[name] for name in _FACTORS): key for key, run in problem.baselines.items()}
    figure.add_scatter(
        x=welds["rotation_speed"],
        y=welds["travel_speed"],
        text=[names.get(weld, "") for weld in welds.itertuples(index=False, name=None)],
        textposition=[
            "top center" if v > travel.mean() else "bottom center" for v in welds["travel_speed"]
        ],
        mode="markers+text",
        cliponaxis=False,  # the welds lie on the edge of the map, and their labels beyond it
        marker={"color": plotting.colours.INK, "size": 9},
        name="welds made",
    )
    figure.add_scatter(
        x=[design["rotation_speed"]],
        y=[design["travel_speed"]],
        mode="markers",
        marker={
            "symbol": "circle-open",
            "size": 18,
            "color": plotting.colours.BLUE,
            "line_width": 3,
        },
        name="this design",
    )
    figure.update_layout(
        xaxis={"title": "tool speed (rpm)", "range": _padded(rotation, 0.07)},
        yaxis={"title": "travel speed (mm/min)", "range": _padded(travel, 0.14)},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    )
    return of.Findings(
        f"The fitted temperature lies within {low:g} to {high:g} °C on {share:.0%} of the tested "
        "box. Its contours are rays of constant feed per revolution.",
        values={"share_in_window": share},
        figures={"process map": figure},
    )


def tool_speed(problem: of.Problem, design: Design, *, temperature: float = 475.0) -> of.Findings:
    """The tool speed that gives a peak temperature (°C) at the design's travel speed."""
    temperature = number("temperature", temperature)
    report, travel = FitReport(problem), design["travel_speed"]
    welds = _welds(report)
    slowest, fastest = welds["travel_speed"].min(), welds["travel_speed"].max()
    if not slowest <= travel <= fastest:
        raise of.InputError(
            f"travel_speed = {travel:g} is outside the tested {slowest:g} to {fastest:g} mm/min"
        )
    intercept, slope = report.coefficients("peak_temperature")
    speeds = welds["rotation_speed"].agg(["min", "max"])
    coldest, hottest = sorted(intercept + slope * np.log(travel / speeds))
    if not coldest - 1e-9 <= temperature <= hottest + 1e-9:
        raise of.InputError(
            f"{temperature:g} °C is outside the tested region: at {travel:g} mm/min, the tested "
            f"tool speeds give {coldest:.1f} to {hottest:.1f} °C"
        )
    speed = travel * math.exp((intercept - temperature) / slope)
    return of.Findings(
        f"At {travel:g} mm/min, {speed:.0f} rpm gives a predicted {temperature:g} "
        f"± {report.error('peak_temperature'):.0f} °C.",
        values={"rotation_speed": speed, "feed_per_rev": travel / speed},
    )


def _welds(report: FitReport) -> DataFrame:
    import pandas as pd

    return pd.concat(map(report.trials, report.summary.index))[list(_FACTORS)].drop_duplicates()


def _value(problem: of.Problem, design: Design, name: str) -> float:
    """A parameter, which a study may have turned into a variable."""
    return {**problem.parameters, **design}[name]


def _padded(values: np.ndarray, share: float) -> list[float]:
    margin = share * np.ptp(values)
    return [values[0] - margin, values[-1] + margin]
