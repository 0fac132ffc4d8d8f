import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw_problems.spindle_chatter.analyses.joints import UNKNOWNS
from optfw_problems.spindle_chatter.parameters import EXAMPLE

PROBLEM = of.get_problem("spindle-chatter")
EXAMPLE_PROBLEM = PROBLEM.with_parameters(**EXAMPLE)
LONG_TOOL = {"tool_overhang": 80}
FINE = {"low": 20, "high": 2500, "step": 0.5}
JOINTS = dict(zip(UNKNOWNS, (6e7, 400.0, 7e6, 22.0), strict=True))
OWN_MACHINE = """Our router
Length (cm);Outer diameter (mm);Inner diameter (mm);Front end;Role
5,0;40;12;Rear bearing;tail
18,5;45;12;front bearing;
3;45;12;holder joint;
4,5;32;;tool joint;
"""


def measured(problem=PROBLEM, design="paper_60", **joints):
    return of.analyze(problem.with_parameters(**joints), "frf", design, high=2600)["response"]


def saved(tmp_path, content, name="table.csv"):
    path = tmp_path / name
    text = content if isinstance(content, str) else content.to_csv(index=False)
    path.write_text(text, encoding="utf-8")
    return path


def test_frf_lists_the_peaks_at_the_tip_and_at_the_bare_nose():
    peaks = of.analyze(PROBLEM, "frf", "paper_60")["peaks"]
    assert peaks["frequency (Hz)"][2:4].tolist() == pytest.approx([1220, 1594], rel=2e-3)
    slim = {"mid_diameter": 61, "mid_length": 110}
    nose = of.analyze(EXAMPLE_PROBLEM, "frf", slim, at="nose", low=500)["peaks"]
    assert nose["frequency (Hz)"][0] == pytest.approx(1353.5, rel=2e-3)


def test_lobes_overlay_the_three_tools_and_find_their_pockets():
    findings = of.analyze(PROBLEM, "lobes", step=50)
    tallest = findings["pockets"].groupby("tool")["speed (rpm)"].first().to_dict()
    assert tallest == {"60 mm": 11950, "70 mm": 10500, "80 mm": 18100}
    assert findings["nominal_depth"] == pytest.approx(PROBLEM.evaluate()["nominal_depth"])
    real = of.analyze(PROBLEM, "frf")["response"]["real (µm/N)"].min() * 1e-6
    assert findings["orthogonal_depth"] == pytest.approx(-1000 / (2 * 0.212 * 796e6 * 4 / 6 * real))


def test_each_stiffness_of_the_example_governs_one_mode():
    names = [
        "front_bearing_stiffness",
        "rear_bearing_stiffness",
        "holder_stiffness",
        "tool_stiffness",
    ]
    findings = of.analyze(EXAMPLE_PROBLEM, "effects", LONG_TOOL, vary=names, factors=0.5, **FINE)
    shifts = findings["shifts"].iloc[:, 2:6].to_numpy()
    assert np.diag(shifts) == pytest.approx([-28.9, -28.7, -19.5, -14.4], abs=0.3)
    assert "Mode 4 (1535.2 Hz) moves most with tool_stiffness" in findings.text


def test_a_mode_keeps_its_number_when_it_leaves_the_grid():
    options = {"vary": "front_bearing_stiffness", "factors": 0.5, **FINE, "low": 65}
    shifts = of.analyze(EXAMPLE_PROBLEM, "effects", LONG_TOOL, **options)["shifts"]
    assert shifts.iloc[0, 2:4].tolist() == pytest.approx([-28.9, -0.1], abs=0.3)


def test_tool_damping_lowers_the_tool_mode_without_moving_it():
    peaks = of.analyze(PROBLEM, "effects", "paper_60", vary="tool_damping", factors=1.5)["peaks"]
    assert abs(peaks["shift (%)"][3]) < 0.1
    assert -33 < peaks["height change (%)"][3] < -25


def test_a_sweep_of_the_overhang_follows_the_tool_mode():
    peaks = of.analyze(EXAMPLE_PROBLEM, "dimension-sweep", sizes=[80, 90, 100], **FINE)["peaks"]
    tool_mode = peaks.loc[peaks["mode"] == 4, "frequency (Hz)"].tolist()
    assert tool_mode == pytest.approx([1535.2, 1325.6, 1157.8], rel=2e-3)


