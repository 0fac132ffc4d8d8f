"""One style for every figure, and small builders of plotly figures. Problem packages may use it.

Titles and names that a builder takes are plain text, and it escapes them. Text that you put into a
trace or a layout yourself goes through `escape`. plotly is imported only when a figure is built.
"""

from optfw.plotting import colours
from optfw.plotting.builders import LineChart, figure, matrix_figure, panels
from optfw.plotting.style import axis_title, escape, layout

__all__ = [
    "LineChart",
    "axis_title",
    "colours",
    "escape",
    "figure",
    "layout",
    "matrix_figure",
    "panels",
]
