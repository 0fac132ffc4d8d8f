"""Pictures of a net and of its run."""

from html import escape
from typing import Any

from optfw_problems.concept_selection.engine import Run
from optfw_problems.concept_selection.graph import Node, arcs, nodes
from optfw_problems.concept_selection.net import Net

_BLUE, _GREY, _ORANGE = "#1f77b4", "#9aa3ad", "#e6791e"
# For each kind of node: its column, its marker and the column's heading.
_COLUMNS = {
    "variable": (0.0, "circle", "state variables"),
    "decision": (0.8, "square", "decisions"),
    "value": (1.6, "circle", "value places"),
    "and": (2.6, "diamond", ""),
    "function": (3.3, "square", "functions"),
}
_ROW_HEIGHT = 50  # pixels
_MOST_LABELLED_CELLS = 300


def net_figure(name: str, net: Net, run: Run) -> Any:
    """The net from left to right, without the self-loops and the arcs back to the variables."""
    import plotly.graph_objects as go

    links = [
        (a, b) for a, b in arcs(net) if b.kind not in ("variable", "loop") and a.kind != "loop"
    ]
    columns = {kind: [node for node in nodes(links) if node.kind == kind] for kind in _COLUMNS}
    at = {
        node: (_COLUMNS[kind][0], -(row + 0.5) / len(column))
        for kind, column in columns.items()
        for row, node in enumerate(column)
    }
    first_firing: dict[Node, str] = {}
    for number, step in enumerate(run.steps, 1):
        if step.fired is not None:
            label = f"<br>fires at step {number} with {step.tokens[step.fired]}"
            first_firing.setdefault(Node("function", step.fired), label)

    figure = go.Figure()
    for fires, colour in ((False, _GREY), (True, _ORANGE)):
        drawn = [(a, b) for a, b in links if (b in first_firing) == fires]
        x, y = ([v for a, b in drawn for v in (at[a][i], at[b][i], None)] for i in (0, 1))
        figure.add_scatter(x=x, y=y, mode="lines", line={"color": colour, "width": 1.3})
    for kind, column in columns.items():
        stop = {Node("function", net.stop): " (stop)"}
        figure.add_scatter(
            x=[at[node][0] for node in column],
            y=[at[node][1] for node in column],
            mode="markers" if kind == "decision" else "markers+text",
            text=[_plain(n.label) + stop.get(n, "") + first_firing.get(n, "") for n in column],
            textposition="middle right" if kind == "function" else "top center",
            marker={
                "symbol": _COLUMNS[kind][1],
                "size": 22 if kind == "function" else 16,
                "color": [_ORANGE if node in first_firing else "white" for node in column],
                "line": {"color": _BLUE, "width": 2},
            },
        )
    figure.update_traces(hoverinfo="skip")
    return figure.update_layout(
        template="plotly_white",
        title=f"The net of {_plain(name)}, and the functions that fire",
        showlegend=False,
        height=max(540, _ROW_HEIGHT * max(map(len, columns.values()))),
        margin={"l": 20, "r": 20, "b": 20},
        xaxis={
            "tickvals": [x for x, _, _ in _COLUMNS.values()],
            "ticktext": [heading for _, _, heading in _COLUMNS.values()],
            "side": "top",
            "range": [-0.4, 4.7],
            "showgrid": False,
            "zeroline": False,
        },
        yaxis={"visible": False, "range": [-1, 0.03]},
    )


def trace_figure(name: str, run: Run) -> Any:
    """Each function's membership at each step, with the one that fires framed."""
    import plotly.graph_objects as go

    functions = list(run.steps[0].tokens)
    numbers = list(range(1, len(run.steps) + 1))
    tokens = [[step.tokens[function] for step in run.steps] for function in functions]
    figure = go.Figure(
        go.Heatmap(
            x=numbers,
            y=list(range(len(functions))),
            z=[[token.mu for token in row] for row in tokens],
            text=[[str(token) for token in row] for row in tokens],
            texttemplate="%{text}" if len(numbers) * len(functions) <= _MOST_LABELLED_CELLS else "",
            hovertemplate="step %{x}: %{text}<extra></extra>",
            colorscale="Blues",
            zmin=0,
            zmax=1,
            colorbar={"title": "membership (0 to 1)"},
        )
    )
    x: list[float | None] = []
    y: list[float | None] = []
    for number, step in zip(numbers, run.steps, strict=True):
        if step.fired is not None:
            row = functions.index(step.fired)
            x += [*(number + side * 0.47 for side in (-1, 1, 1, -1, -1)), None]
            y += [*(row + side * 0.47 for side in (-1, -1, 1, 1, -1)), None]
    figure.add_scatter(x=x, y=y, mode="lines", line={"color": _ORANGE, "width": 3})
    return figure.update_layout(
        template="plotly_white",
        title=f"Tokens of {_plain(name)}; a frame marks the function that fires",
        showlegend=False,
        xaxis={"title": "step", "dtick": max(1, len(numbers) // 20)},
        yaxis={
            "title": "function",
            "tickvals": list(range(len(functions))),
            "ticktext": [_plain(function) for function in functions],
            "autorange": "reversed",
        },
    )


def _plain(text: str) -> str:
    """Plotly reads tags in labels."""
    return escape(text, quote=False)
