"""Whole numbers that a vectorized model turns into plain integers."""

import numpy as np
import pandas as pd
import pytest

import optfw as of

TABLE = np.sqrt(np.arange(100_001))


def search(f, calls=None):
    def model(n):
        if calls is not None:
            calls.append(len(n))
        return {"f": f(n)}

    variables = [of.Integer("n", 1, 100_000)]
    problem = of.Problem("n", model, vectorized=True, variables=variables, minimize="f")
    return of.optimize(problem, "sobol", budget=16).evaluations


@pytest.mark.parametrize(
    "f",
    [
        lambda n: np.asarray(n) ** 5 / 1e20,
        lambda n: np.prod([n] * 5, axis=0) / 1e20,
        lambda n: np.sqrt(pd.Series(np.array(n)) ** 5),
    ],
)
def test_a_wrap_is_refused(f):
    with pytest.raises(of.InputError, match="wrap"):
        search(f)


def test_sound_models_pass_and_guarded_ones_cost_no_call():
    rows = search(lambda n: np.asarray(n) ** 2 // 7)
    assert rows["f"].tolist() == [n**2 // 7 for n in rows["n"].tolist()]
    rows = search(lambda n: TABLE[n])
    assert rows["f"].to_numpy() == pytest.approx(rows["n"].to_numpy() ** 0.5)
    rng = np.random.default_rng(0)
    assert len(search(lambda n: np.asarray(n) * rng.random(len(n)))) == 16
    calls = []
    search(lambda n: n**5, calls)
    assert sum(calls) == 16
