"""The lace cutter, the token algebra, the engine and the analyses."""

import itertools
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw_problems.concept_selection import Token

LACE = of.get_problem("concept-selection")
STATE = ["lm", "cp", "cutsit", "paint"]
degrees = st.integers(0, 100).map(lambda hundredths: hundredths / 100)
raw_tokens = st.builds(Token, degrees, degrees)
tokens = raw_tokens.map(Token.corrected)


def lace(alternative, exact=(), problem=LACE):
    sensing = {f"sensing_{name}": "exact" for name in exact}
    return problem.evaluate(problem.design({"alternative": alternative, **sensing}))


def scripted(script, transitions, **parameters):
    """A net over one scripted variable `x`, whose last function is the stop."""
    stop = transitions[-1]["name"]
    study = {
        "variables": {"x": {"values": list("abc"), "initial": "a", "sensors": {"s": {"cost": 1}}}},
        "alternatives": {"only": {"stop": stop, "required": [stop], "transitions": transitions}},
        "script": [{"x": entry} for entry in script],
    }
    return of.get_problem("concept-selection", study=study, **parameters)


def on(name, *values, **more):
    return {"name": name, "when": [{"x": value} for value in values], **more}


def test_only_the_misprinted_width_is_an_erratum_and_the_stop_token_is_no_match():
    verdicts = of.reproduce(LACE).set_index("quantity")["verdict"]
    assert "MISMATCH" not in set(verdicts)
    assert list(verdicts.index[verdicts == "erratum"]) == ["da2 step 1, F5 width"]
    assert verdicts["da1 stop_membership"] == "input"
    assert verdicts["da1 sequence"] == "assumed"


def test_the_papers_choice_is_feasible_and_its_rival_is_not():
    first, second = LACE.evaluate("paper"), LACE.evaluate("paper_da2")
    assert (first["sequence"], first["run_status"], first["feasible"]) == (
        "F2, F3, F4",
        "stopped",
        True,
    )
    assert (second["sequence"], second["order_faults"], second["feasible"]) == (
        "F1, F2, F5",
        2,
        False,
    )


def test_the_whole_grid_has_a_front_of_five_points():
    result = of.optimize(LACE, "grid")
    assert (len(result.evaluations), result.evaluations["feasible"].sum()) == (162, 21)
    points = result.front[["alternative", "firing_ratio", "run_membership", "sensing_cost"]]
    assert set(points.itertuples(index=False, name=None)) == {
        ("da1", 0.75, 0.6, 3),
        ("da1", 0.75, 0.86, 5),
        ("da1", 0.75, 1, 6),
        ("da2", 0.8, 0.6, 6),
        ("da2", 0.8, 1, 8),
    }


def test_a_missing_sensor_is_fatal_unless_the_net_does_not_read_it():
    for alternative, name in itertools.product(["da1", "da2"], STATE):
        design = {f"sensing_{other}": "exact" for other in STATE} | {f"sensing_{name}": "missing"}
        feasible = LACE.evaluate({"alternative": alternative, **design})["feasible"]
        assert feasible == ((alternative, name) == ("da1", "paint"))


def test_a_better_sensor_can_hurt():
    assert lace("da1", exact=["lm"])["sequence"].startswith("F3")


def test_max_steps_cuts_a_run_short():
    short = lace("da1", problem=LACE.with_parameters(max_steps=2))
    assert (short["run_status"], short["steps"], short["order_faults"]) == ("step_limit", 2, 1)
    assert (short["stop_membership"], short["stop_width"]) == (0, 1)


def test_with_no_information_nothing_fires():
    blind = LACE.evaluate({"alternative": "da1", **{f"sensing_{n}": "missing" for n in STATE}})
    assert (blind["run_status"], blind["steps"], blind["firing_ratio"]) == ("blocked", 0, 0)
    assert (blind["run_membership"], blind["run_width"], blind["decision_margin"]) == (0, 1, 0)


def test_membership_ranks_before_width_and_width_before_declaration():
    functions = [on("wide", "a"), on("sharp", "b"), on("narrow", "c")]
    marking = {"a": [0.6, 0.1], "b": [0.5, 0.5], "c": [0.6 - 1e-12, 0.3]}
    result = scripted([marking], functions).evaluate()
    assert (result["sequence"], result["decision_margin"]) == ("narrow", 0)


def test_a_guard_with_two_terms_is_their_or():
    result = scripted([{"a": [0.7, 0.3], "b": [0.2, 0.1]}], [on("end", "a", "b")]).evaluate()
    assert (result["stop_membership"], result["stop_nonmembership"]) == (0.7, 0.1)


def test_a_function_never_again_fires_more_surely_than_it_did():
    script = [{"a": [0.4, 0.5], "b": [0, 1]}, {"a": [1, 0], "b": [0.5, 0.5]}]
    assert scripted(script, [on("work", "a"), on("end", "b")]).evaluate()["sequence"] == "work, end"


def test_an_unscripted_place_gets_the_incoming_token():
    script = [{"a": [0.6, 0.2]}, {"a": [0, 1]}]
    result = scripted(script, [on("work", "a"), on("end", "b")]).evaluate()
    assert (result["stop_membership"], result["stop_nonmembership"]) == (0.6, 0.2)


