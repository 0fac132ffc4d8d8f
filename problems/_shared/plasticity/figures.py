"""The chart that both plasticity problems use."""

from typing import Any

from optfw.plotting import LineChart

POINTS: dict[str, Any] = {"mode": "markers", "marker_size": 8, "marker_symbol": "circle-open"}


def plasticity_chart(title: str, *axes: tuple[str, str]) -> LineChart:
    """Panels, two to a row, each given as (x title, y title). Small strains read 1e-6, not 1µ."""
    chart = LineChart(title, axes, across=2)
    chart.figure.update_yaxes(exponentformat="e")
    return chart
