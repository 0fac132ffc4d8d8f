import os
import subprocess
import sys

PYPROJECT = """
[project]
name = "acme-optfw"
version = "1"
entry-points."optfw.problems".acme-tube = "acme:problem"
entry-points."optfw.drivers".acme-random = "acme:Random"
"""
MODULE = """
from dataclasses import dataclass
import optfw as of
from optfw.drivers import Driver, Search

problem = of.Problem("acme-tube", variables=[of.Real("r", 1, 2)], minimize="r")

class Sampling(Search):
    def __init__(self, task):
        self.task = task
    def ask(self, n):
        return self.task.space.sample(n, self.task.rng)
    def tell(self, batch):
        pass

@dataclass(frozen=True)
class Random(Driver):
    name = "acme-random"
    def start(self, task):
        return Sampling(task)
"""
USE = """
import sys, optfw as of
assert "acme-tube" in of.list_problems() and "acme-random" in of.list_drivers()
assert not {"acme", "optfw_problems", "pandas", "pymoo", "optuna", "pint"} & set(sys.modules)
print(of.optimize("acme-tube", "acme-random", budget=9).summary())
"""


def test_an_installed_package_adds_a_problem_and_a_driver_that_load_on_use(tmp_path):
    (tmp_path / "acme").mkdir()
    (tmp_path / "acme/pyproject.toml").write_text(PYPROJECT)
    (tmp_path / "acme/acme.py").write_text(MODULE)
    install = ["pip", "install", "-q", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", *install, "./acme"], cwd=tmp_path, check=True)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", USE], env=environment, text=True)
    assert "acme-tube by acme-random, seed 0: 9 evaluations" in printed


def test_every_exported_name_exists():
    import optfw.drivers

    for package in (optfw, optfw.drivers):
        assert all(getattr(package, name).__doc__ for name in package.__all__)
