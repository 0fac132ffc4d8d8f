import math

import numpy as np
import pandas as pd
import pytest

import optfw as of

D50 = np.array([[151, 111, 148], [175, 158, 161], [170, 163, 165]])


@pytest.fixture(scope="module")
def powder():
    return of.get_problem("powder-dondelark")


def test_at_a_trial_the_fit_is_row_mean_plus_column_mean_less_grand_mean(powder):
    residuals = of.analyze(powder, "fit")["residuals"].query("response == 'd50'")
    by_hand = D50.mean(axis=1, keepdims=True) + D50.mean(axis=0) - D50.mean()
    assert residuals["fitted"].tolist() == pytest.approx(by_hand.ravel().tolist())
    assert residuals["loo_residual"].tolist() == pytest.approx(
        [10.75, -31.25, 20.5, 1.75, 11.5, -13.25, -12.5, 19.75, -7.25]
    )


def test_the_weak_fits_are_named(powder):
    assert [note.split()[3] for note in powder.notes if "hardly" in note] == ["d50", "voltage"]


def test_the_balance_in_si_units():
    trial = of.get_problem("powder-dondelark", density=2700, melt_enthalpy=1.0).evaluate()
    kilograms_a_second = 2700 * math.pi * 0.001**2 * trial["wire_feed"] / 100 / 60
    assert trial["melt_rate"] == pytest.approx(3600 * kilograms_a_second)
    assert trial["melting_efficiency"] == pytest.approx(
        1e6 * kilograms_a_second / (trial["voltage"] * trial["current"])
    )


@pytest.mark.parametrize(("current", "diameters"), [(280, {2, 2.5, 3}), (200, {2, 2.5})])
def test_the_front_is_a_short_arc_for_each_wire(current, diameters):
    problem = of.get_problem("powder-dondelark", max_current=current)
    front = of.optimize(problem, "sobol", budget=1024).front
    assert set(front["wire_diameter"]) == diameters
    assert front["wire_angle"].between(53.2, 54.4).all()


def test_the_measured_front_and_the_curves(powder):
    front = of.analyze(powder, "measured-front")["front"]
    assert front[["wire_diameter", "wire_angle"]].to_numpy().tolist() == [
        [2, 52],
        [2.5, 52],
        [2.5, 60],
        [3, 52],
    ]
    assert front["melt_rate"].tolist() == pytest.approx([4.587, 6.474, 6.589, 8.989], abs=1e-3)
    curves = of.analyze(powder, "angle-curves")
    assert "111 µm" in curves.text and "125 ± 16 µm" in curves.text


def test_a_repeat_of_the_finest_trial_pulls_the_fit_towards_it(tmp_path):
    row = {"wire_diameter": [2], "wire_angle": [52], "d50 (mm)": [0.112]}
    pd.DataFrame(row).to_csv(tmp_path / "more.csv", index=False)
    refitted = of.get_problem("powder-dondelark", trials_file=tmp_path / "more.csv")
    # The trial's leverage is 5/9, so a second one moves the fit 5/14 of the way.
    assert refitted.evaluate()["d50"] == pytest.approx(124.889 + 5 / 14 * (112 - 124.889), abs=1e-3)


def test_sieve_analysis(powder, tmp_path):
    listed = of.analyze(
        powder, "sieve", apertures=[212, 125, 90, 63], masses=[0, 15, 20, 10], pan=5
    )
    assert listed["sieves"]["passing_percent"].tolist() == pytest.approx([0, 10, 30, 70, 100])
    (tmp_path / "sample.csv").write_text(
        "Aperture (mm);Mass (g)\n0,125;15\n0,09;20\n0,063;10\nPan;5\n"
    )
    from_file = of.analyze(powder, "sieve", sample_file=tmp_path / "sample.csv")
    assert [listed["d50"], from_file["d50"]] == pytest.approx([107.5, 107.5])
    assert "made up" in of.analyze(powder, "sieve").text


@pytest.mark.parametrize(
    ("masses", "pan", "message"),
    [
        ([1, 1], 9, "add a finer"),
        ([1, 9], 0, "add a coarser"),
        ([1], 0, "one mass"),
        ([1, -1], 1, "negative"),
    ],
)
def test_samples_without_a_d50(powder, masses, pan, message):
    with pytest.raises(of.InputError, match=message):
        of.analyze(powder, "sieve", apertures=[63, 90], masses=masses, pan=pan)
