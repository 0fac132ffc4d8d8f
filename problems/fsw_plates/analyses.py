"""The joints beside the parent metal, their hardness across the seam, and what each fails."""

from itertools import cycle

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import Design
from optfw_problems.fsw_plates.model import PARENT_ELONGATION, PARENT_HARDNESS, PARENT_IMPACT_ENERGY

# output: its label, the parent metal's value, and the output that is its ratio to that
_PROPERTIES = {
    "elongation": ("elongation (%)", PARENT_ELONGATION, "elongation_ratio"),
    "impact_energy": ("impact energy (J)", PARENT_IMPACT_ENERGY, "impact_ratio"),
    "min_hardness": ("least hardness (HB)", PARENT_HARDNESS, "hardness_ratio"),
    "haz_width": ("heat-affected width (mm)", 0.0, None),
}


def comparison(problem: of.Problem, design: Design) -> of.Findings:
    """Each joint beside the parent metal, in absolute terms and relative to it."""
    import pandas as pd

    joints = _joints(problem, design)
    ratios = [ratio for _, _, ratio in _PROPERTIES.values() if ratio] + ["joint_efficiency"]
    reference = {name: value for name, (_, value, _) in _PROPERTIES.items()}
    first = pd.DataFrame([{"process": "parent", **reference, **dict.fromkeys(ratios, 1.0)}])
    table = pd.concat([first, joints[first.columns]], ignore_index=True)
    names = [plotting.escape(name) for name in table["process"]]
    fills = [plotting.colours.GREY, *map(plotting.colours.series, range(len(joints)))]

    absolute = plotting.panels("", len(_PROPERTIES), across=len(_PROPERTIES))
    for column, (name, (label, _, _)) in enumerate(_PROPERTIES.items(), start=1):
        absolute.add_bar(
            x=names, y=table[name], marker_color=fills, texttemplate="%{y:.3~g}", row=1, col=column
        )
        absolute.update_yaxes(title=label, col=column)
    absolute.update_traces(textposition="outside", cliponaxis=False)
    absolute.update_layout(showlegend=False)

    labels = ["elongation", "impact energy", "least hardness", "strength (assumed)"]
    relative = plotting.figure("", yaxis_title="share of the parent metal's (%)")
    for name, fill, row in zip(names, fills, table[ratios].to_numpy(), strict=True):
        relative.add_bar(x=labels, y=100 * row, name=name, marker_color=fill)
    return of.Findings(
        "Elongation, impact energy, hardness and width are measured. The joint efficiency rests on "
        "the parameters fsw_joint_efficiency and mig_to_fsw_strength.",
        tables={"comparison": table},
        figures={"absolute": absolute, "relative": relative},
    )


def hardness_bound(problem: of.Problem, design: Design) -> of.Findings:
    """A lower bound on the hardness across each joint; the measured profile is not available."""
    import pandas as pd

    edge = {**problem.parameters, **design}["plate_width"]
    figure, steps = plotting.figure(""), []
    for colour, joint in zip(
        cycle(plotting.colours.PALETTE), _joints(problem, design).to_dict("records")
    ):
        half = min(joint["haz_width"] / 2, edge)
        zones = [(-edge, -half, PARENT_HARDNESS), (-half, half, joint["min_hardness"])]
        zones = [zone for zone in (*zones, (half, edge, PARENT_HARDNESS)) if zone[0] < zone[1]]
        steps += [(joint["process"], *zone) for zone in zones]
        figure.add_scatter(
            x=[end for zone in zones for end in zone[:2]],
            y=[zone[2] for zone in zones for _ in range(2)],
            mode="lines",
            line={
                "color": colour,
                "dash": "solid" if joint["process"] == design["process"] else "dash",
            },
            name=plotting.escape(joint["process"]),
        )
    figure.update_layout(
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


def screening(problem: of.Problem, design: Design) -> of.Findings:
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


def _joints(problem: of.Problem, design: Design) -> DataFrame:
    import pandas as pd

    choice = next(v for v in problem.variables if isinstance(v, of.Choice) and v.name == "process")
    return problem.evaluate(pd.DataFrame([{**design, "process": name} for name in choice.values]))
