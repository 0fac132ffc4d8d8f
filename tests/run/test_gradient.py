"""Derivatives through the runner: their values, their storage, and the check of a gradient."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import optfw as of
from optfw.drivers import Driver, Search
from optfw.errors import InputError, Interrupted

SEEN = []


class _Descent(Search):
    def __init__(self, task):
        self.task, self.x, self.batch_size = task, task.space.from_unit(np.full((1, 1), 0.5)), 1

    def ask(self, n):
        return self.x

    def tell(self, batch):
        jacobian = self.task.jacobian(batch.x)[0]
        SEEN.append((batch.x[0], jacobian))
        self.x = batch.x - 0.01 * np.tanh(np.nan_to_num(jacobian[0], nan=1.0)) - 1e-3

    def tell_some(self, asked, batch):
        self.tell(batch)


@dataclass(frozen=True)
class Descent(Driver):
    name = "descent"
    out_of_order = True

    def start(self, task):
        SEEN.clear()
        return _Descent(task)


def bar(a, b, n, load):
    return {"mass": n * a * b**2, "stress": load / (a * b)}


def slopes(a, b, n, load):
    return {
        "mass": {"a": n * b**2, "b": 2 * n * a * b},
        "stress": {"a": -load / (a * a * b), "b": -load / (a * b * b)},
    }


BAR = of.Problem(
    "bar",
    bar,
    gradient=slopes,
    variables=[of.Real("a", 1, 3), of.Real("b", 1, 5), of.Integer("n", 1, 3)],
    parameters={"load": 12.0},
    outputs={"merit": "a - mass^2"},
    maximize="merit",
    constraints={"strength": "stress <= 4"},
)


def chain(size=120, digits=17, spoil=lambda gradient: None):
    weights = np.linspace(1, 2, size)

    def model(area):
        printed = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
        return {"mass": printed(weights @ area**1.5), "stress": printed(weights / area)}

    def gradient(area):
        found = {"mass": 1.5 * weights * area**0.5, "stress": np.diag(-weights / area**2)}
        spoil(found)
        return {name: {"area": value} for name, value in found.items()}

    return of.Problem(
        "chain",
        model,
        gradient=gradient,
        variables=[of.Real("area", 0.1, 5, size=size)],
        minimize="mass",
        constraints={"strength": "stress <= 1.3"},
    )


def test_the_chain_rule_joins_the_gradient_and_the_formulas():
    result = of.optimize(BAR, Descent(), budget=8)
    x, jacobian = SEEN[0]
    assert x.tolist() == [2, 3, 2]
    expected = [[2 * 36 * 18 - 1, 2 * 36 * 24, np.nan], [-1 / 4, -2 / 3 / 4, np.nan]]
    assert jacobian == pytest.approx(np.array(expected), nan_ok=True)
    assert result.record["gradient"]["calls"] == len(SEEN) + 1
    assert result.record["gradient"]["confirmed"] == ["mass", "stress"]
    assert f"called {len(SEEN) + 1} times" in result.summary()
    assert len(result.evaluations) == 8 == len(SEEN) + 2


def test_an_output_that_is_left_out_is_unknown_and_formulas_need_no_gradient():
    partial = BAR.replace(gradient=lambda **design: {"stress": slopes(**design)["stress"]})
    of.optimize(partial, Descent(), budget=2)
    assert np.isnan(SEEN[0][1][:, 0]).tolist() == [True, False]
    of.optimize(BAR.replace(gradient=None, outputs={"merit": "a * b"}), Descent(), budget=1)
    assert SEEN[0][1][:, 0] == pytest.approx([-3, np.nan], nan_ok=True)


def test_a_vectorized_gradient_gets_arrays():
    result = of.optimize(BAR.replace(vectorized=True), Descent(), budget=5)
    assert result.record["gradient"]["confirmed"] == ["mass", "stress"]


@pytest.mark.parametrize(("digits", "most"), [(17, 2), (6, 9)])
def test_the_check_is_cheap_with_many_variables(digits, most):
    result = of.optimize(chain(digits=digits), Descent(), budget=20)
    assert result.record["gradient"]["confirmed"] == ["mass", "stress"]
    assert 20 - len(SEEN) <= most


@pytest.mark.parametrize("digits", [17, 6])
@pytest.mark.parametrize(
    ("output", "place", "factor", "named"),
    [
        ("mass", 77, -1, r"'mass' by 'area\[77\]'"),
        ("stress", (5, 5), 1.2, r"'stress\[5\]' by 'area\[5\]'"),
    ],
)
def test_a_wrong_derivative_is_refused_by_name(digits, output, place, factor, named):
    def spoil(found):
        found[output][place] *= factor

    with pytest.raises(InputError, match=named) as caught:
        of.optimize(chain(digits=digits, spoil=spoil), Descent(), budget=60)
    assert len(caught.value.result.evaluations) < 40


@pytest.mark.parametrize("seed", range(8))
def test_kinks_noise_and_few_digits_raise_no_alarm(seed):
    def model(x):
        noise = 1e-5 * np.sin(1e9 * x.sum())
        rounded = float(f"{1000 + x @ x:.6g}") * 9.81
        return {"kink": np.abs(x).sum() + x.max(), "noisy": x @ x + noise, "rounded": rounded}

    def gradient(x):
        kink = np.sign(x) + (np.arange(4) == x.argmax())
        return {"kink": {"x": kink}, "noisy": {"x": 2 * x}, "rounded": {"x": 2 * 9.81 * x}}

    variables = [of.Real("x", -1, 1, size=4)]
    goals = ["kink", "noisy", "rounded"]
    problem = of.Problem("p", model, gradient=gradient, variables=variables, minimize=goals)
    assert len(of.optimize(problem, Descent(), budget=50, seed=seed).evaluations) == 50


class Counted:
    def __init__(self, stop_at=None, factor=1):
        self.calls, self.stop_at, self.factor = 0, stop_at, factor

    def fingerprint(self):
        return {"slopes": "1"}

    def __call__(self, a, b, n, load):
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        self.calls += 1
        return slopes(a, b, n, load * self.factor)


def test_a_resumed_run_does_not_call_the_gradient_again(tmp_path):
    whole = of.optimize(BAR, Descent(), budget=12)
    with pytest.raises(Interrupted):
        of.optimize(BAR.replace(gradient=Counted(stop_at=5)), Descent(), budget=12, out=tmp_path)
    rest = Counted()
    resumed = of.optimize(BAR.replace(gradient=rest), Descent(), budget=12, out=tmp_path)
    assert resumed.evaluations.equals(whole.evaluations)
    calls = whole.record["gradient"]["calls"]
    assert 5 + rest.calls == calls == of.load(tmp_path).record["gradient"]["calls"]
    assert f"{calls} calls" in resumed.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_corrected_gradient_keeps_the_evaluations(tmp_path):
    with pytest.raises(InputError, match="'stress' by") as caught:
        of.optimize(BAR.replace(gradient=Counted(factor=2)), Descent(), budget=30, out=tmp_path)
    spent = caught.value.result
    result = of.optimize(BAR.replace(gradient=Counted()), Descent(), budget=30, out=tmp_path)
    assert result.evaluations.head(len(spent.evaluations)).equals(spent.evaluations)
    assert result.record["gradient"]["confirmed"] == ["mass", "stress"]
    plain = of.optimize(BAR.replace(gradient=None), "sobol", budget=1)
    assert plain.record["fingerprint"] == result.record["fingerprint"]
    assert "gradient" not in plain.record


def test_workers_executors_and_ask_tell_give_the_same_rows():
    short = chain(size=3)
    serial = of.optimize(short, Descent(), budget=7).evaluations
    assert of.optimize(short, Descent(), budget=7, workers=1).evaluations.equals(serial)
    with ThreadPoolExecutor(2) as threads:
        assert of.optimize(short, Descent(), budget=7, scheduler=threads).evaluations.equals(serial)
    with of.AskTell(
        BAR.replace(model=None, returns=["mass", "stress"]), Descent(), budget=7
    ) as run:
        while not run.done:
            run.tell({k: bar(**d, load=12.0) for k, d in run.ask().to_dict("index").items()})
        assert run.result().record["gradient"]["confirmed"] == ["mass", "stress"]


def test_a_gradient_that_raises_is_reported_and_the_run_goes_on():
    result = of.optimize(BAR.replace(gradient=lambda a: 1 / 0), Descent(), budget=4)
    assert result.record["gradient"]["failed"] == 4
    assert "ZeroDivisionError" in result.summary()


@pytest.mark.parametrize(
    ("returned", "word"),
    [
        ([1.0, 2.0], "must return"),
        ({"mas": {"a": 1.0}}, "did you mean 'mass'"),
        ({"mass": {"aa": 1.0}}, "unknown variable"),
        ({"a": {"mass": 1.0}}, "is an input"),
        ({"mass": {"a": [1.0, 2.0]}}, "row"),
        ({"mass": {"a": "1"}}, "real numbers"),
        ({"merit": {"a": 1.0}}, "formula"),
    ],
)
def test_a_malformed_gradient_is_refused(returned, word):
    with pytest.raises(InputError, match=word):
        of.optimize(BAR.replace(gradient=lambda: returned), Descent(), budget=4)


def test_a_study_file_names_its_gradient(tmp_path):
    (tmp_path / "m.py").write_text(
        "def model(x): return {'f': x * x}\ndef gradient(x): return {'f': {'x': 2 * x}}\n"
    )
    (tmp_path / "s.toml").write_text(
        'minimize = "f"\n[model]\nfunction = "m.py"\ngradient = "m.py"\n'
        "[variables]\nx = { low = 1.0, high = 2.0 }\n"
    )
    problem = of.load_study(tmp_path / "s.toml").problem
    assert of.optimize(problem, Descent(), budget=5).record["gradient"]["confirmed"] == ["f"]


def test_an_asynchronous_run_checks_the_gradient_too():
    result = of.optimize(BAR, Descent(), budget=8, asynchronous=True)
    assert result.record["gradient"]["confirmed"] == ["mass", "stress"]
    with pytest.raises(InputError, match="'stress' by"):
        of.optimize(
            BAR.replace(gradient=Counted(factor=2)), Descent(), budget=30, asynchronous=True
        )


def test_local_solves_120_variables_in_60_evaluations():
    weights = np.linspace(1, 2, 120)
    front = of.optimize(chain(), "local", budget=60).front
    assert front["mass"].min() == pytest.approx(weights @ (weights / 1.3) ** 1.5, rel=0.002)
