import html
import re

import numpy as np
import pytest

import optfw as of


@pytest.fixture
def bowl():
    """Its front is g = (1 - x)², with the knee at x = 0.5. A grid visits all 202 designs."""
    return of.Problem(
        "bowl",
        variables=[
            of.Discrete("x", np.linspace(0, 1, 101), unit="mm"),
            of.Choice("finish", ["fine", "raw"]),
        ],
        outputs={"f": "1 + x", "g": "1 + (1 - x) ** 2 + (0.3 if finish == 'raw' else 0)"},
        minimize=["f", "g"],
        constraints={"roomy": "f <= 5"},
        units={"f": "kg", "g": "MPa"},
        baselines={"today": {"x": 0.6, "finish": "raw"}},
    )


@pytest.fixture
def many_objectives():
    def make(count):
        names = [f"x{k}" for k in range(count)]
        return of.Problem(
            "simplex",
            variables=[of.Real(name, 0.1, 1) for name in names],
            outputs={f"f{k}": f"{name} / ({' + '.join(names)})" for k, name in enumerate(names)},
            minimize=[f"f{k}" for k in range(count)],
            units={f"f{k}": "W" for k in range(count)},
        )

    return make


@pytest.fixture
def words(tmp_path):
    """The text that a reader of a result's report sees."""

    def read(result, **options):
        page = result.report(tmp_path / "report.html", **options).read_text(encoding="utf-8")
        body = page[page.index("<body>") : page.index("<footer>")]
        bare = re.sub(r"<script.*?</script>|<[^>]*>", " ", body, flags=re.DOTALL)
        return " ".join(html.unescape(bare).split())

    return read
