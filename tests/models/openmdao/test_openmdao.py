import os
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import optfw as of

om = pytest.importorskip("openmdao.api", reason="the extra openmdao is not installed")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sellar(**solver):
    from openmdao.test_suite.components.sellar import SellarDerivatives

    model = SellarDerivatives(
        nonlinear_solver=om.NonlinearBlockGS(**solver), linear_solver=om.DirectSolver()
    )
    model.add_design_var("z", lower=np.array([-10.0, 0.0]), upper=10)
    model.add_design_var("x", lower=0, upper=10)
    model.add_objective("obj")
    model.add_constraint("con1", upper=0)
    model.add_constraint("con2", upper=0)
    return om.Problem(model)


def of_parts(*parts, solver=None):
    """The problem of parts that take x and give f."""

    def build():
        problem = om.Problem()
        for number, make in enumerate(parts):
            problem.model.add_subsystem(f"part{number}", make(), promotes=["*"])
        if solver:
            problem.model.nonlinear_solver = solver()
        problem.model.add_design_var("x", lower=0, upper=4)
        problem.model.add_objective("f")
        return problem

    return of.from_openmdao(build)


def test_sellar_reaches_its_known_optimum_and_leaves_no_file():
    problem = of.from_openmdao(sellar)
    best = of.optimize(problem, budget=30).front
    assert problem.gradient and best["obj"].min() == pytest.approx(3.18339, abs=1e-5)
    assert os.listdir() == []


def test_the_beam_of_50_elements_reaches_its_known_optimum():
    from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup

    def build():
        return om.Problem(BeamGroup(E=1.0, L=1.0, b=0.1, volume=0.01, num_elements=50))

    best = of.optimize(of.from_openmdao(build), budget=120).front.iloc[0]
    assert best["compliance"] == pytest.approx(23_762, rel=1e-3)
    assert best["volume"] == pytest.approx(0.01, rel=1.01e-4)  # an equality holds to 0.01 %


def scaled():
    problem = om.Problem()
    part = om.ExecComp(
        ["f = sum(x**2) * y", "g = x * y"],
        x={"val": np.array([[1.0, 2], [3, 4]]), "units": "m"},
        g={"shape": (2, 2), "units": "m"},
        f={"units": "degC"},
        y={"units": "kg"},
        do_coloring=False,
    )
    model = problem.model
    model.add_subsystem("c", part, promotes_inputs=["x"])
    ends = {"indices": [0, -1], "flat_indices": True}
    model.add_design_var(
        "x", lower=np.array([0.0, 1]), upper=500, units="cm", ref=7, ref0=2, **ends
    )
    model.add_design_var("c.y", lower=-1, upper=5, scaler=-3)
    model.add_objective("c.f", scaler=-2, units="degF")
    column = om.slicer[:, 1]
    model.add_constraint("c.g", upper=np.array([1e30, 7e3]), indices=column, units="mm", ref=-10)
    model.add_constraint(
        "c.g", equals=3, indices=[0], flat_indices=True, alias="e", linear=True, adder=2
    )
    model.add_constraint("x", lower=1, upper=2.5, indices=[2], flat_indices=True)
    return problem


def test_values_bounds_and_derivatives_are_physical():
    problem = of.from_openmdao(scaled)
    assert {v.name: (v.low, v.high, v.unit) for v in problem.variables} == {
        "x[0]": (0, 500, "cm"),
        "x[1]": (1, 500, "cm"),
        "y": (-1, 5, "kg"),
    }
    assert problem.maximize == ("f",) and problem.design()["x"] == pytest.approx([100, 400])
    assert [problem.units[name] for name in ("f", "g", "e")] == ["degF", "mm", "m"]
    design = {"x": np.array([150.0, 300]), "y": 2.0}
    row = problem.evaluate(design)
    assert row["f"] == pytest.approx((1.5**2 + 4 + 9 + 9) * 2 * 1.8 + 32)
    assert row["g"] == pytest.approx([4000, 6000])
    margins = {name[7:]: value for name, value in row.items() if name.startswith("margin.")}
    assert margins == pytest.approx({"g_1": 1000, "e": 3e-4, "x_value": -0.5})  # e: 0.01 % of 3
    problem.evaluate()  # the gradient is of its own design, not of the last one
    slopes = problem.gradient(**design)
    assert slopes["f"]["x"] == pytest.approx(np.array([[3, 6]]) * 2 * 1.8 / 100)
    assert slopes["g"]["x"] == pytest.approx(np.array([[0, 0], [0, 20]]))
    assert slopes["e"]["x"] == pytest.approx(np.array([[0.02, 0]]))
    assert slopes["e"]["y"] == pytest.approx(np.array([[1.5]]))


