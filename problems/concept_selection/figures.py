"""Pictures of a net and of its run."""

from optfw import plotting
from optfw.plotting import escape
from optfw_problems._shared.annotations import Figure
from optfw_problems.concept_selection.engine import Run
from optfw_problems.concept_selection.graph import Node, arcs, nodes
from optfw_problems.concept_selection.net import Net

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


def net_figure(name: str, net: Net, run: Run) -> Figure:
    """The net from left to right, without the self-loops and the arcs back to the variables."""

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

    figure = plotting.figure(f"The net of {name}, and the functions that fire")
    for fires, colour in ((False, plotting.colours.GREY), (True, plotting.colours.ORANGE)):
        drawn = [(a, b) for a, b in links if (b in first_firing) == fires]
        x, y = ([v for a, b in drawn for v in (at[a][i], at[b][i], None)] for i in (0, 1))
        figure.add_scatter(x=x, y=y, mode="lines", line={"color": colour, "width": 1.3})
    for kind, column in columns.items():
        stop = {Node("function", net.stop): " (stop)"}
        figure.add_scatter(
            x=[at[node][0] for node in column],
            y=[at[node][1] for node in column],
            mode="markers" if kind == "decision" else "markers+text",
            text=[escape(n.label) + stop.get(n, "") + first_firing.get(n, "") for n in column],
            textposition="middle right" if kind == "function" else "top center",
            marker={
                "symbol": _COLUMNS[kind][1],
                "size": 22 if kind == "function" else 16,
                "color": [
                    plotting.colours.ORANGE if node in first_firing else "white" for node in column
                ],
                "line": {"color": plotting.colours.BLUE, "width": 2},
            },
        )
    figure.update_traces(hoverinfo="skip")
    return figure.update_layout(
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


def trace_figure(name: str, run: Run) -> Figure:
    """Each function's membership at each step, with the one that fires framed."""

    functions = list(run.steps[0].tokens)
    numbers = list(range(1, len(run.steps) + 1))
    tokens = [[step.tokens[function] for step in run.steps] for function in functions]
    figure = plotting.figure(f"Tokens of {name}; a frame marks the function that fires")
    figure.add_heatmap(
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
    x: list[float | None] = []
    y: list[float | None] = []
    for number, step in zip(numbers, run.steps, strict=True):
        if step.fired is not None:
            row = functions.index(step.fired)
            x += [*(number + side * 0.47 for side in (-1, 1, 1, -1, -1)), None]
            y += [*(row + side * 0.47 for side in (-1, -1, 1, 1, -1)), None]
    figure.add_scatter(x=x, y=y, mode="lines", line={"color": plotting.colours.ORANGE, "width": 3})
    return figure.update_layout(
        showlegend=False,
        xaxis={"title": "step", "dtick": max(1, len(numbers) // 20)},
        yaxis={
            "title": "function",
            "tickvals": list(range(len(functions))),
            "ticktext": [escape(function) for function in functions],
            "autorange": "reversed",
        },
    )
