from itertools import product

import numpy as np
import pandas as pd
import pytest

import optfw as of
from optfw.experiments.coding import Coding, Observations, take
from optfw.experiments.smooth import Smooth


def grid(response, levels=4):
    table = pd.DataFrame(product(np.linspace(1, 2, levels), repeat=2), columns=["a", "b"])
    return table.assign(y=response(table.a, table.b))


def fitted(table, **options):
    problem = of.table_problem(table, **{"factors": ["a", "b"], "minimize": "y", **options})
    return problem, of.analyze(problem, "fit")


@pytest.mark.parametrize(
    ("kind", "response", "tolerance"),
    [
        ("linear", lambda a, b: 1 + 2 * a - b, 1e-9),
        ("quadratic", lambda a, b: a * b - a**2, 1e-9),
        ("smooth", lambda a, b: np.sin(7 * a) + b, 0.05),
    ],
)
def test_the_default_finds_the_true_kind(kind, response, tolerance):
    problem, report = fitted(grid(response, 7))
    assert report["fits"]["fit"][0] == kind
    assert report["rivals"]["fit"].tolist() == ["linear", "quadratic", "smooth"]
    predicted = problem.evaluate({"a": 1.42, "b": 1.77})["y"]
    assert predicted == pytest.approx(response(1.42, 1.77), abs=tolerance)


def test_leave_one_out_equals_refitting_without_each_setting():
    table = pd.concat([grid(np.multiply, 3), grid(np.multiply, 2)], ignore_index=True)
    table["y"] += np.random.default_rng(0).normal(0, 0.1, len(table))
    _, report = fitted(table, fit=["u", "log(b)"], derived={"u": "v**2", "v": "a - 1"})
    matrix = np.column_stack([np.ones(len(table)), (table.a - 1) ** 2, np.log(table.b)])
    residuals, about_mean = [], []
    for row in table.itertuples():
        others = ((table.a != row.a) | (table.b != row.b)).to_numpy()
        coefficients = np.linalg.lstsq(matrix[others], table.y[others])[0]
        residuals.append(row.y - matrix[row.Index] @ coefficients)
        about_mean.append(row.y - table.y[others].mean())
    summary = report["fits"].iloc[0]
    assert report["residuals"]["loo_residual"].tolist() == pytest.approx(residuals)
    assert summary["loo_error"] == pytest.approx(np.sqrt(np.mean(np.square(residuals))))
    assert summary["mean_only_error"] == pytest.approx(np.sqrt(np.mean(np.square(about_mean))))
    assert summary["repeat_scatter"] ** 2 == pytest.approx(table.groupby(["a", "b"]).y.var().mean())
    assert (summary["trials"], summary["settings"]) == (13, 9)


def test_the_smooth_error_equals_tuning_and_fitting_again_without_each_setting():
    rng = np.random.default_rng(1)
    settings = take({"a": rng.random(8), "b": rng.random(8)}, [*range(8), 0, 0, 3])
    results = np.sin(4 * settings["a"]) + rng.normal(0, 0.1, 11)
    coding = Coding.spanning(settings)
    observed = Observations.of(settings, results, coding)
    for group, left_out in enumerate(Smooth(coding, observed).process.left_out):
        others = Observations.of(
            settings, np.where(observed.group == group, np.nan, results), coding
        )
        again = Smooth(coding, others)(take(observed.settings, [group]))
        assert left_out == pytest.approx(again[0], abs=1e-6)


def test_noise_is_warned_of_and_a_good_fit_is_not():
    noise = np.random.default_rng(2).normal(size=16)
    problem, report = fitted(grid(lambda a, b: noise))
    assert "y hardly predicts" in problem.notes[0]
    assert "hardly predicts" in report.text
    assert fitted(grid(lambda a, b: a + 0.02 * noise))[0].notes == ()


def test_a_fit_that_needs_every_trial_has_no_error():
    problem, report = fitted(grid(np.multiply, 2), fit=["a", "b", "a * b"])
    assert report["fits"]["loo_error"][0] == "not available"
    assert problem.predicted == {"y": None}
    assert "cannot be checked" in problem.notes[0]


def test_levels_get_their_own_slopes_and_one_spelling():
    table = grid(lambda a, b: a + b)
    table = pd.concat([table.assign(tool="Steel"), table.assign(tool="brass", y=3 * table.a)])
    table.iloc[0, -1] = "STEEL "
    problem, _ = fitted(table, factors=["a", "b", "tool"])
    assert problem.variables[2] == of.Choice("tool", ["Steel", "brass"])
    assert problem.evaluate({"a": 1.5, "b": 1.1, "tool": "brass"})["y"] == pytest.approx(4.5)


def test_a_categorical_term_and_a_fit_for_each_response():
    table = grid(np.add).assign(b=lambda t: np.where(t.b > 1.5, "p", "q"))
    table = table.assign(y=table.a + 2 * (table.b == "p"), z=table.a**2)
    _, report = fitted(table, fit={"y": ["a", "b"], "z": "quadratic"})
    assert report["fits"]["fit"].tolist() == ["terms", "quadratic"]
    assert report["coefficients"]["coefficient"][:3].tolist() == pytest.approx([0, 1, 2])


def test_the_shares_of_a_mixture_stand_in_for_the_constant():
    table = pd.DataFrame({"a": [0, 0.25, 0.5, 1]}).eval("b = 1 - a").eval("y = 2 * a + 5 * b")
    _, report = fitted(table, fit=["a", "b"])
    assert report["coefficients"]["coefficient"].tolist() == pytest.approx([2, 5])


def test_the_error_of_a_formula_follows_from_its_responses():
    table = grid(np.multiply)
    problem, _ = fitted(table, fit="linear", outputs={"cost": "3 * y + a", "area": "a * b"})
    assert problem.predicted.keys() == {"y", "cost"}
    assert problem.predicted["cost"] == pytest.approx(3 * problem.predicted["y"])


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ("quadratik", "did you mean 'quadratic'"),
        (3, "a list of terms"),
        (["a", "2 * a"], "cannot tell the term '2 \\* a'"),
        (["log(a - 1)"], "undefined at the trial with a = 1"),
        (["c"], "fit of y: term 'c': unknown factor"),
        (["u"], "derived from itself"),
        (["a", "b", "a * b", "a**2"], "results at 5 different settings, and there are 4"),
    ],
)
def test_wrong_fits_are_refused(fit, message):
    with pytest.raises(of.InputError, match=message):
        fitted(grid(np.add, 2), fit=fit, derived={"u": "u + 1"})
