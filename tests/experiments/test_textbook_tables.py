"""Tables as a user of a statistics program brings them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import optfw as of


def l9():
    levels = [(a, b, (a + b) % 3) for a in range(3) for b in range(3)]
    table = pd.DataFrame(
        [([100, 150, 250][a], [0.1, 0.2, 0.3][b], "xyz"[c]) for a, b, c in levels],
        columns=["Speed", "Feed", "Tool"],
    )
    rng, mean = np.random.default_rng(0), 3 - table.Speed / 200 + 9 * table.Feed
    return table.assign(**{f"y{k}": mean + rng.normal(0, 0.1, 9) for k in (1, 2, 3)})


def test_a_study_file_keeps_the_objective_of_a_target(tmp_path):
    l9().to_csv(tmp_path / "l9.csv", index=False)
    (tmp_path / "l9.toml").write_text(
        'maximize = ["sn"]\n[model]\ntable = "l9.csv"\ntargets = { size = 4 }\n'
        'spread = { size = "mean(y1, y2, y3)", sn = "sn_nominal(y1, y2, y3)" }\n'
    )
    assert of.load_study(tmp_path / "l9.toml").problem.objectives == ("size_off_target", "sn")


def test_the_response_table_has_the_mean_at_each_level():
    table = l9()
    problem = of.table_problem(table, spread={"sn": "sn_smaller(y1, y2, y3)"}, maximize="sn")
    means = of.analyze(problem, "fit")["means"].groupby("factor")
    sn = -10 * np.log10((table[["y1", "y2", "y3"]] ** 2).mean(axis=1))
    for rank, name in enumerate(["Feed", "Speed", "Tool"], start=1):
        ours, theirs = means.get_group(name.lower()), sn.groupby(table[name]).mean()
        np.testing.assert_allclose(ours["mean"], theirs[ours["level"]])
        np.testing.assert_allclose(ours["delta"], np.ptp(theirs))
        assert set(ours["rank"]) == {rank}


@pytest.mark.parametrize(
    "option", [{"stepped": ["Speed"]}, {"fit": ["Speed", "feed"]}, {"coded": {"Speed": [1, 200]}}]
)
def test_an_option_may_spell_a_guessed_factor_as_its_header_does(option):
    problem = of.table_problem(l9(), minimize="y1", **option)
    assert [variable.name for variable in problem.variables] == ["Speed", "feed", "tool"]


def test_a_fraction_shows_its_interaction_when_the_smooth_fit_wins():
    x = np.array(list(product([-1.0, 1.0], repeat=4)))
    x = np.vstack([np.c_[x, x[:, :3].prod(axis=1), x[:, 1:].prod(axis=1)], np.zeros((4, 6))])
    table = pd.DataFrame(x, columns=list("abcdef"))
    scatter = np.random.default_rng(1).normal(0, 1, 20)
    table["y"] = 27 + 7 * table.a + 18 * table.b + 6 * table.a * table.b + scatter
    report = of.analyze(of.table_problem(table, minimize="y"), "fit")
    effects = report["effects"].set_index("term")["effect"]
    assert report["fits"]["fit"].item() == "smooth"
    assert list(effects.index[:3]) == ["b", "a", "a × b"]
    assert effects["a × b"] == pytest.approx(2 * smf.ols("y ~ a * b", table).fit().params["a:b"])


@pytest.mark.parametrize("size", [1, 0])
def test_a_small_replicated_factorial_is_called_weak_only_if_it_is(size):
    rows = product("xyz", [15.0, 70.0, 125.0], range(4))
    table = pd.DataFrame(rows, columns=["material", "heat", "replicate"])
    scatter = np.random.default_rng(12).normal(0, 1, 36)
    effect = -0.05 * table.heat + 0.04 * table.heat * (table.material == "z")
    table["life"] = size * effect + scatter
    problem = of.table_problem(table, maximize="life", fit="quadratic")
    assert any("hardly predicts" in note for note in problem.notes) == (not size)
