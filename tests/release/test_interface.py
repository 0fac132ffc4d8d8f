"""A program written against the release keeps working: additions pass, and removals fail."""

import inspect
import re
import shutil
from importlib import import_module

import pandas as pd
import pytest

import optfw as of

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
NAMED = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def broken_calls(old, new):
    """The arguments for which a call that suited `old` fails, or means something else, in `new`."""
    by_position = [argument for argument in new if argument[1] in POSITIONAL]
    by_name = {argument[0]: argument for argument in new if argument[1] in NAMED}
    broken, matched = [], set()
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            continue  # may be spelt out; other tests pass what these took
        found = [by_name.get(name)] if kind in NAMED else []
        if kind in POSITIONAL:
            found.append(by_position[position] if position < len(by_position) else None)
        if None in found or found[0] != found[-1] or default not in (None, found[0][2]):
            broken.append(name)
        else:
            matched.add(found[0][0])
    required = [a[0] for a in new if a[2] is None and not a[1].startswith("VAR_")]
    return broken + [name for name in required if name not in matched and name not in broken]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, c=2, *, more=0: 0, []),
        (lambda a, more=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, b=5, *, c=2: 0, ["b"]),
        (lambda a, b=1: 0, ["c"]),
        (lambda z, b=1, *, c=2: 0, ["a", "z"]),
        (lambda a, b=1, *, c=2, more: 0, ["more"]),
    ],
)
def test_what_counts_as_a_break(record, new, broken):
    old = record.arguments(lambda a, b=1, *, c=2: 0)
    assert broken_calls(old, record.arguments(new)) == broken


def test_names_members_and_arguments_stay(record, released):
    old, new = released["python"], record.python_names()
    assert [name for name in old if name not in new] == []
    broken = {name: broken_calls(old[name], new[name] or []) for name in old if old[name]}
    assert {name: arguments for name, arguments in broken.items() if arguments} == {}


def test_flags_drivers_analyses_and_the_names_in_problems_stay(record, released):
    today = record.interface()
    lost = [
        (section, key, name)
        for section in ("flags", "drivers", "analyses", "problems")
        for key, names in released[section].items()
        for name in names or [None]
        if key not in today[section] or name not in [*today[section][key], None]
    ]
    assert lost == []


def test_the_manual_has_every_public_name(record, repository):
    manual = (repository / "docs/python-api.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    assert set(record.members(type(of.get_problem("spring").space))) <= documented
    for module in map(import_module, record.MODULES):
        assert f"`{module.__name__}`" in manual and sorted(module.__all__) == dir(module)
        for name in module.__all__:
            value = getattr(module, name)
            # A constructor's arguments are left to its docstring.
            own = inspect.signature(value.__init__).parameters
            assert {name, *record.members(value)} - own.keys() <= documented, name


def test_the_options_of_a_result_stay(stored, tmp_path):
    result = of.load(stored("formulas"))
    weights = {"mass": 1, "stiffness": 2}
    for method in ("weights", "topsis"):
        assert result.pick(method, weights=weights, where="mass <= 3")["row"] in result.front.index
    choice = result.pick("aspiration", levels={"mass": 2, "stiffness": 1e5})
    assert result.plot(kind="3d", x="mass", y="stiffness", z="height", color="ribs").data
    assert result.report(tmp_path / "page.html", choice=choice, run_model=False).is_file()


def test_the_keys_of_a_study_stay(record):
    study = of.load_study(record.STUDIES / "every-key.toml")
    problem = study.problem
    assert problem.objectives == ("cost", "wire_diameter") and not problem.robust
    assert problem.axioms.threshold == 0.1 and problem.tolerances == {"wire_diameter": "2%"}
    row = problem.evaluate("today")
    assert row["cost"] == row["mass"] / 2 and row["margin.cheap"] == 50 - row["cost"]
    assert {"budget": 20, "seed": 1, "workers": 2}.items() <= dict(study.search).items()


def test_the_keys_of_a_table_model_stay(record, tmp_path):
    study = record.STUDIES / "every-table-key.toml"
    wear = of.load_study(study).problem.evaluate()["wear"]
    of.read_table(record.STUDIES / "trials.csv").to_excel(tmp_path / "t.xlsx", sheet_name="trials")
    text = study.read_text().replace("trials.csv", "t.xlsx")
    (tmp_path / "t.toml").write_text(text.replace('encoding = "utf-8"', 'sheet = "trials"'))
    assert of.load_study(tmp_path / "t.toml").problem.evaluate()["wear"] == pytest.approx(wear)


@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
def test_the_keys_of_a_command_stay(record, tmp_path):
    folder = shutil.copytree(record.STUDIES, tmp_path / "studies")
    problem = of.load_study(folder / "every-command-key.toml").problem
    assert problem.evaluate({"side": 12})["mass"] == 24


def test_the_keys_of_a_comparison_stay(optfw, stored, tmp_path):
    stored("formulas"), stored("formulas-killed")
    pd.DataFrame({"mass": [0.1], "stiffness": [1e6]}).to_csv(tmp_path / "best.csv", index=False)
    (tmp_path / "c.toml").write_text('runs = ["formulas"]\nreference = { study = "best.csv" }')
    assert optfw("compare", "c.toml").code == 0
    # Refused for its value, and not as an unknown key.
    (tmp_path / "c.toml").write_text('problems = ["spring"]\ndrivers = ["sobol"]\nworkers = 1')
    assert "needs a budget" in optfw("compare", "c.toml").err
