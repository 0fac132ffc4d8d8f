"""Pictures of solved castings."""

from typing import Any

import numpy as np

from optfw_problems.drill_press.fe.elasticity import Field

# The largest displacement is drawn as about this share of the casting's length.
_DRAWN_DISPLACEMENT = 0.06


def solid_figure(case: str, field: Field) -> Any:
    """The deformed surface twice: coloured by displacement, and by each cell's largest stress."""
    import plotly.graph_objects as go
    from plotly.subplots import make_subplots

    mesh = field.mesh
    surface = mesh.boundary_facets()
    quads, stress = mesh.facets[:, surface], field.cell_stress[mesh.f2t[0, surface]]
    moved = field.displacements[:, : mesh.nvertices]
    scale = float(f"{_DRAWN_DISPLACEMENT * np.ptp(mesh.p[0]) / field.displacement:.1g}")
    points, size = mesh.p + scale * moved, np.linalg.norm(moved, axis=0)
    if field.mirrored:
        quads = np.hstack([quads, quads + mesh.nvertices])
        points = np.hstack([points, points * [[1], [-1], [1]]])
        size, stress = np.tile(size, 2), np.tile(stress, 2)
    triangles = np.hstack([quads[[0, 1, 2]], quads[[0, 2, 3]]])
    shape = dict(zip("xyzijk", [*points.astype(np.float32), *triangles], strict=True))

    figure = make_subplots(cols=2, specs=[[{"type": "scene"}] * 2], horizontal_spacing=0.02)
    colourings = (
        ("displacement (mm)", size, "vertex", "Viridis"),
        ("von Mises stress (MPa)", np.tile(stress, 2), "cell", "Turbo"),
    )
    for column, (label, values, mode, colours) in enumerate(colourings):
        bar = {"orientation": "h", "len": 0.4, "x": 0.25 + column / 2, "y": -0.15, "thickness": 12}
        drawn = go.Mesh3d(
            **shape,
            intensity=values.astype(np.float32),
            intensitymode=mode,
            colorscale=colours,
            colorbar={"title": {"text": label, "side": "top"}, **bar},
            flatshading=True,
            hoverinfo="x+y+z",
        )
        figure.add_trace(drawn, row=1, col=column + 1)
    figure.update_scenes(
        aspectmode="data",
        camera_eye={"x": 2.0, "y": -2.6, "z": 1.9},
        **{f"{axis}axis": {"title": f"{axis} (mm)", "nticks": 4} for axis in "xyz"},
    )
    return figure.update_layout(
        template="plotly_white",
        title=f"{case.capitalize()}: up to {field.displacement:.3g} mm and {field.stress:.3g} MPa, "
        f"with displacements drawn {scale:g} times as large",
        margin={"l": 10, "r": 10},
    )


def refinement_figure(table: Any) -> Any:
    """Each case's displacement and stress, relative to those on its finest mesh."""
    from plotly.colors import qualitative
    from plotly.subplots import make_subplots

    figure = make_subplots(cols=2, horizontal_spacing=0.12)
    for (case, rows), colour in zip(table.groupby("case"), qualitative.D3, strict=False):
        for column, quantity in enumerate(("displacement (mm)", "stress (MPa)"), 1):
            figure.add_scatter(
                x=rows["mesh size (mm)"],
                y=100 * rows[quantity] / rows[quantity].iloc[-1],
                name=case,
                legendgroup=case,
                showlegend=column == 1,
                line_color=colour,
                row=1,
                col=column,
            )
    return figure.update_xaxes(title="mesh size (mm)", autorange="reversed").update_layout(
        template="plotly_white",
        title="Mesh refinement",
        yaxis_title="largest displacement (% of the finest mesh's)",
        yaxis2_title="largest stress (% of the finest mesh's)",
    )
