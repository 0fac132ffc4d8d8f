"""Draw img/report.png: the top of the report of a cantilever's design.

Usage: python docs/make_report_picture.py     Needs Chromium on the PATH.
"""

import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import optfw as of

PICTURE = Path(__file__).parent / "img" / "report.png"
WIDTH = 1280

PROBLEM = of.Problem(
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


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = of.optimize(PROBLEM, budget=600).report(folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1600})
        page.goto(report.as_uri())
        page.wait_for_selector("#front .point")
        box = page.locator("#parallel").bounding_box()
        top = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"]}
        page.screenshot(path=PICTURE, clip=top)
        browser.close()
    # A palette keeps the file small.
    Image.open(PICTURE).convert("RGB").quantize(256).save(PICTURE)


if __name__ == "__main__":
    main()
