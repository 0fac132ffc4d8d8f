"""Draw the picture on each problem's page: the first figure of its first illustration.

Usage: python docs/make_pictures.py [PROBLEM ...]     Needs Chromium on the PATH.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

import optfw as of

PICTURES = Path(__file__).parent / "problems" / "img"


def main(names: list[str]) -> None:
    PICTURES.mkdir(exist_ok=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names or of.list_problems():
            problem = of.get_problem(name)
            figure = next(iter(of.analyze(problem, problem.illustrations[0]).figures.values()))
            page = browser.new_page(viewport={"width": 960, "height": 540})
            page.set_content(figure.to_html(auto_play=False, config={"displayModeBar": False}))
            page.wait_for_selector(".main-svg")
            page.locator(".plotly-graph-div").screenshot(path=PICTURES / f"{name}.png")
        browser.close()


if __name__ == "__main__":
    main(sys.argv[1:])
