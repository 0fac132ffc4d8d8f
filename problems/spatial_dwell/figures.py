"""Figures of the dwell linkages."""

from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.linkages.drawing import View, animate, plot
from optfw_problems._shared.linkages.plane import Array, unit, vector
from optfw_problems.spatial_dwell.six_bar import Motion, SixBar

_CRANK_ANGLE = "crank angle (deg)"
_DWELL = "dwell, peak to peak (deg)"


def views(links: SixBar, moving: Motion, crank_direction: Array, planar_frame: float) -> list[View]:
    """The plan, which holds the planar loop, above the elevation, which holds the crank."""
    crank = 1 - links.a * crank_direction.conj()  # as (x, z)
    tip = links.c * moving.spatial.direction
    joint = planar_frame * links.a2 * moving.spatial.direction
    frame = planar_frame * unit(-links.epsilon)
    output = frame * (1 + moving.planar.rocker.conj())
    spatial = {"crank a": ["A0", "A"], "coupler b": ["A", "B"]}
    plan = View(
        joints={
            "A0": complex(1, links.f),
            "A": vector(crank.real, links.f),
            "B": tip,
            "O": 0j,
            "C": joint,
            "D": output,
            "D0": frame,
        },
        links=spatial
        | {"rocker c, a2": ["B", "O", "C"], "coupler a3": ["C", "D"], "output a4": ["D0", "D"]},
        axes=("x / p", "plan: y / p"),
        paths={"path of a joint": output},
    )
    elevation = View(
        joints={"A0": 1 + 0j, "A": crank, "B": tip.real, "O": 0j},
        links=spatial | {"rocker c, a2": ["B", "O"]},
        axes=("x / p", "elevation: z / p"),
        paths={"path of a joint": crank},
    )
    return [plan, elevation]


def animation(drawn: list[View], table: DataFrame) -> Figure:
    title = "Spatial dwell six-bar; p is the distance between the axes of crank and rocker"
    return animate(title, drawn, table["theta_deg"], _output(table))


def curves(table: DataFrame) -> Figure:
    panels = _output(table) | {
        "μ (deg)": {"μ": table["mu_deg"]},
        # Rounded, or a constant's last digits would fill the axis.
        "KI (-)": {"KI": table["transmission"].round(9)},
    }
    return plot("Output and transmission", table["theta_deg"], _CRANK_ANGLE, panels)


def swing_sweep(table: DataFrame, source: str) -> Figure:
    panels = {
        _DWELL: {"δ": table["dwell_osc_deg"]},
        "peak ω (rad/rad)": {"ω": table["peak_velocity"]},
        "peak α (rad/rad²)": {"α": table["peak_acceleration"]},
    }
    figure = plot(f"The {source}", table["swing_deg"], "swing (deg)", panels)
    return figure.update_traces(mode="lines+markers")


def type_2_curves(table: DataFrame) -> Figure:
    panels = {"output χ (deg)": {"χ": table["chi_deg"]}, "KI (-)": {"KI": table["transmission"]}}
    return plot("Type 2", table["crank_deg"], _CRANK_ANGLE, panels)


def type_2_sweep(table: DataFrame) -> Figure:
    swings, panels = table["output_swing_deg"], {_DWELL: {"δ": table["dwell_osc_deg"]}}
    figure = plot("Type 2: the best dwell found", swings, "swing (deg)", panels)
    return figure.update_traces(mode="lines+markers")


def _output(table: DataFrame) -> dict[str, dict[str, Array]]:
    return {
        "output ψ (deg)": {"ψ": table["psi_deg"]},
        "ω (rad/rad)": {"ω": table["omega"]},
        "α (rad/rad²)": {"α": table["alpha"]},
    }