def test_no_result_depends_on_the_design_before_it():
    problem = of.from_openmdao(partial(sellar, rtol=1e-3))
    first, other = {"x": 1, "z": [2, 1]}, {"x": 9, "z": [-8, 7]}
    table = problem.evaluate([first, other, first])
    assert table["obj"][0] == table["obj"][2] == problem.evaluate(first)["obj"]


class Root(om.ExplicitComponent):
    def setup(self):
        self.add_input("x")
        self.add_output("f")

    def compute(self, inputs, outputs):
        if inputs["x"] > 3:
            raise om.AnalysisError("stall")
        outputs["f"] = inputs["x"] ** 0.5


def test_an_analysis_error_or_an_unconverged_solver_fails_its_design():
    problem = of_parts(Root)
    table = problem.evaluate([{"x": 4}, {"x": 2.25}])
    assert "stall" in table["error"][0] and table["f"][1] == 1.5
    assert problem.gradient is None and "partial" in problem.notes[0]

    loop = partial(om.ExecComp, "f = 1 + x * g"), partial(om.ExecComp, "g = f")
    problem = of_parts(*loop, solver=partial(om.NonlinearBlockGS, maxiter=60))
    table = problem.evaluate([{"x": 2}, {"x": 0.5}])
    assert "converge" in table["error"][0] and table["f"][1] == pytest.approx(2)
    assert problem.gradient is None and "linear solver" in problem.notes[0]


def test_a_model_that_would_give_wrong_numbers_is_refused():
    with pytest.raises(of.InputError, match="solver"):
        of_parts(partial(om.ExecComp, "f = 1 + x * g"), partial(om.ExecComp, "g = f"))
    with pytest.raises(of.InputError, match="order"):
        of_parts(partial(om.ExecComp, "f = 2 * g"), partial(om.ExecComp, "g = x"))
    with pytest.raises(of.InputError, match="Newton"):
        of_parts(partial(om.BalanceComp, "f", lhs_name="x"))


def test_an_incomplete_problem_is_refused():
    def unbounded():
        problem = om.Problem()
        problem.model.add_subsystem("c", om.ExecComp("f = x"))
        problem.model.add_design_var("c.x", lower=0)
        problem.model.add_objective("c.f")
        return problem

    for build, word in ((unbounded, "upper"), (om.Problem, "add_design_var"), (om.Group, "Group")):
        with pytest.raises(of.InputError, match=word):
            of.from_openmdao(build)


def test_an_external_code_runs_in_a_folder_of_its_own():
    class External(om.ExternalCodeComp):
        def setup(self):
            self.add_input("x")
            self.add_output("f")
            self.options["command"] = [sys.executable, "-S", "double.py"]

        def compute(self, inputs, outputs):
            Path("in.txt").write_text(str(inputs["x"][0]))
            super().compute(inputs, outputs)
            outputs["f"] = float(Path("out.txt").read_text())

    Path("double.py").write_text(
        "print(2 * float(open('in.txt').read()), file=open('out.txt', 'w'))"
    )
    assert of_parts(External).evaluate({"x": 1.5})["f"] == 3
    assert os.listdir() == ["double.py"]


def test_the_example_study_runs_in_a_worker_and_notices_an_edit(optfw, repository):
    for name in ("sellar.py", "sellar.toml"):
        shutil.copy(repository / "studies" / name, name)
    alone = of.load_study("sellar.toml").run(driver="sobol", budget=8)
    assert optfw("run", "sellar.toml", "--driver", "sobol", "--budget", 8, "--workers", 1).code == 0
    assert of.load("results/sellar").evaluations.equals(alone.evaluations)
    assert sorted(os.listdir()) == ["results", "sellar.py", "sellar.toml"]
    Path("sellar.py").write_text(Path("sellar.py").read_text().replace("0.2 *", "0.3 *"))
    assert "build" in optfw("run", "sellar.toml", "--driver", "sobol", "--budget", 9).err
