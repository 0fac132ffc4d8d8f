import doctest

import pytest

from optfw.plotting import LineChart, builders, colours, figure, matrix_figure, panels, style

MARKUP = "<b>$x$ %{y}"


@pytest.mark.parametrize("module", [builders, colours, style])
def test_the_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_every_builder_keeps_text_as_text():
    chart = LineChart(MARKUP, [(MARKUP, MARKUP)])
    chart.add(MARKUP, [0], [0], legendgroup="one")
    grid = panels(MARKUP, 1, titles=[MARKUP])
    matrix = matrix_figure(MARKUP, [[0]], [[MARKUP]], [MARKUP], [MARKUP])
    for built in (chart.figure, grid, matrix, figure(MARKUP)):
        text = str(built.to_dict())
        assert "&lt;b&gt;&#36;x&#36; %&#123;y}" in text and "<b>" not in text


def test_a_name_keeps_its_colour_and_a_guide_takes_none():
    chart = LineChart("", [("x", "y")] * 3, across=2)
    for name, panel in (("", 0), ("a", 0), ("b", 1), ("a", 2)):
        chart.add(name, [0], [0], panel)
    first, second = colours.PALETTE[:2]
    assert [t.line.color for t in chart.figure.data] == [colours.GREY, first, second, first]
    assert [t.showlegend for t in chart.figure.data] == [False, True, True, False]
    assert [t.xaxis for t in chart.figure.data] == ["x", "x", "x2", "x3"]
