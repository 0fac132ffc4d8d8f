import pytest

import optfw as of


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_the_front_with_its_baseline_and_units(bowl):
    result = of.optimize(bowl, "grid")
    figure = result.plot()
    drawn = traces(figure)
    assert sorted(drawn["front"].x) == result.front["f"].tolist()
    assert (drawn["baseline"].x[0], drawn["baseline"].y[0]) == pytest.approx((1.6, 1.46))
    assert drawn["recommended"].x[0] == 1.5
    assert figure.layout.xaxis.title.text.startswith("f (kg)")
    assert figure.layout.yaxis.title.text.startswith("g (MPa)")


def test_any_column_can_be_an_axis_or_the_colour(bowl):
    figure = of.optimize(bowl, "grid").plot(x="x", y="margin.roomy", color="finish")
    assert figure.layout.yaxis.title.text == "margin.roomy (kg)"
    assert figure.layout.coloraxis.colorbar.ticktext == ("fine", "raw")


@pytest.mark.parametrize(("count", "panels"), [(3, 3), (6, 15), (8, 15)])
def test_a_matrix_has_a_panel_for_each_pair(many_objectives, count, panels):
    result = of.optimize(many_objectives(count), "sobol", budget=16)
    fronts = [trace for trace in result.plot().data if trace.name == "front"]
    assert len({tuple(trace.meta["axes"].values()) for trace in fronts}) == len(fronts) == panels
    assert result.plot(kind="3d").layout.scene.zaxis.title.text == "f2 (W)"


def test_an_axis_is_logarithmic_only_if_the_front_needs_it(bowl):
    steep = bowl.replace(outputs={"f": "x + 1e-9", "g": "10 ** (6 - 6 * x) + (finish == 'raw')"})
    layout = of.optimize(steep, "grid").plot().layout
    assert (layout.xaxis.type, layout.yaxis.type) == ("linear", "log")


def test_a_prediction_is_labelled_with_its_error(bowl):
    figure = of.optimize(bowl.replace(predicted={"g": 0.2}), "grid").plot()
    assert "predicted" in figure.layout.yaxis.title.text
    assert traces(figure)["recommended"].error_y.value == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "finsh"}, "did you mean 'finish'"),
        ({"kind": "3d"}, "give z"),
        ({"kind": "matrix", "x": "f"}, "no use for x"),
        ({"kind": "pie"}, "unknown kind of plot"),
    ],
)
def test_wrong_options(bowl, options, message):
    with pytest.raises(of.InputError, match=message):
        of.optimize(bowl, "sobol", budget=8).plot(**options)


def test_the_notebook_display_is_short_and_keeps_text_as_text(bowl):
    shown = of.optimize(bowl.replace(name="<script>"), "grid")._repr_html_()
    assert "<script>" not in shown and "&lt;script&gt;" in shown
    assert "Recommended: f 1.5 kg" in shown and "★" in shown and len(shown) < 5000


def test_an_unknown_keyword_gets_the_nearest_one(bowl, tmp_path):
    result = of.optimize(bowl, "sobol", budget=8)
    with pytest.raises(of.InputError, match="'colour'; did you mean 'color'"):
        result.plot(colour="f")
    with pytest.raises(of.InputError, match="'runmodel'; did you mean 'run_model'"):
        result.report(tmp_path / "page.html", runmodel=True)