def test_tune_finds_the_size_behind_a_known_frequency():
    assert of.analyze(PROBLEM, "tune", frequency=1594, within=[55, 80])[
        "tool_overhang"
    ] == pytest.approx(60, abs=0.01)
    options = {"dimension": "mid_length", "at": "nose", "mode": 1, "low": 500, "within": [70, 110]}
    found = of.analyze(EXAMPLE_PROBLEM, "tune", {"mid_diameter": 61}, frequency=1552, **options)
    assert found["mid_length"] == pytest.approx(77, abs=0.1)


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        ("frf", {"at": "nos"}, "did you mean 'nose'"),
        ("frf", {"step": 1e-6}, "3 to 100000 points"),
        ("frf", {"low": "a"}, "low must be a number"),
        ("lobes", {"overhangs": [40]}, "tool_overhang must be at least 53 mm"),
        ("effects", {"vary": ["tool_stifness"]}, "did you mean 'tool_stiffness'"),
        ("effects", {"low": 5000}, "no peak between"),
        ("dimension-sweep", {"dimension": "spindle_speed"}, "unknown dimension"),
        ("tune", {"frequency": 2500}, r"seen from 12\d\d.\d to 1594.0 Hz"),
        ("tune", {"frequency": 1500, "mode": 9}, "mode must be a whole number from 1 to 5"),
        ("identify-joints", {"near": [1200, 5500]}, "two elastic modes are needed"),
    ],
)
def test_a_wrong_option_is_refused(analysis, options, message):
    with pytest.raises(of.InputError, match=message):
        of.analyze(PROBLEM, analysis, **options)


def test_the_papers_searches_alone_recover_known_joints_where_modes_stand_apart(tmp_path):
    start = EXAMPLE_PROBLEM.with_parameters(holder_damping=250, tool_damping=32)
    true = JOINTS | {"tool_stiffness": 1.5e7}
    path = saved(tmp_path, measured(start, LONG_TOOL, **true))
    found = of.analyze(start, "identify-joints", LONG_TOOL, frf_file=path, refine=False)
    assert found["settled"]
    assert {name: found[name] for name in true} == pytest.approx(true, rel=2e-3)


def test_joints_are_recovered_from_a_noisy_accelerance_starting_at_the_misprint(tmp_path):
    frequency, real, imaginary = measured(**JOINTS).to_numpy().T
    noise = np.random.default_rng(0).normal(0, 0.01, (2, len(real)))
    response = (real + 1j * imaginary) * (1 + noise[0] + 1j * noise[1]) * 1e-6
    response *= -((2 * np.pi * frequency) ** 2)
    table = {
        "Frequency (kHz)": frequency / 1e3,
        "Magnitude": abs(response),
        "Phase (rad)": np.angle(response),
    }
    path = saved(tmp_path, pd.DataFrame(table)[::-1])
    start = PROBLEM.with_parameters(tool_stiffness=1.5e6)
    found = of.analyze(start, "identify-joints", "paper_60", frf_file=path, unit="m/s2/N")
    assert found["misfit"] < 0.02
    stated = found["joints"]["standard error (%)"] / 100
    errors = np.log([found[name] / true for name, true in JOINTS.items()])
    assert (np.abs(errors) < 3 * stated).all()
    assert stated[0] < 0.03 and stated[2] < 0.005  # the stiffnesses are well determined


def test_the_curve_is_fitted_when_noise_hides_the_weak_peak(tmp_path):
    table = measured(**JOINTS)
    table.iloc[:, 1:] += np.random.default_rng(0).normal(0, 0.1, (len(table), 2))
    options = {"frf_file": saved(tmp_path, table)}
    found = of.analyze(PROBLEM, "identify-joints", "paper_60", **options)
    assert "curve alone" in found.text
    assert found["tool_stiffness"] == pytest.approx(JOINTS["tool_stiffness"], rel=0.01)
    with pytest.raises(of.InputError, match="two elastic modes are needed"):
        of.analyze(PROBLEM, "identify-joints", "paper_60", refine=False, **options)


