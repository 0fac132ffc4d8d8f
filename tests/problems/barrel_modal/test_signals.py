import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import optfw as of

PROBLEM = of.get_problem("barrel-modal")
AS_BUILT_MODES = [9.79, 21.49, 46.58]


def saved(tmp_path, table, **style):
    path = tmp_path / "record.csv"
    pd.DataFrame(table).to_csv(path, index=False, **{"float_format": "%.7g", **style})
    return path


def two_modes(rate=200.0, duration=60):
    """Three channels of a structure that owes nothing to the barrel: 7 and 31 Hz, 3 % damping."""
    rng, count = np.random.default_rng(3), int(rate * duration)
    samples = 0.02 * rng.standard_normal((count, 3))
    for frequency, shape in ((7, [0.3, 0.7, 1]), (31, [-0.8, -0.4, 1])):
        pole = np.exp(2 * np.pi * frequency * (-0.03 + 1j * np.sqrt(1 - 0.03**2)) / rate)
        motion = lfilter([1], np.poly([pole, pole.conjugate()]).real, rng.standard_normal(count))
        samples += np.outer(motion / motion.std(), shape)
    return pd.DataFrame(
        {"time": np.arange(count) / rate}
        | dict(zip(("root", "mid", "tip"), samples.T, strict=True))
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_the_simulated_barrel_is_identified(seed):
    found = of.analyze(PROBLEM, "identify", "as_built", seed=seed)
    assert found.text.startswith("Synthetic")
    assert found["modes"]["frequency (Hz)"].tolist() == pytest.approx(AS_BUILT_MODES, rel=0.01)
    assert found["spectral_peaks"]["frequency (Hz)"].tolist() == pytest.approx(
        AS_BUILT_MODES, rel=0.02
    )
    poles = found["poles"]
    for true in AS_BUILT_MODES:
        frequency, damping, mac = poles.iloc[(poles["frequency (Hz)"] - true).abs().argmin()]
        assert frequency == pytest.approx(true, rel=0.01)
        assert damping == pytest.approx(0.02, abs=0.007)
        assert mac > 0.99
    drawn = {trace.name: len(trace.x) for trace in found["stabilisation"].data}
    assert drawn["stable pole"] == found["diagram"]["stable"].sum() >= 15


def test_a_short_record_follows_its_design_and_a_mode_that_is_not_stable_is_named(tmp_path):
    problem = PROBLEM.with_parameters(modal_damping=0.04)
    design = problem.design({"absorber_mass": 15})
    path = saved(tmp_path, of.analyze(problem, "simulate", design, rate=128, duration=60)["record"])
    found = of.analyze(PROBLEM, "identify", record_file=path, references=["A4", "a8"], order=4)
    frequency, damping = found["poles"].iloc[0]
    assert frequency == pytest.approx(problem.evaluate(design)["first_frequency"], rel=0.01)
    assert damping == pytest.approx(0.04, abs=0.01)
    # A minute is too short: higher orders split this pole in two.
    assert "also peaks at 11," in found.text


def test_a_users_record_is_identified_as_a_spreadsheet_saves_it(tmp_path):
    table = two_modes()
    table = (table * [1000, 1, 1, 1]).set_axis(
        ["Zaman (ms)", "Kök (g)", "Orta (g)", "Uç (g)"], axis=1
    )
    path = saved(tmp_path, table, sep=";", decimal=",", encoding="cp1254")
    found = of.analyze(PROBLEM, "identify", record_file=path, time_column="zaman")
    assert found["rate"] == pytest.approx(200)
    assert found["modes"]["frequency (Hz)"].tolist() == pytest.approx([7, 31], rel=0.01)
    assert found["modes"]["damping"].tolist() == pytest.approx([0.03, 0.03], abs=0.01)
    assert found["shapes"]["channel"].tolist() == ["Kök", "Orta", "Uç"]
    np.testing.assert_allclose(
        found["shapes"].iloc[:, 1:].T, [[0.3, 0.7, 1], [-0.8, -0.4, 1]], atol=0.02
    )


def test_one_oversampled_channel_draws_a_warning_and_is_identified_once_decimated(tmp_path):
    options = {
        "record_file": saved(tmp_path, two_modes(rate=1000, duration=40)[["tip"]]),
        "rate": 1000,
    }
    assert "raise decimate" in of.analyze(PROBLEM, "identify", **options).text
    modes = of.analyze(PROBLEM, "identify", decimate=8, **options)["modes"]
    assert modes["frequency (Hz)"].tolist() == pytest.approx([7, 31], rel=0.02)


def test_noise_has_no_modes(tmp_path):
    noise = np.random.default_rng(0).standard_normal((4000, 3))
    found = of.analyze(
        PROBLEM,
        "identify",
        record_file=saved(tmp_path, dict(zip("abc", noise.T, strict=True))),
        rate=100,
    )
    assert found["modes"].empty
    assert "No pole is stable" in found.text


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda t: t.drop(columns="time"), {}, "give rate or time_column"),
        (lambda t: t, {"rate": 256}, "gives 200 Hz, not rate=256"),
        (lambda t: t.drop(index=100), {}, "row 102: the samples are not evenly spaced"),
        (lambda t: t.rename(columns={"time": "n"}), {"rate": 200}, "'n' only rises"),
        (lambda t: t.assign(mid=0), {}, "'mid' never changes"),
        (lambda t: t.assign(mid=t["mid"].mask(t.index == 5)), {}, "row 7: column 'mid' needs a"),
        (lambda t: t[:50], {}, "at least 200 samples"),
        (lambda t: t, {"references": ["tipp"]}, "did you mean 'tip'"),
        (lambda t: t, {"channels": ["tipp"]}, "did you mean 'tip'"),
        (
            lambda t: t,
            {"channels": "tip", "order": 40},
            "order must be a whole number from 2 to 29",
        ),
        (lambda t: t, {"block_rows": 500}, "block_rows must be a whole number from 3 to 100"),
    ],
)
def test_a_wrong_record_is_refused(tmp_path, spoil, options, message):
    path = saved(tmp_path, spoil(two_modes(duration=3)))
    with pytest.raises(of.InputError, match=message):
        of.analyze(PROBLEM, "identify", record_file=path, **options)


