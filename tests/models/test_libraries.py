"""The fingerprint tells libraries from the user's code, and no object makes it crash."""

import sys
from importlib import import_module

import numpy as np
import pytest

import optfw as of
from optfw.models.fingerprint import model_fingerprint
from optfw.models.libraries import is_in_site_folder, is_library_file


def install(folder, name):
    (folder / f"{name}-1.dist-info").mkdir(parents=True)
    (folder / f"{name}-1.dist-info/RECORD").write_text(f"{name}.py,sha256=0,1\n")
    (folder / f"{name}.py").write_text("def stress(t):\n    return 500 / t\n")


def test_libraries_are_known_wherever_they_are_installed(tmp_path, monkeypatch):
    install(tmp_path, "solver")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("site.getsitepackages", lambda: [str(tmp_path)])  # as on Windows
    assert is_library_file(str(tmp_path / "solver.py"))
    assert is_library_file(str(tmp_path / "Lib/site-packages/other/core.py"))
    assert not is_library_file(str(tmp_path / "helper.py"))


def test_a_run_whose_fingerprint_took_a_library_for_own_code_resumes(tmp_path, monkeypatch):
    install(tmp_path / "layer", "layered")
    monkeypatch.syspath_prepend(tmp_path / "layer")
    stress = import_module("layered").stress
    monkeypatch.delitem(sys.modules, "layered")
    problem = of.Problem(
        "bar", lambda t: {"f": stress(t)}, variables=[of.Real("t", 1, 2)], minimize="f"
    )
    with monkeypatch.context() as release:
        release.setattr(model_fingerprint, "__defaults__", (is_in_site_folder,))
        stored = of.optimize(problem, "sobol", budget=4, out=tmp_path / "run").record
    assert stored["problem"]["model"] != model_fingerprint(problem.model)
    assert len(of.optimize(problem, "sobol", budget=6, out=tmp_path / "run").evaluations) == 6


class Touchy:
    def __getattr__(self, name):
        raise RuntimeError("not connected")


class Molecule:
    def fingerprint(self, radius):
        return radius


def cycle():
    node = {}
    node["left"] = node["right"] = node
    return node


def nest():
    nested = ["'"]
    for _ in range(40):
        nested = [nested, "'"]
    return nested


@pytest.mark.parametrize(
    "make", [Touchy, Molecule, cycle, nest, lambda: np.ma.masked, lambda: 10**5000]
)
def test_an_awkward_value_neither_crashes_nor_hides_its_neighbour(make):
    def fingerprint(load):
        data = (make(), load)
        return model_fingerprint(lambda t: data[1] / t)

    assert fingerprint(1) == fingerprint(1) != fingerprint(2)
