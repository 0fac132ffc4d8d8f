"""The user's code in another process: it runs, shows its lines and keeps its digest."""

import json
import pickle
import subprocess
import sys

import pytest

import optfw as of
from optfw.evaluation.backends.serialization import pickled, serialize
from optfw.study.python_file import load_object

SOURCE = """
import abc, dataclasses, enum, functools, typing
import optfw as of

@functools.cache
def steps(n):
    return 0 if n == 0 else 1 + steps(n - 1)

class Metal(enum.Enum):
    STEEL = 7.8
    ALLOY = 2.7

class Point(typing.NamedTuple):
    y: float
    x: float = 2.0

@dataclasses.dataclass(frozen=True)
class Load:
    size: float = 3.0
    angle: float = 0.0

class Limits:
    stress = 160

class Slim:
    __slots__ = ("z", "a")
    def __init__(self):
        self.z, self.a = 1, 2

class Shape(abc.ABC):
    sides = 4
    @abc.abstractmethod
    def area(self): ...

class Square(Shape):
    sides = 4
    width = 2.0
    def area(self):
        return self.mesh * self.twice(self.width) * self.unit()
    @functools.cached_property
    def mesh(self):
        return 5
    @functools.lru_cache(maxsize=3)
    def twice(self, x):
        return 2 * x
    @staticmethod
    def unit():
        return 1

square, slim = Square(), Slim()

def model(n, loads):
    if n == 3:
        raise RuntimeError("no mesh")
    rest = Metal.STEEL.value + Point(1).x + loads[0].size + Limits.stress + slim.a
    return {"f": steps(n) + square.area(), "rest": rest}

problem = of.Problem(
    "p", model, variables=[of.Integer("n", 0, 3)], parameters={"loads": [Load()]}, minimize="f"
)
"""
# A notebook's cell has its source in `linecache` alone.
AS_A_CELL = f"""
import linecache
source = {SOURCE!r}
linecache.cache["cell-1.py"] = (len(source), None, source.splitlines(True), "cell-1.py")
exec(compile(source, "cell-1.py", "exec"))
"""
SEND = """
import json, pathlib
from optfw.storage.description import describe
from optfw.evaluation.backends.serialization import pickled
pathlib.Path("parcel").write_bytes(pickled(problem))
print(json.dumps(describe(problem)))
"""
RECEIVE = """
import json, pathlib, pickle
from optfw.storage.description import describe
problem = pickle.loads(pathlib.Path("parcel").read_bytes())
assert problem.evaluate({"n": 2})["f"] == 22
print(json.dumps(describe(problem)))
"""
AS_A_STUDY = "import optfw as of\nproblem = of.load_study('study.toml').problem\n"


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "design.py").write_text(SOURCE)
    return load_object("design.py", tmp_path, "problem")


@pytest.mark.parametrize("start", [SOURCE, AS_A_CELL, AS_A_STUDY], ids=["script", "cell", "study"])
def test_the_digests_are_the_same_in_another_process(tmp_path, problem, start):
    def described(name, source):
        (tmp_path / name).write_text(source)
        done = subprocess.run([sys.executable, name], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    (tmp_path / "study.toml").write_text('problem = "design.py"')
    sent = described("send.py", start + SEND)
    for name in ("send.py", "design.py"):
        (tmp_path / name).write_text("# edited while the workers run")
    assert "class Square" in sent["model"]
    assert described("receive.py", RECEIVE) == sent


def test_a_worker_runs_cached_functions_and_shows_the_users_lines(problem):
    assert of.optimize(problem, "grid", workers=1).evaluations["f"][:3].tolist() == [20, 21, 22]
    with pytest.raises(of.ModelError, match=r'design\.py", line \d+, in model\s+raise Runtime'):
        of.optimize(problem.replace(variables=[of.Integer("n", 3, 3)]), "grid", workers=1)


def test_a_cache_keeps_its_settings_and_leaves_its_contents(problem):
    problem.evaluate({"n": 2})
    steps = pickle.loads(pickled(problem.model.__globals__["steps"]))
    assert steps.cache_info() == (0, 0, None, 0)
    assert steps(2) == 2 and steps.cache_info().currsize == 3


def test_a_cached_function_of_an_own_module_goes_to_a_cluster(tmp_path, monkeypatch):
    (tmp_path / "catalogue.py").write_text("import functools\nsize = functools.cache(lambda n: n)")
    (tmp_path / "sizes.py").write_text("import functools\n@functools.cache\ndef of(n): return 2*n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        first, second = __import__("catalogue").size, __import__("sizes").of
        variables = [of.Integer("n", 0, 3)]
        problem = of.Problem(
            "p", lambda n: {"f": first(n) + second(n)}, variables=variables, minimize="f"
        )
        parcel = serialize(problem, with_sources=True)
        del sys.modules["catalogue"], sys.modules["sizes"]
    assert pickle.loads(parcel).evaluate({"n": 2})["f"] == 6