@pytest.fixture
def swaying(tmp_path):
    """1 mm at 9.79 Hz and 0.2 mm at 60 Hz on 50 mm of sway; "mid" moves -0.4 times as far."""
    time = np.arange(6144) / 1024
    tones = [(2 * np.pi * f, mm / 1000) for f, mm in ((9.79, 1), (60, 0.2), (1, 50))]
    tip = 0.3 - sum(size * omega**2 * np.sin(omega * time) for omega, size in tones)
    return saved(tmp_path, {"time": time, "mid (g)": -0.4 * tip / 9.80665, "tip (m/s^2)": tip})


def test_displacement_keeps_the_band_between_its_filters(swaying):
    found = of.analyze(PROBLEM, "displacement", record_file=swaying, low_pass=30)
    history = found["history"][2048:-2048]
    wanted = np.sin(2 * np.pi * 9.79 * history["time (s)"])
    assert (history["tip (mm)"] - wanted).abs().max() < 0.02
    channels = found["channels"]
    assert channels["peak (mm)"].tolist() == pytest.approx([0.4, 1], rel=0.01)
    assert channels["shape"].tolist() == pytest.approx([0.4, 1], rel=1e-3)
    assert channels["phase (deg)"].abs().tolist() == pytest.approx([180, 0], abs=0.1)
    unfiltered = of.analyze(PROBLEM, "displacement", record_file=swaying)["channels"]
    assert unfiltered["peak (mm)"][1] == pytest.approx(1.2, rel=0.01)


def test_the_deflection_shape_at_a_resonance_is_the_mode_shape():
    shape = of.analyze(PROBLEM, "displacement", "as_built")["channels"]["shape"]
    mode = of.analyze(PROBLEM, "modes", "as_built")["shapes"]["mode 1"][5::5]
    np.testing.assert_allclose(shape, mode, atol=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"high_pass": 1}, "needs a record of at least 16.1 s"),
        ({"low_pass": 600}, "low_pass must be a number from"),
        ({"unit": "V"}, "unknown unit"),
    ],
)
def test_wrong_options_of_displacement_are_refused(swaying, options, message):
    with pytest.raises(of.InputError, match=message):
        of.analyze(PROBLEM, "displacement", record_file=swaying, **options)
