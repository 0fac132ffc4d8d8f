"""Draw the manual's pictures: the report's, one for each gallery study, and one for each problem.

Usage: python docs/make_pictures.py [NAME ...]     Needs Chromium and ccx on the PATH.

A name is "report", or that of a page in gallery/ or problems/. Without names, all are drawn.
"""

import io
import runpy
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import plotly.graph_objects as go
from PIL import Image
from playwright.sync_api import Browser, sync_playwright

import optfw as of
from optfw import plotting
from optfw.drivers import NSGA2
from optfw.plotting.colours import BLUE, GREY, RED

DOCS = Path(__file__).parent
STUDIES = DOCS.parent / "studies"

CANTILEVER = of.Problem(
    "cantilever",
    description="A light, stiff beam from stock widths",
    variables=[
        of.Discrete("width", [10, 12, 16, 20, 25], unit="mm"),
        of.Real("height", 20, 100, unit="mm"),
        of.Choice("material", ["steel", "aluminium"]),
    ],
    parameters={"load": 1000.0, "length": 500.0},
    outputs={
        "mass": "{'steel': 7.85e-6, 'aluminium': 2.7e-6}[material] * width * height * length",
        "stress": "6 * load * length / (width * height**2)",
        "deflection": "4 * load * length**3"
        " / ({'steel': 210e3, 'aluminium': 70e3}[material] * width * height**3)",
    },
    minimize=["mass", "deflection"],
    constraints={"strength": "stress <= 160", "shape": "height <= 5 * width"},
    units={"mass": "kg", "stress": "MPa", "deflection": "mm", "load": "N", "length": "mm"},
    baselines={"today": {"width": 20, "height": 50, "material": "steel"}},
)


def run(study: str) -> of.Result:
    return of.load_study(STUDIES / f"{study}.toml").run()


def truss() -> go.Figure:
    model, result = runpy.run_path(str(STUDIES / "ten_bar.py")), run("ten-bar")
    best, stresses = result.front.iloc[0], result.array("stress", result.front.index[0])
    figure = plotting.figure(f"{best['weight']:,.1f} lb; areas in in²", [])
    for bar, (ends, stress) in enumerate(zip(model["NODES"][model["BARS"]], stresses, strict=True)):
        area, named = best[f"area[{bar}]"], {trace.name for trace in figure.data}
        name, colour = ("tension", BLUE) if stress > 0 else ("compression", RED)
        line = {"color": colour, "width": 1 + area / 2}
        figure.add_scatter(
            x=ends[:, 0], y=ends[:, 1], mode="lines", line=line, name=name,
            showlegend=name not in named,
        )  # fmt: skip
        x, y = 0.65 * ends[0] + 0.35 * ends[1]
        figure.add_annotation(x=x, y=y, text=f"{area:.1f}", showarrow=False, bgcolor="white")
    figure.add_vline(x=0, line={"color": GREY, "width": 6})
    for x in (360, 720):
        figure.add_annotation(x=x, y=-70, ax=x, ay=0, axref="x", ayref="y", arrowhead=2, text="")
        figure.add_annotation(x=x, y=-85, text="100 kips", showarrow=False)
    return figure.update_xaxes(visible=False).update_yaxes(visible=False, scaleanchor="x")


def rig() -> go.Figure:
    result = run("rig")
    front, readings = result.front, result.evaluations
    figure = plotting.figure("", [])
    figure.add_scatter(
        x=readings["power"], y=readings["flow"], mode="markers", name="single readings",
        marker={"color": GREY, "size": 5},
    )  # fmt: skip
    figure.add_scatter(
        x=front["power"], y=front["flow"], mode="markers", name="front", marker={"color": BLUE},
        error_x={"array": front["standard_error.power"], "thickness": 1, "width": 0},
        error_y={"array": front["standard_error.flow"], "thickness": 1, "width": 0},
    )  # fmt: skip
    titles = [plotting.axis_title(result.problem, name) for name in ("power", "flow")]
    return figure.update_layout(xaxis_title=titles[0], yaxis_title=titles[1])


def drivers() -> go.Figure:
    """The first problem of studies/compare/drivers.toml."""
    small = NSGA2(population=20)
    chosen = {"auto": "auto", "nsga2": "nsga2", "nsga2-small": small, "sobol": "sobol"}
    return of.compare(["spring"], chosen, budget=1000, seeds=8).plot("spring", kind="curves")


GALLERY: dict[str, Callable[[], go.Figure]] = {
    "shaft": lambda: run("shaft").plot(color="wall"),
    "ten-bar": truss,
    "bracket": lambda: run("bracket").plot(),
    "vessel": lambda: run("vessel").plot(color="material"),
    "sellar": lambda: run("sellar").plot(),
    "trials": lambda: run("trials").plot(),
    "rig": rig,
    "drivers": drivers,
}


def first_illustration(name: str) -> go.Figure:
    problem = of.get_problem(name)
    return next(iter(of.analyze(problem, problem.illustrations[0]).figures.values()))


def figure_shot(browser: Browser, figure: go.Figure, width: int, height: int) -> bytes:
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_content(figure.to_html(auto_play=False, config={"displayModeBar": False}))
    page.wait_for_selector(".main-svg")
    return page.locator(".plotly-graph-div").screenshot()


def report_shot(browser: Browser) -> bytes:
    """The top of the cantilever's report, down to its parallel coordinates."""
    with tempfile.TemporaryDirectory() as folder:
        page = browser.new_page(viewport={"width": 1280, "height": 1600})
        page.goto(of.optimize(CANTILEVER, budget=600).report(folder).as_uri())
        page.wait_for_selector("#front .point")
        box = page.locator("#parallel").bounding_box()
        bottom = box["y"] + box["height"]
        return page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": bottom})


def main(names: list[str]) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names or ["report", *GALLERY, *of.list_problems()]:
            if name == "report":
                folder, shot = ".", report_shot(browser)
            elif name in GALLERY:
                folder, shot = "gallery", figure_shot(browser, GALLERY[name](), 800, 460)
            else:
                folder, shot = "problems", figure_shot(browser, first_illustration(name), 960, 540)
            # A palette keeps the file small.
            picture = Image.open(io.BytesIO(shot)).convert("RGB").quantize(256)
            picture.save(DOCS / folder / "img" / f"{name}.png", optimize=True)
        browser.close()


if __name__ == "__main__":
    main(sys.argv[1:])
