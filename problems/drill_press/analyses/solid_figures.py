"""Pictures of solved castings."""

import numpy as np

from optfw import plotting
from optfw.plotting import LineChart
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems.drill_press.fe.elasticity import Field

# The largest displacement is drawn as about this share of the casting's length.
_DRAWN_DISPLACEMENT = 0.06


def solid_figure(case: str, field: Field) -> Figure:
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
    for column, (label, values, mode, scale_name) in enumerate(colourings):
        bar = {"orientation": "h", "len": 0.4, "x": 0.25 + column / 2, "y": -0.15, "thickness": 12}
        drawn = go.Mesh3d(
            **shape,
            intensity=values.astype(np.float32),
            intensitymode=mode,
            colorscale=scale_name,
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
        plotting.layout(),
        title=f"{case.capitalize()}: up to {field.displacement:.3g} mm and {field.stress:.3g} MPa, "
        f"with displacements drawn {scale:g} times as large",
        margin={"l": 10, "r": 10},
    )


def refinement_figure(table: DataFrame) -> Figure:
    """Each case's displacement and stress, relative to those on its finest mesh."""
    quantities = {"displacement": "displacement (mm)", "stress": "stress (MPa)"}
    axes = [("mesh size (mm)", f"largest {name} (% of the finest mesh's)") for name in quantities]
    chart = LineChart("Mesh refinement", axes, across=2)
    for case, rows in table.groupby("case"):
        for panel, column in enumerate(quantities.values()):
            share = 100 * rows[column] / rows[column].iloc[-1]
            chart.add(str(case), rows["mesh size (mm)"], share, panel, mode="lines+markers")
    return chart.figure.update_xaxes(autorange="reversed")
