"""A user's own net, as data and as a file."""

import contextlib
import json
from importlib.resources import files

import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of

TANK = files("optfw_problems.concept_selection").joinpath("tank.json").read_text()
NET = ("alternatives", "two_stage")
FILL = (*NET, "transitions", 0)
FLOAT = ("variables", "level", "sensors", "float")
ABSENT = object()


def tank_with(path, value):
    study = part = json.loads(TANK)
    for key in path[:-1]:
        part = part[key]
    if value is ABSENT:
        del part[path[-1]]
    else:
        part[path[-1]] = value
    return study


def paths(data, prefix=()):
    keys = data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()
    return [path for key in keys for path in [(*prefix, key), *paths(data[key], (*prefix, key))]]


def own(**parameters):
    return of.get_problem("concept-selection", **parameters)


def test_the_variables_and_baselines_come_from_the_net():
    problem = own(study=json.loads(TANK))
    assert {v.name: v.values for v in problem.variables} == {
        "alternative": ("two_stage",),
        "sensing_level": ("float", "radar"),
        "sensing_lid": ("switch",),
    }
    assert problem.evaluate("two_stage")["sequence"] == "fill, top_up, halt"
    front = of.optimize(problem, "grid").front.sort_values("sensing_cost")
    assert list(front["run_membership"]) == pytest.approx([0.7, 0.75])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("parameter", ["study", "study_file"])
def test_a_file_gives_what_its_data_gives(tmp_path, encoding, parameter):
    text = TANK.replace("fill", "ağzına")
    (tmp_path / "net.json").write_text(text, encoding=encoding)
    from_file = own(**{parameter: tmp_path / "net.json"}).evaluate()
    assert from_file == own(study=json.loads(text)).evaluate()


def test_a_study_finds_the_net_beside_it(tmp_path):
    (tmp_path / "net.json").write_text(TANK)
    study = tmp_path / "tank.toml"
    study.write_text('problem = "concept-selection"\n[parameters]\nstudy_file = "net.json"\n')
    assert of.load_study(study).problem.evaluate()["steps"] == 3


@pytest.mark.parametrize("parameter", ["study", "study_file"])
def test_a_run_does_not_resume_with_an_edited_net(tmp_path, parameter):
    net = tmp_path / "net.json"
    net.write_text(TANK)
    of.optimize(own(**{parameter: net}), "grid", out=tmp_path / "run")
    net.write_text(TANK.replace("0.95", "0.9"))
    with pytest.raises(of.InputError, match="study"):
        of.optimize(own(**{parameter: net}), "grid", out=tmp_path / "run")


def test_a_new_net_is_never_ignored():
    changed = own().with_parameters(study=json.loads(TANK))
    with pytest.raises(of.InputError, match="another net needs a new problem"):
        of.analyze(changed, "trace")
    with pytest.raises(of.InputError, match="not as both"):
        own(study=json.loads(TANK), study_file="net.json")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ((*FILL, "when"), [{"levl": "low"}], r"fill\.when: unknown variable 'levl'; .* 'level'"),
        ((*FILL, "sets"), {"level": "halff"}, r"fill\.sets\.level: unknown value .* 'half'"),
        ((*FILL, "when"), [], r"fill\.when: is empty"),
        ((*FILL, "when"), [{}], r"fill\.when: is empty"),
        ((*FILL, "when"), {"level": "low"}, r"fill\.when: expected a list"),
        ((*FILL, "when"), [{"level": 1}], "expected text in quotes, not 1"),
        ((*FILL, "name"), "halt", "'halt' is listed twice"),
        ((*FILL, "name"), "two\nlines", "printable characters"),
        ((*FILL, "reliabilty"), [1, 0], "unknown key 'reliabilty'; did you mean 'reliability'"),
        ((*FILL, "reliability"), [0.5], r"a pair \[mu, nu\]"),
        ((*NET, "stop"), "hallt", r"stop: unknown function 'hallt'; did you mean 'halt'"),
        ((*NET, "required"), ["halt", "fill"], "must end with the stop, 'halt'"),
        ((*NET, "required"), ["fill", "fill", "halt"], "'fill' is listed twice"),
        ((*NET, "required"), ABSENT, "two_stage: 'required' is missing"),
        ((*FLOAT, "miss"), ABSENT, "float: give both 'hit' and 'miss'"),
        ((*FLOAT, "hit"), [1.2, 0], r"float\.hit: a degree .* not 1\.2"),
        ((*FLOAT, "hit"), [float("nan"), 0], "not nan"),
        ((*FLOAT, "cost"), -1, r"float\.cost .* from 0"),
        ((*FLOAT, "cost"), 10**400, r"float\.cost .* from 0"),
        (("variables", "lid", "values"), ["open"], "needs at least 2"),
        (("variables", "lid", "values"), ["open", "open"], "'open' is listed twice"),
        (("variables", "lid", "initial"), "ajar", "unknown value 'ajar'; choose from open, shut"),
        (("variables", "oil level"), {}, "letters, digits and underscores"),
        (("variables", "cost"), {}, "clash with the objective"),
        (("script",), [{}, {"lid": {"opn": [1, 0]}}], "script, step 2, lid: unknown value 'opn'"),
        (("script",), [{}] * 1001, "has 1,001 entries; the limit is 1,000"),
        ((*NET, "transitions"), [{}] * 201, "the limit is 200"),
        ((*FILL, "when"), [{"lid": "open"}] * 21, "the limit is 20"),
        (("variables",), {f"v{n}": {} for n in range(51)}, "the limit is 50"),
    ],
)
def test_a_fault_in_the_net_is_refused_with_its_place(path, value, message):
    with pytest.raises(of.InputError, match=message):
        own(study=tank_with(path, value))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON at line 1"),
        (b'{"variables": {},\n}', "not valid JSON at line 2, column 1"),
        (b'{"variables": {}, "variables": {}}', "'variables' is listed twice"),
        ('{"çay": 1}'.encode("cp1254"), "save it as UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b" " * 1_000_001, "larger than the limit of 1,000,000 bytes"),
        (b"[1, 2]", 'expected {"variables"'),
        (b"null", 'expected {"variables"'),
        (None, "there is no such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_the_file_is_refused_with_its_name(tmp_path, content, message):
    if content is not None:
        (tmp_path / "net.json").write_bytes(content)
    with pytest.raises(of.InputError, match=rf"net\.json: .*{message}"):
        own(study_file=tmp_path / "net.json")


@given(
    st.sampled_from(paths(json.loads(TANK))),
    st.sampled_from([ABSENT, None, True, 0, -1, 10**400, "", "low", [], [[]], {}, {"a": {}}]),
)
def test_any_damaged_net_is_refused_or_runs(path, value):
    with contextlib.suppress(of.InputError):
        assert own(study=tank_with(path, value)).evaluate()["status"] == "ok"
