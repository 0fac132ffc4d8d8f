"""The joints beside the parent metal, their hardness across the seam, and what each fails."""

from collections.abc import Mapping
from html import escape
from itertools import cycle
from typing import Any

import optfw as of
from optfw_problems._shared.table_fits import COLOURS
from optfw_problems.fsw_plates.model import PARENT_ELONGATION, PARENT_HARDNESS, PARENT_IMPACT_ENERGY

# output: its label, the parent metal's value, and the output that is its ratio to that
_PROPERTIES = {
    "elongation": ("elongation (%)", PARENT_ELONGATION, "elongation_ratio"),
    "impact_energy": ("impact energy (J)", PARENT_IMPACT_ENERGY, "impact_ratio"),
    "min_hardness": ("least hardness (HB)", PARENT_HARDNESS, "hardness_ratio"),
    "haz_width": ("heat-affected width (mm)", 0.0, None),
}
_PARENT_COLOUR = "#999999"


def comparison(problem: of.Problem, design: Mapping[str, Any]) -> of.Findings:
    """Each joint beside the parent metal, in absolute terms and relative to it."""
    import pandas as pd
    import plotly.graph_objects as go
    from plotly.subplots import make_subplots

    joints = _joints(problem, design)
    ratios = [ratio for _, _, ratio in _PROPERTIES.values() if ratio] + ["joint_efficiency"]
    reference = {name: value for name, (_, value, _) in _PROPERTIES.items()}
    first = pd.DataFrame([{"process": "parent", **reference, **dict.fromkeys(ratios, 1.0)}])
    table = pd.concat([first, joints[first.columns]], ignore_index=True)
    names = [escape(name) for name in table["process"]]
    colours = [_PARENT_COLOUR, *(colour for colour, _ in zip(cycle(COLOURS), names[1:]))]

    absolute = make_subplots(1, len(_PROPERTIES), horizontal_spacing=0.08)
    for column, (name, (label, _, _)) in enumerate(_PROPERTIES.items(), start=1):
        bars = go.Bar(x=names, y=table[name], marker_color=colours, texttemplate="%{y:.3~g}")
        absolute.add_trace(bars, row=1, col=column)
        absolute.update_yaxes(title=label, col=column)
    absolute.update_traces(textposition="outside", cliponaxis=False)
    absolute.update_layout(template="plotly_white", showlegend=False)

    labels = ["elongation", "impact energy", "least hardness", "strength (assumed)"]
    relative = go.Figure(
        [
            go.Bar(x=labels, y=100 * row, name=name, marker_color=colour)
            for name, colour, row in zip(names, colours, table[ratios].to_numpy(), strict=True)
        ]
    )
    relative.update_layout(template="plotly_white", yaxis_title="share of the parent metal's (%)")
    return of.Findings(
        "Elongation, impact energy, hardness and width are measured. The joint efficiency rests on "
        "the parameters fsw_joint_efficiency and mig_to_fsw_strength.",
        tables={"comparison": table},
        figures={"absolute": absolute, "relative": relative},
    )


def hardness_bound(problem: of.Problem, design: Mapping[str, Any]) -> of.Findings:
    """A lower bound on the hardness across each joint; the measured profile is not available."""
    import pandas as pd
    import plotly.graph_objects as go

    edge = {**problem.parameters, **design}["plate_width"]
    figure, steps = go.Figure(), []
    for colour, joint in zip(cycle(COLOURS), _joints(problem, design).itertuples()):
        half = min(joint.haz_width / 2, edge)
        zones = [(-edge, -half, PARENT_HARDNESS), (-half, half, joint.min_hardness)]
        zones = [zone for zone in (*zones, (half, edge, PARENT_HARDNESS)) if zone[0] < zone[1]]
        steps += [(joint.process, *zone) for zone in zones]
        figure.add_scatter(
            x=[end for zone in zones for end in zone[:2]],
            y=[zone[2] for zone in zones for _ in range(2)],
            mode="lines",
            line={
                "color": colour,
                "dash": "solid" if joint.process == design["process"] else "dash",
            },
            name=escape(joint.process),
        )
    figure.update_layout(
        template="plotly_white",
        xaxis_title="distance from the centre line (mm)",
        yaxis={"title": "lower bound on hardness (HB)", "rangemode": "tozero"},
    )
    return of.Findings(
        "A bound, not a profile: the least measured hardness over the whole heat-affected zone, "
        "and the parent metal's outside it.",
        tables={
            "bound": pd.DataFrame(steps, columns=["process", "from_mm", "to_mm", "at_least_hb"])
        },
        figures={"hardness bound": figure},
    )


def screening(problem: of.Problem, design: Mapping[str, Any]) -> of.Findings:
    """For each process, which requirements it fails, and by how much."""
    import pandas as pd

    rows, lines = [], []
    for joint in _joints(problem, design).to_dict("records"):
        failed = []
        for name, condition in problem.constraints.items():
            margin, unit = joint[f"margin.{name}"], problem.units.get(name, "")
            rows.append((joint["process"], name, condition, margin, unit, margin >= 0))
            if not margin >= 0:
                failed.append(f"{name} by {-margin:.3g} {unit}".rstrip())
        verdict = f"fails {', '.join(failed)}" if failed else "meets every requirement"
        lines.append(f"{joint['process']} {verdict}.")
    columns = ["process", "requirement", "condition", "margin", "unit", "met"]
    return of.Findings("\n".join(lines), tables={"screening": pd.DataFrame(rows, columns=columns)})


def _joints(problem: of.Problem, design: Mapping[str, Any]) -> Any:
    choice = next(v for v in problem.variables if isinstance(v, of.Choice) and v.name == "process")
    return problem.evaluate([{**design, "process": process} for process in choice.values])