def test_a_users_rule_replaces_the_sensors_and_is_corrected():
    calls = []

    def rule(variable, step, incoming, true_value):
        calls.append((variable, step, incoming, true_value))
        return {value: (0.9, 0.4) if value == true_value else (0, 1) for value in "01"}

    result = lace("da2", problem=LACE.with_parameters(decision_rule=rule))
    assert result["sequence"] == "F1, F2, F3, F5"
    assert result["run_membership"] == pytest.approx(0.7)
    assert calls[1] == ("cp", 1, (0, 0), "0")
    assert calls[5] == ("cp", 2, pytest.approx((0.7, 0.2)), "1")


def test_a_rule_that_returns_none_leaves_the_variable_to_its_sensor():
    deferring = of.get_problem("concept-selection", decision_rule=lambda *_: None)
    assert deferring.evaluate("paper") == LACE.evaluate("paper")


def test_a_rules_bad_token_is_refused_with_its_step():
    problem = LACE.with_parameters(decision_rule=lambda *_: {"1": (2, 0)})
    with pytest.raises(of.InputError, match=r"decision_rule, step 1, lm=1: a degree"):
        of.analyze(problem, "trace")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"max_steps": 0}, "max_steps must be a whole number from 1 to 1000"),
        ({"max_steps": 2.5}, "max_steps must be"),
        ({"max_steps": 1001}, "max_steps must be"),
        ({"tie_break": "lats"}, "did you mean 'last'"),
        ({"decision_rule": "rule.py"}, "must be a function"),
    ],
)
def test_bad_settings_are_refused(parameters, message):
    with pytest.raises(of.InputError, match=message):
        of.get_problem("concept-selection", **parameters)


def test_the_problem_travels_to_a_worker():
    assert pickle.loads(pickle.dumps(LACE)).evaluate() == LACE.evaluate()


@given(raw_tokens)
def test_correction_ends_a_contradiction_and_touches_nothing_else(token):
    corrected = token.corrected()
    assert corrected.width >= 0
    assert corrected.mu - corrected.nu == pytest.approx(token.mu - token.nu)
    if token.kind == "contradictory":
        assert sum(corrected) == pytest.approx(max(token))
    else:
        assert corrected == token


@given(tokens, tokens, tokens)
def test_and_and_or_are_a_distributive_lattice_of_consistent_tokens(a, b, c):
    assert a & (b | c) == (a & b) | (a & c)
    assert a & (a | b) == a == a & Token(1, 0)
    assert min((a & b).width, (a | b).width) >= 0


def test_token_algebra_classes_and_combines():
    pairs = [[1, 0], [0, 1], [0.3, 0.7], [0.6, 0.2], [0, 0], [0.9, 0.4]]
    table = of.analyze(LACE, "token-algebra", tokens=pairs)["tokens"]
    classes = [
        "deterministic",
        "deterministic",
        "fuzzy",
        "imprecise",
        "incomplete",
        "contradictory",
    ]
    assert list(table["class"]) == classes
    assert list(table.iloc[-1][["low", "high", "width"]]) == pytest.approx([0.7, 0.8, 0.1])
    findings = of.analyze(LACE, "token-algebra", tokens=[[0.6, 0.1], [0.7, 0.2]])
    assert (findings["and"], findings["or"]) == ([0.6, 0.2], [0.7, 0.1])
    assert of.analyze(LACE, "token-algebra", tokens=[1, 1])["and"] == [0.5, 0.5]


def test_the_trace_shows_the_tie_and_the_true_state():
    findings = of.analyze(LACE, "trace")
    assert list(findings["choices"]["tied_with"]) == ["F3", "", ""]
    first = findings["functions"].query("step == 1")
    assert list(first["mu"]) == [0.3, 0.6, 0.6, 0.2]
    true_places = findings["marking"].query("step == 3 and is_true")["place"]
    assert list(true_places) == ["lm=1", "cp=1", "cutsit=0"]
    assert findings["memberships"].data[0].z[3][2] == 0.86


def test_a_blocked_run_can_be_traced_and_drawn():
    problem = scripted([], [on("end", "a", "b")])
    assert "fires nothing and is then blocked" in of.analyze(problem, "trace").text
    assert of.analyze(problem, "net-graph").text.count("diamond") == 2


def test_alternatives_are_compared_with_the_designs_sensors():
    assert list(of.analyze(LACE, "alternatives")["alternatives"]["firing_ratio"]) == [0.75, 0.6]
    exact = {f"sensing_{name}": "exact" for name in STATE}
    assert of.analyze(LACE, "alternatives", exact).text.endswith("da1, da2.")


def test_the_graph_has_every_arc():
    dot = of.analyze(LACE, "net-graph").text
    into_decisions, to_values, guards, self_loops, back = 3, 6, 7, 2 * 4, 4 * 3
    assert dot.count("->") == into_decisions + to_values + guards + self_loops + back
    assert '[label="F4", shape=box, peripheries=2]' in dot


def test_a_users_names_stay_text():
    problem = scripted([{"a": [1, 0]}], [on('<b>"end"\\', "a")])
    findings = of.analyze(problem, "net-graph")
    assert r'label="<b>\"end\"\\"' in findings.text
    assert findings["net"].data[-1].text[0].startswith("&lt;b&gt;")
    assert of.analyze(problem, "trace")["memberships"].layout.yaxis.ticktext[0].startswith("&lt;")
