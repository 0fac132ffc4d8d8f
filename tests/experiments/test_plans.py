"""Each kind of plan has its textbook properties, and gives back the model that fills it."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import optfw as of
from optfw.experiments import statistics
from optfw.experiments.fractions import fraction
from optfw.experiments.least_squares import model_matrix

CUBE = [of.Real("a", 100, 200), of.Real("b", 0.1, 0.5), of.Real("c", -3, 5)]
SHARES = [of.Real(name, 0, 1) for name in "abc"]
NARROW = [of.Real("a", 10, 50), of.Real("b", 20, 60), of.Real("c", 5, 40)]
LINEAR = ["1", "a", "b", "c"]
SQUARES, PRODUCTS = ["a²", "b²", "c²"], ["a × b", "a × c", "b × c"]
QUADRATIC, SCHEFFE = LINEAR + SQUARES + PRODUCTS, LINEAR[1:] + PRODUCTS
ROOM = {"room": "a + 250 * b <= 290"}
# The options of the plan, its variables and constraints, the fit and its terms.
CASES = {
    "composite": ({"plan": "central-composite"}, CUBE, {}, "quadratic", QUADRATIC),
    "face": ({"alpha": "face", "blocks": 2}, CUBE, {}, "quadratic", QUADRATIC),
    "spherical": ({"alpha": "spherical", "blocks": 3}, CUBE, {}, "quadratic", QUADRATIC),
    "box-behnken": ({"plan": "box-behnken"}, CUBE, {}, "quadratic", QUADRATIC),
    "factorial": (
        {"levels": 2, "repeats": 2, "blocks": 2},
        CUBE,
        {},
        "interactions",
        LINEAR + PRODUCTS,
    ),
    "fractional": ({"resolution": 3, "repeats": 2}, CUBE, {}, "linear", LINEAR),
    "orthogonal": ({"plan": "orthogonal", "repeats": 2}, CUBE, {}, "quadratic", LINEAR + SQUARES),
    "mixture": (
        {"plan": "mixture", "centre_points": 2},
        SHARES,
        {},
        "special-cubic",
        [*SCHEFFE, "a × b × c"],
    ),
    "vertices": ({"plan": "mixture", "repeats": 2}, NARROW, {}, "quadratic", SCHEFFE),
    "optimal": ({"plan": "optimal", "centre_points": 2}, CUBE, ROOM, "quadratic", QUADRATIC),
    "optimal blend": (
        {"plan": "optimal"},
        NARROW,
        {"all": "a + b + c == 100", "rich": "a + c >= 50"},
        "quadratic",
        SCHEFFE,
    ),
    "space-filling": ({"count": 14}, CUBE, {}, "quadratic", QUADRATIC),
}


def planned(variables, constraints=None, **options):
    problem = of.Problem(
        "p", variables=variables, constraints=constraints, returns=["y"], minimize="y"
    )
    return of.suggest(problem, **options)


def term(table, name):
    parts = [name[0]] * 2 if "²" in name else [] if name == "1" else name.split(" × ")
    return table[parts].prod(axis=1).to_numpy()


def fit_of(table, fit):
    blocks = "block" if "block" in table else None
    problem = of.table_problem(table, factors=list("abc"), minimize="y", fit=fit, blocks=blocks)
    return problem.model.fits["y"].predictor


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=2, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_a_plan_gives_back_the_model_that_fills_it(case, seed):
    options, variables, constraints, fit, terms = CASES[case]
    table, rng = planned(variables, constraints, seed=seed, **options), np.random.default_rng(seed)
    matrix = np.column_stack([term(table, name) for name in terms])
    truth = rng.normal(size=len(terms)) / np.abs(matrix).max(axis=0)
    shifts = rng.normal(size=options.get("blocks", 1))
    table["y"] = matrix @ truth + (shifts - shifts.mean())[table.get("block", 1) - 1]
    found = pd.DataFrame(statistics.natural_coefficients(fit_of(table, fit)))
    assert found["term"].tolist() == terms
    assert found["coefficient"].tolist() == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_statistics_agree_with_statsmodels(case):
    options, variables, constraints, fit, terms = CASES[case]
    table = planned(variables, constraints, **options)
    table["y"] = table.a / table.a.max() + np.random.default_rng(0).normal(0, 0.2, len(table))
    block = table.get("block", pd.Series(1, table.index))
    dummies = pd.get_dummies(block).to_numpy(float)
    dummies = dummies[:, :-1] - dummies[:, -1:]
    natural = np.column_stack([*(term(table, name) for name in terms), dummies])
    theirs, fitted = sm.OLS(table.y.to_numpy(), natural).fit(method="qr"), fit_of(table, fit)

    ours = pd.DataFrame(statistics.natural_coefficients(fitted))
    expected = np.column_stack([theirs.params, theirs.bse, theirs.pvalues, theirs.conf_int()])
    columns = ["coefficient", "standard_error", "p_value", "low", "high"]
    assert ours[columns].to_numpy() == pytest.approx(expected[: len(terms)], rel=1e-6)
    press = (theirs.get_influence().resid_press ** 2).sum()
    goodness = [
        theirs.scale**0.5,
        theirs.rsquared,
        theirs.rsquared_adj,
        1 - press / theirs.centered_tss,
        press,
    ]
    assert list(statistics.goodness(fitted).values()) == pytest.approx(goodness, rel=1e-6)

    anova = pd.DataFrame(statistics.anova(fitted)).set_index("source")
    model = [theirs.df_model, theirs.ess, theirs.fvalue, theirs.f_pvalue]
    assert anova.loc["model", ["df", "adjusted_ss", "f", "p_value"]].tolist() == pytest.approx(
        model
    )
    groups = anova.index.intersection(
        ["blocks", "linear blending", "linear", "squares", "interactions", "cubic"]
    )
    assert anova.loc[groups, "sequential_ss"].sum() == pytest.approx(theirs.ess)
    coded = sm.OLS(table.y.to_numpy(), model_matrix(fitted.basis, fitted.observed)).fit()
    tests = dict(zip(terms, coded.pvalues[dummies.shape[1] :], strict=True))
    for name in anova.index.intersection(terms):
        assert anova.loc[name, "p_value"] == pytest.approx(tests[name])
    cells = pd.get_dummies(table.groupby(["a", "b", "c", block]).ngroup()).to_numpy(float)
    if natural.shape[1] < cells.shape[1] < len(table):
        f, p, freedom = sm.OLS(table.y.to_numpy(), cells).fit().compare_f_test(theirs)
        assert anova.loc["lack of fit", ["f", "p_value", "df"]].tolist() == pytest.approx(
            [f, p, freedom]
        )
    else:
        assert "lack of fit" not in anova.index


def cube(count):
    return [of.Real(f"x{k}", -1, 1) for k in range(count)]


@pytest.mark.parametrize(
    ("plan", "sizes"),
    [
        ("central-composite", {2: 13, 3: 20, 4: 31, 5: 32, 6: 53}),
        ("box-behnken", {3: 15, 4: 27, 5: 46, 6: 54, 7: 62}),
    ],
)
def test_response_surface_plans_have_the_textbook_sizes(plan, sizes):
    assert {count: len(planned(cube(count), plan=plan)) for count in sizes} == sizes


def test_a_composite_plan_is_rotatable_and_within_the_bounds():
    x = planned(cube(3), plan="central-composite").to_numpy()[:, :3]
    assert (x[:, 0] ** 4).sum() == pytest.approx(3 * (x[:, 0] ** 2 * x[:, 1] ** 2).sum(), rel=0.01)
    assert np.abs(x).max() == 1


# Numbers of defining words with 3, 4 and 5 letters in the designs of least aberration.
@pytest.mark.parametrize(
    ("factors", "basic", "words"),
    [
        (5, 4, (0, 0, 1)),
        (7, 3, (7, 7, 0)),
        (7, 4, (0, 7, 0)),
        (7, 5, (0, 1, 2)),
        (8, 5, (0, 3, 4)),
        (9, 4, (4, 14, 8)),
        (9, 5, (0, 6, 8)),
        (8, 6, (0, 0, 2)),
        (10, 6, (0, 2, 8)),
        (11, 7, (0, 0, 6)),
    ],
)
def test_fractions_have_the_least_aberration(factors, basic, words):
    found = fraction(factors, basic)
    counts = tuple(
        sum(
            not np.ptp(found.matrix[:, word].prod(axis=1))
            for word in combinations(range(factors), n)
        )
        for n in (3, 4, 5)
    )
    assert counts == words and found.resolution == 3 + np.flatnonzero(words)[0]


def test_a_fraction_tells_its_resolution_and_generators():
    plan = planned(cube(4), plan="fractional", centre_points=3)
    assert (len(plan), plan.attrs["resolution"]) == (11, 4)
    assert plan.attrs["generators"] == ["x3 = x0 × x1 × x2"]
    assert (plan.x3 == plan.x0 * plan.x1 * plan.x2).all()
    screening = planned(cube(11), plan="fractional", count=12).to_numpy()[:, :11]
    assert (screening.T @ screening == 12 * np.eye(11)).all()


@pytest.mark.parametrize(
    ("levels", "runs"),
    [
        ([2] * 3, 4),
        ([2] * 7, 8),
        ([3] * 4, 9),
        ([2] * 11, 12),
        ([4] * 5, 16),
        ([4, 2, 2], 16),
        ([2] + [3] * 7, 18),
        ([6, 3], 18),
        ([5] * 6, 25),
        ([3] * 13, 27),
        ([2] * 3 + [3] * 9, 36),
    ],
)
def test_taguchis_arrays_are_orthogonal(levels, runs):
    variables = [of.Discrete(f"x{k}", range(count)) for k, count in enumerate(levels)]
    plan = planned(variables, plan="orthogonal")
    assert len(plan) == runs
    for a, b in combinations(range(len(levels)), 2):
        counts = np.bincount(plan[f"x{a}"] * levels[b] + plan[f"x{b}"])
        assert counts.tolist() == [runs // (levels[a] * levels[b])] * (levels[a] * levels[b])


def test_a_mixture_plan_has_the_extreme_vertices_and_keeps_its_total():
    plan = planned(NARROW, plan="mixture")
    corners = {(50, 20, 30), (50, 45, 5), (35, 60, 5), (10, 60, 30), (10, 50, 40), (40, 20, 40)}
    assert corners <= set(zip(plan.a, plan.b, plan.c, strict=True)) and len(plan) == 19
    assert (plan.a + plan.b + plan.c).tolist() == pytest.approx([100] * 19, abs=1e-9)
    assert len(planned(SHARES, plan="mixture")) == 10


def test_an_optimal_plan_is_the_known_optimum_and_reaches_a_constraint():
    plan = planned(cube(2), plan="optimal", count=9)
    assert sorted(zip(plan.x0, plan.x1, strict=True)) == list(product([-1, 0, 1], repeat=2))
    cut = planned(cube(2), {"room": "x0 + x1 <= 0.7"}, plan="optimal")
    assert (cut.x0 + cut.x1).max() == pytest.approx(0.7, abs=0.002)


def test_blocks_are_confounded_with_the_highest_interaction_and_runs_are_shuffled():
    plan = planned(cube(3), levels=2, blocks=2)
    assert plan["block"].tolist() == [1] * 4 + [2] * 4
    assert (plan.x0 * plan.x1 * plan.x2).groupby(plan["block"]).nunique().tolist() == [1, 1]
    ordered = planned(cube(3), levels=2, randomize=False)
    assert ordered.x0.is_monotonic_increasing and not planned(cube(3), levels=2).equals(ordered)


def test_options_are_crossed_with_a_response_surface_plan():
    plan = planned([*cube(2), of.Choice("tool", ["p", "q"])], plan="central-composite")
    assert plan["tool"].value_counts().tolist() == [13, 13]


@pytest.mark.parametrize(
    ("variables", "constraints", "options", "message"),
    [
        (CUBE, ROOM, {"plan": "box-behnken"}, "break a constraint"),
        (SHARES, {"all": "a + b + c == 1"}, {"plan": "fractional"}, "take 'mixture'"),
        (CUBE[:2], {}, {"plan": "mixture"}, "neither 1 nor 100"),
        (CUBE, {}, {"plan": "mixture"}, "negative"),
        (CUBE, {}, {"plan": "fractional", "count": 6}, r"\[4, 8\]"),
        (CUBE, {}, {"plan": "optimal", "count": 9}, "at least 10"),
        (CUBE, {}, {"plan": "box-behnken", "alpha": 1}, "central-composite"),
        (CUBE, {}, {"alpha": 0.5}, "from 1 to 10"),
        (CUBE, {}, {"plan": "box-behnken", "repeats": 100}, "at most 1,000"),
        (CUBE[:1], {}, {"plan": "central-composite"}, "two numeric"),
        ([*CUBE, of.Real("d", 0, 1, when="a > 150")], {}, {"plan": "fractional"}, "when"),
    ],
)
def test_wrong_plans_are_refused(variables, constraints, options, message):
    with pytest.raises(of.InputError, match=message):
        planned(variables, constraints, **options)
