"""The pages in real Chromium. Every test also fails on a console error or a request."""

import csv
import shutil

import numpy as np
import pytest

import optfw as of

MARKUP = '</script><img src=x onerror="document.title=1"><a href="b">%{x} $a$ &amp;'


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@pytest.fixture
def show(browser, tmp_path):
    page = browser.new_page(viewport={"width": 1300, "height": 1800}, offline=True)
    page.set_default_timeout(90_000)
    complaints = []
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on(
        "console", lambda line: line.type in ("error", "trace") and complaints.append(line.text)
    )
    page.on("request", lambda r: r.is_navigation_request() or complaints.append(r.url))

    def open_report(result, **options):
        page.goto(result.report(tmp_path / "report.html", **options).as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []


def test_arrays_are_profiles_and_curves_beside_the_baseline(show, tmp_path):
    def model(a):
        stress = np.ones(5000) / a[0]
        stress[4321] = 2 / a[0]
        return {"mass": a.sum(), "sag": 1 / a.mean(), "stress": stress, "t": [0, 5, 20], "y": a[:3]}

    problem = of.Problem(
        "frame",
        model,
        variables=[of.Real("a", 1, 2, size=50)],
        minimize=["mass", "sag"],
        constraints={"strength": "stress <= 1.9"},
        baselines={"today": {"a": 1.25}},
    )
    of.optimize(problem, "sobol", budget=12, out=tmp_path / "run")
    result = of.load(tmp_path / "run")  # without its model
    page = show(result)

    def lines(name):
        return page.evaluate(f"document.querySelector('.curve[data-name={name}]').data")

    assert page.locator("#parallel .axis").count() == 2
    assert "stress[4321]" in page.inner_text("#constraints")
    assert "stress[4321]" in page.inner_text("#detail")
    for place in (0, 1):
        line = page.locator("#designs tbody tr", has_text="row").nth(place)
        line.click()
        row = int(line.locator("th").evaluate("cell => cell.firstChild.textContent").split()[1])
        assert [trace["y"] for trace in lines("a")] == [[1.25] * 50, list(result.array("a", row))]
        assert lines("y")[1]["x"] == [0, 5, 20]
        assert lines("y")[1]["y"] == pytest.approx(result.array("y", row))
    today = lines("stress")[0]
    assert len(today["y"]) < 500 and today["y"][today["x"].index(4321)] == 1.6


def pixel(page, x, y):
    """Where a point of the first panel of the front's plot is on the screen."""
    return page.evaluate(
        """([x, y]) => {
            const plot = document.getElementById("front"), box = plot.getBoundingClientRect();
            const { xaxis, yaxis } = plot._fullLayout;
            const along = (axis, value) => axis._offset + axis.d2p(value);
            return [box.left + along(xaxis, x), box.top + along(yaxis, y)];
        }""",
        [x, y],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def wait_for_text(page, selector, text):
    page.locator(selector, has_text=text).wait_for()


def drawn(page, name, key="customdata"):
    return page.evaluate(
        "([name, key]) => front.data.findLast((trace) => trace.name === name)[key]", [name, key]
    )


def detail(page, name):
    return page.inner_text(f'#detail [data-name="{name}"] .value')


def first_cells(page):
    return [float(text) for text in page.locator("#designs td:nth-child(2)").all_inner_texts()]


def test_clicks_and_brushes_select_everywhere(show, bowl):
    result = of.optimize(bowl, "grid")
    page = show(result)
    assert detail(page, "x") == "0.5" and page.inner_text("#count") == "101 designs"

    # A point of the front.
    page.mouse.click(*pixel(page, 1.2, 1.64))
    wait_for_text(page, "#detail h3", f"row {result.front.index[20]}")
    assert [detail(page, name) for name in ("x", "g", "margin.roomy")] == ["0.2", "1.64", "3.8"]
    design = page.get_attribute("#designs .current", "data-design")
    assert page.get_attribute("#parallel .focus", "data-design") == design
    assert drawn(page, "shown") == [int(design)]

    # A box on the front.
    drag(page, pixel(page, 1.695, 1.2), pixel(page, 1.905, 0.98))
    wait_for_text(page, "#count", "21 of 101")
    assert page.locator("#parallel .design").count() == len(drawn(page, "front")) == 21
    assert first_cells(page)[0] == 1.7 and detail(page, "x") == "0.7"

    # A brush on a parallel axis narrows it further.
    axis = page.locator('#parallel [data-name="x"] line').bounding_box()
    drag(page, *[(axis["x"], axis["y"] + axis["height"] * (1 - x)) for x in (0.805, 1.02)])
    wait_for_text(page, "#count", "10 of 101")
    assert sorted(drawn(page, "front", "x")) == pytest.approx(first_cells(page))

    # The table sorts, and a row selects.
    page.click("#designs th button:has-text('g')>>nth=1")
    assert first_cells(page) == pytest.approx([1.9 - 0.01 * k for k in range(10)])
    page.click("#designs tbody tr>>nth=0")
    assert detail(page, "x") == "0.9" and drawn(page, "shown", "x") == [1.9]

    page.click("#clear")
    assert page.inner_text("#count") == "101 designs" and len(drawn(page, "front")) == 101
    page.check("#dominated")
    assert page.inner_text("#count") == "202 designs"
    page.click("#findings a>>nth=0")
    assert detail(page, "x") == "0.5"
    page.locator("#parallel .baseline").dispatch_event("click")
    assert detail(page, "finish") == "raw" and "today" in page.inner_text("#detail h3")
    page.select_option("#x-axis", "x")
    assert page.text_content("#front .xtitle") == "x (mm)" and drawn(page, "shown", "x") == [0.6]


def test_a_pick_from_behind_the_front_is_listed_with_its_trades(show, bowl):
    result = of.optimize(bowl, "grid")
    page = show(result, choice=result.pick(where="finish == 'raw'"))
    assert "raw" in page.inner_text("#designs .current") and detail(page, "x") == "0.5"
    page.click("#sheet .note:has-text('best g') a")
    assert (detail(page, "x"), detail(page, "finish")) == ("1", "raw")


def test_users_text_stays_text(show):
    def model(x, kind):
        if x > 0.9:
            raise ValueError(MARKUP)
        return {"f": x, "g": 1 - x, "remark": MARKUP}

    problem = of.Problem(
        MARKUP,
        model,
        variables=[of.Real("x", 0, 1, unit=MARKUP), of.Choice("kind", ["=1+1", MARKUP])],
        minimize=["f", "g"],
        constraints={MARKUP: "f <= 2"},
        units={"f": MARKUP},
        baselines={MARKUP: {"x": 0.2, "kind": MARKUP}},
        description=MARKUP,
        notes=[MARKUP],
    )
    page = show(of.optimize(problem, "sobol", budget=32))
    assert page.title().startswith(MARKUP) and page.inner_text("h1") == MARKUP
    assert detail(page, "remark") == MARKUP and MARKUP in page.inner_text("#failures")
    assert MARKUP in page.text_content("#front .xtitle")
    assert page.locator("body img, svg a").count() == 0
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8-sig") as file:
        assert {row["kind"] for row in csv.DictReader(file)} == {"'=1+1", MARKUP}


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({"minimize": ["g"]}, "202 designs"),
        ({"constraints": {"only": "f + g <= 2.75"}}, "1 design"),
        ({"constraints": {"never": "f <= 0.5"}}, "202 designs"),
    ],
    ids=["one objective", "one point", "empty"],
)
def test_small_and_empty_fronts(show, bowl, changes, count):
    page = show(of.optimize(bowl.replace(**changes), "grid"))
    assert page.inner_text("#count") == count
    assert page.locator("#front .point").count() > 1 and page.locator("#designs .current").count()
    assert "NaN" not in page.inner_html("#parallel") + page.inner_text("body")


