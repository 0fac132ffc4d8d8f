"""The release stated drill-press's constraints as `g_x <= 0`. Its runs keep that wording."""

import pytest

import optfw as of

PRESS = of.get_problem("drill-press")
RELEASED = PRESS.replace(constraints={name: f"{name} <= 0" for name in PRESS.constraints})


def assert_one_wording(rows):
    for name in PRESS.constraints:
        assert rows[f"margin.{name}"].tolist() == pytest.approx((-rows[name]).tolist())


def test_an_extended_run_has_margins_of_one_kind(stored):
    folder = stored("problems/drill-press")
    rows = of.optimize(PRESS, "sobol", budget=12, out=folder).evaluations
    assert len(rows) == 12 and of.load(folder).has_model
    assert_one_wording(rows)
    with of.AskTell("drill-press", "sobol", budget=14, out=folder) as search:
        while not search.done:
            designs = search.ask()
            search.tell(PRESS.evaluate(designs)[list(PRESS.returns)].set_axis(designs.index))
    assert_one_wording(of.load(folder).evaluations)


def test_a_changed_limit_is_still_refused(stored):
    changed = PRESS.replace(constraints={**PRESS.constraints, "g_hand_force": "hand_force <= 90"})
    with pytest.raises(of.InputError, match="g_hand_force"):
        of.optimize(changed, "sobol", budget=5, out=stored("problems/drill-press"))


def test_reuse_judges_the_stored_rows_in_todays_units(stored):
    rows = of.optimize(PRESS, "sobol", budget=0, reuse=stored("problems/drill-press")).evaluations
    assert len(rows) == 4
    assert rows["margin.g_hand_force"].tolist() == pytest.approx(list(150 - rows["hand_force"]))


def test_a_comparison_extends(tmp_path):
    for problem, seeds in ((RELEASED, 2), (PRESS, 3)):
        runs = of.compare(problem, ["sobol", "evolve"], budget=8, seeds=seeds, out=tmp_path).runs
    assert len(runs) == 6


def test_a_study_may_still_narrow_or_fix_the_catalogue_parts(tmp_path):
    study = tmp_path / "press.toml"
    study.write_text(
        'problem = "drill-press"\n[variables]\nmotor = ["350W", "550W"]\n'
        'spindle_bearing = "7201B"\nhub_bearing = "6203"\nmodule = 1.5\n'
    )
    rows = of.load_study(study).run(driver="sobol", budget=8).evaluations
    assert set(rows["status"]) == {"ok"} and set(rows["margin.g_hub_wall"]) == {1}
