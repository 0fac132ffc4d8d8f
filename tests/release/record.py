"""Record what a release offers and stores: `python tests/release/record.py FOLDER`.

Run it once, with the release installed. What it wrote is never written again.
The tests use the same functions to describe today's code, through public interfaces only.
"""

import ast
import contextlib
import inspect
import io
import json
import os
import re
import signal
import subprocess
import sys
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import optfw as of

STUDIES = Path(__file__).absolute().with_name("studies")
MODULES = ("optfw", "optfw.drivers", "optfw.testing")
# Shipped problems on a user's own data, by folder. The paths are relative to `studies/files`.
OWN_DATA = {
    "net-file": ("concept-selection", {"study_file": "net.json"}),
    "net-data": ("concept-selection", {"study": "net.json"}),
    "curve": ("cyclic-plasticity", {"curve_file": "curve.csv"}),
    "tests": ("cyclic-plasticity", {"curve_file": "curve.csv", "ratchet_tests_file": "tests.csv"}),
    "segments": ("spindle-chatter", {"segments_file": "segments.csv"}),
    "welds": ("fsw-6063", {"trials_file": "welds.csv"}),
    "joints": ("fsw-plates", {"trials_file": "joints.csv"}),
    "powder": ("powder-dondelark", {"trials_file": "powder.csv"}),
}


def arguments(function):
    """Each public argument as [name, kind, default]; None for something without a signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if p.name[0] != "_" and p.name not in ("self", "cls")
    ]


def members(kind):
    """What optfw gives a class and its instances, with the arguments of the methods."""
    names = set()
    for base in getattr(kind, "__mro__", ()):
        if base.__module__.startswith("optfw."):
            names |= {*vars(base), *inspect.get_annotations(base)}
            names |= {
                node.attr
                for node in ast.walk(ast.parse(inspect.getsource(base)))
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if getattr(node.value, "id", "") == "self"
            }
    return {name: arguments(getattr(kind, name, None)) for name in sorted(names) if name[0] != "_"}


def python_names():
    """The arguments of every public name and member, by dotted name."""
    objects = {"space": type(of.get_problem("spring").space)}
    for module in map(import_module, MODULES):
        objects |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    found = {}
    for name, value in objects.items():
        # Users receive these and never construct them.
        received = name in ("space", "optfw.Result", "optfw.Comparison")
        found[name] = None if received else arguments(value)
        found |= {f"{name}.{member}": taken for member, taken in members(value).items()}
    return found


def printed(*words):
    """What the installed command prints."""
    main = entry_points(group="console_scripts")["optfw"].load()
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(list(words))
    return text.getvalue()


def flags():
    """The flags of each command, from its help."""
    commands = re.findall(r"^  (\w+)", printed("--help").partition("Commands:")[2], re.M)
    found = {}
    for words in [[], *([command] for command in commands)]:
        lines = re.findall(r"^  (-.*?)(?:  |$)", printed(*words, "--help"), re.M)
        found[" ".join(["optfw", *words])] = re.findall(
            r"(?<![\w-])--?[a-z][\w-]*", " ".join(lines)
        )
    return found


def analysis_options():
    """The options of the analyses that suit any problem, as `optfw analyze` lists them."""
    listed = re.findall(r"^([\w-]+): .*\n((?: +.*\n)*)", printed("analyze", "spring"), re.M)
    return {name: options.split() for name, options in listed}


def problem_names():
    """The names that a program or a study can use of each shipped problem."""
    found = {}
    for name in of.list_problems():
        problem = of.get_problem(name)
        found[f"{name} variables"] = [variable.name for variable in problem.variables]
        found[f"{name} outputs"] = [*problem.returns, *problem.outputs]
        for kind in ("parameters", "minimize", "maximize", "constraints", "baselines", "levels"):
            found[f"{name} {kind}"] = list(getattr(problem, kind))
        for analysis, function in problem.analyses.items():
            found[f"{name} analysis {analysis}"] = [a[0] for a in arguments(function)[2:]]
    return found


def interface():
    return {
        "python": python_names(),
        "flags": flags(),
        "drivers": {"names": of.list_drivers()},
        "analyses": analysis_options(),
        "problems": problem_names(),
    }


def told_problem():
    return of.Problem(
        "rig",
        variables=[of.Real("speed", 1, 5), of.Integer("blades", 2, 9)],
        returns=["noise", "flow"],
        minimize="noise",
        maximize="flow",
    )


def measured(designs):
    return designs.assign(noise=designs.speed**2 + designs.blades, flow=designs.prod(axis=1))


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def _killed_in_the_model():
    calls = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == "beam":
            calls.append(1)
            if len(calls) == 20:
                _die()

    sys.setprofile(watch)
    of.load_study(STUDIES / "python-killed.toml").run(out="python-killed")


def _left_open():
    search = of.AskTell(told_problem(), "evolve", budget=24, batch_size=6, out="ask-tell")
    search.tell(measured(search.ask()))
    search.tell(measured(search.ask().iloc[[0, 3]]))
    _die()


def _with_own_data():
    home = Path.cwd()
    with contextlib.chdir(STUDIES / "files"):
        for folder, (name, parameters) in OWN_DATA.items():
            problem = of.get_problem(name, **parameters)
            of.optimize(problem, "sobol", budget=2, out=home / "own-data" / folder)


def _store():
    _with_own_data()
    for step in ("_killed_in_the_model", "_left_open"):
        subprocess.run([sys.executable, __file__, ".", step])
    for name in ("registered", "table", "formulas"):
        if not Path(name).exists():
            of.load_study(STUDIES / f"{name}.toml").run(out=name)
    printed("compare", str(STUDIES / "comparison.toml"), "--out", "comparison")
    for name in of.list_problems():
        of.optimize(name, "sobol", budget=4, out=f"problems/{name}")
    for unwanted in [*Path().rglob(".lock"), *Path().rglob("report.html")]:
        unwanted.unlink()
    for record in Path().glob("*/run.json"):
        result = of.load(record.parent)
        table = result.evaluations.assign(on_front=lambda t, r=result: t.index.isin(r.front.index))
        table.to_csv(f"{record.parent}.csv")
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        + "\n}"
        for title, section in interface().items()
    ]
    Path("interface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    globals()[sys.argv[2] if sys.argv[2:] else "_store"]()
