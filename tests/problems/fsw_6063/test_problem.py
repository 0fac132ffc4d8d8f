import numpy as np
import pytest

import optfw as of


@pytest.fixture(scope="module")
def weld():
    return of.get_problem("fsw-6063")


def test_the_fit_agrees_with_a_separate_regression(weld):
    feeds = np.array([200 / 800, 315 / 800, 200 / 1120, 200 / 1600])
    line = np.polyfit(np.log(feeds), [473, 439, 478, 513], 1)
    result = weld.evaluate({"rotation_speed": 1000, "travel_speed": 250})
    assert result["peak_temperature"] == pytest.approx(np.polyval(line, np.log(0.25)))
    assert weld.design() == weld.design("b2")


def test_leave_one_out_residuals(weld):
    residuals = of.analyze(weld, "fit")["residuals"].groupby("response")["loo_residual"].agg(list)
    assert residuals["peak_temperature"] == pytest.approx([8.22, -2.658, -13.421, 12.484], abs=1e-3)
    assert residuals["fracture_distance"] == pytest.approx(
        [1.603, -2.074, -0.672, 1.699, 1.177, -2.086], abs=1e-3
    )


def test_the_front_runs_along_the_top_speed_to_the_temperature_limit(weld):
    front = of.optimize(weld, "nsga2", budget=1500, seed=1).front
    assert front["weld_time"].min() == pytest.approx(190.5, abs=0.1)
    assert front["fracture_distance"].max() == pytest.approx(24.28, abs=0.1)
    assert front["rotation_speed"].median() > 1590


def test_parameters_and_the_tested_region(weld):
    changed = of.get_problem(
        "fsw-6063", weld_length="2 m", shoulder_diameter=20, max_temperature=513
    )
    c1 = changed.evaluate("c1")
    assert (c1["weld_time"], c1["feasible"]) == (600, True)
    assert c1["fracture_clearance"] == pytest.approx(15.52, abs=0.01)
    assert (
        "outside the tested"
        in weld.evaluate({"rotation_speed": 1700, "travel_speed": 250})["error"]
    )
    with pytest.raises(of.InputError, match=r"weld_length .*above 0"):
        of.get_problem("fsw-6063", weld_length=-1)


def test_tool_speed_inverts_the_fit(weld):
    speed = of.analyze(weld, "tool-speed", temperature=470)["rotation_speed"]
    assert weld.evaluate({"rotation_speed": speed, "travel_speed": 315})[
        "peak_temperature"
    ] == pytest.approx(470)
    with pytest.raises(of.InputError, match=r"439\.7 to 481\.5"):
        of.analyze(weld, "tool-speed", temperature=500)


def test_map_and_curves(weld):
    assert of.analyze(weld, "process-map")["share_in_window"] == pytest.approx(0.92, abs=0.01)
    curves = of.analyze(weld, "feed-curves")["curves"]
    assert curves.iloc[0].tolist() == pytest.approx([0.125, 508.89, 25.52], abs=0.01)


def test_a_users_rows_and_columns_are_fitted(weld, tmp_path):
    path = tmp_path / "more.csv"
    path.write_text(
        "Rotation speed,Travel speed,Peak temperature,Hardness (HV)\n"
        "2000,200,520,50\n1000,250,,47\n800,315,,44\n"
    )
    refitted = of.get_problem("fsw-6063", trials_file=path)
    fits = of.analyze(refitted, "fit")["fits"].set_index("response")
    assert fits["trials"].to_dict() == {
        "fracture_distance": 6,
        "peak_temperature": 5,
        "hardness": 3,
    }
    assert refitted.variables[0].high == 2000
    with pytest.raises(of.InputError, match="already fitted"):
        weld.with_parameters(trials_file=path).evaluate()


def test_the_process_map_leaves_room_for_the_welds_labels(weld):
    figure = of.analyze(weld, "process-map")["process map"]
    welds = next(trace for trace in figure.data if trace.name == "welds made")
    low, high = figure.layout.yaxis.range
    assert welds.cliponaxis is False
    assert min(min(welds.y) - low, high - max(welds.y)) > 0.1 * (high - low)