@pytest.mark.parametrize("count", [3, 6])
def test_the_matrix_is_linked_too(show, many_objectives, count):
    result = of.optimize(many_objectives(count), "sobol", budget=32)
    page = show(result)
    front = result.front
    corner = front["f0"].quantile(0.5), front["f1"].quantile(0.8)
    inside = int(((front["f0"] < corner[0]) & (front["f1"] < corner[1])).sum())
    low = [
        front[name].min() - 0.03 * (front[name].max() - front[name].min()) for name in ("f0", "f1")
    ]
    drag(page, pixel(page, *corner), pixel(page, *low))
    page.locator("#clear").wait_for()
    selected = len(first_cells(page))
    assert selected == pytest.approx(inside, abs=1) and len(drawn(page, "front")) == selected
    for view in page.locator("#kinds button").all():
        view.click()
        assert len(drawn(page, "front")) == selected


def test_a_comparison_has_a_page(show, bowl):
    comparison = of.compare({MARKUP: bowl}, {MARKUP: "sobol", "b": "grid"}, budget=20, seeds=2)
    page = show(comparison)
    assert "too few seeds" in page.inner_text("#findings") and MARKUP in page.inner_text(
        "#findings"
    )
    assert page.locator(".figure .cartesianlayer").count() == 3
    assert page.locator("body img, svg a").count() == 0