def test_without_a_file_the_frf_is_called_synthetic():
    found = of.analyze(PROBLEM, "identify-joints")
    assert found.text.startswith("Synthetic")
    np.testing.assert_allclose(found["joints"]["refined"], found["joints"]["true"], rtol=1e-4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.set_axis(["frequency", "real", "imaginary"], axis=1), "state its unit"),
        (lambda t: t * [1, 1, -1], "reverse the sign"),
        (lambda t: t.iloc[:, :2], "real and imaginary, or magnitude and phase"),
        (lambda t: pd.concat([t, t[:1]]), "row 628: 100 Hz stands twice"),
        (lambda t: t.mask(t == 108), "row 4: column 'frequency' needs a number"),
    ],
)
def test_a_wrong_frf_file_is_refused(tmp_path, spoil, message):
    path = saved(tmp_path, spoil(measured()))
    with pytest.raises(of.InputError, match=message):
        of.analyze(PROBLEM, "identify-joints", "paper_60", frf_file=path)


def test_the_listed_segments_read_back_as_the_same_problem(tmp_path):
    path = saved(tmp_path, of.analyze(PROBLEM, "frf")["segments"])
    own = of.get_problem("spindle-chatter", segments_file=path)
    assert own.variables == PROBLEM.variables
    assert own.design() == PROBLEM.design()
    design = dict(zip(own.design(), (75, 15000, 20, 5, 65, 85, 70), strict=True))
    assert own.evaluate(design) == PROBLEM.evaluate(design)


def test_a_users_machine_is_searched_on_the_variables_that_act_on_it(tmp_path):
    saved(tmp_path, OWN_MACHINE, "router.csv")
    study = 'problem = "spindle-chatter"\n[parameters]\nsegments_file = "router.csv"\n'
    own = of.load_study(saved(tmp_path, study, "router.toml")).problem
    assert own.design() == {
        "tool_overhang": 70,
        "spindle_speed": 10000,
        "holder_diameter_increase": 0,
        "tail_length": 50,
    }
    squares = 50 * (40**2 - 144) + 215 * (45**2 - 144) + 45 * 32**2 + 17 * 144 + 53 * 9.6**2
    assert own.evaluate()["rotating_mass"] == pytest.approx(7800e-9 * np.pi / 4 * squares)
    assert own.evaluate()["reach"] == 115
    assert (of.optimize(own, driver="sobol", budget=8).evaluations["status"] == "ok").all()


def test_a_plain_bar_of_its_own_material_rings_at_the_free_free_frequency(tmp_path):
    header = "length,outer_diameter,youngs_modulus (GPa),density\n"
    for modulus in (70, 210):  # an edited file is read again
        path = saved(tmp_path, f"{header}1000,5,{modulus},2700\n")
        bar = of.get_problem("spindle-chatter", segments_file=path)
        first = of.analyze(bar, "frf", low=5, high=60, step=0.02)["peaks"]["frequency (Hz)"][0]
        exact = 4.73004**2 / (2 * np.pi) * 0.005 / 4 * np.sqrt(modulus * 1e9 / 2700)
        assert first == pytest.approx(exact, rel=5e-4)
    assert set(of.analyze(bar, "lobes", step=2000)["diagram"]["tool"]) == {"as drawn"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5,0;40;12", "5,0;10;12", r"row 3: inner_diameter \(12\) must be less"),
        ("3;45", "-3;45", "row 5: length must be a number above 0"),
        ("3;45", ";45", "row 5: column 'length' needs a number"),
        ("front bearing", "frnt bearing", "row 4: .*did you mean 'front_bearing'"),
        ("holder joint", "tool joint", "row 6: there can be only one tool_joint"),
        ("front bearing;", "front bearing;tail", "row 4: only one segment"),
        ("front bearing;", "front bearing;shank", "row 4: .*after the tool_joint"),
        ("Outer diameter", "Size", "outer_diameter"),
    ],
)
def test_a_wrong_segment_table_is_refused_with_its_row(tmp_path, old, new, message):
    path = saved(tmp_path, OWN_MACHINE.replace(old, new))
    with pytest.raises(of.InputError, match=message):
        of.get_problem("spindle-chatter", segments_file=path)
