"""The source, its printed figures, and what was corrected or assumed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems.concept_selection.analyses import run_of
from optfw_problems.concept_selection.tokens import TOLERANCE, Token

_TANK = Path(__file__).with_name("tank.json")
# Table 3: each function's membership, non-membership and width at the first step.
_FIRST_STEP = {
    "da1": [(0.3, 0.4, 0.3), (0.6, 0.2, 0.2), (0.6, 0.2, 0.2), (0.2, 0.8, 0)],
    "da2": [(0.6, 0.2, 0.2), (0.4, 0.4, 0.2), (0.5, 0.3, 0.2), (0.3, 0.4, 0.3), (0.2, 0.8, 0.3)],
}
# Table 4: sequence and firing ratio. Then, not printed, order faults and decision margin.
_OUTCOMES = {"da1": ("F2, F3, F4", 0.75, 0, 0.0), "da2": ("F1, F2, F5", 0.6, 2, 0.03)}
_ONE_PLACE = {("da1", "F1"), ("da1", "F4"), ("da2", "F4"), ("da2", "F5")}
_GUARDS = "with guards reconstructed from Tables 1 and 2"
_REPLAYED = "the stop's token is an input of the script"


def checks() -> Iterator[of.Check]:
    """Tables 3 and 4, the correction rule, and a made-up net for what the paper never uses."""
    for alternative in _FIRST_STEP:
        yield from _first_step(alternative)
        yield from _outcome(alternative)

    last = of.get_problem("concept-selection", tie_break="last").evaluate("paper")
    note = "F2 and F3 tie at step 1; taking F3 cuts before a path is known"
    yield _derived("da1 sequence, tie_break last", last["sequence"], "F3, F4", note)
    yield _derived("da1 order_faults, tie_break last", last["order_faults"], 3, note)

    for token, expected in (
        (Token(0.9, 0.4), "(0.7, 0.2)"),
        (Token(1, 1), "(0.5, 0.5)"),
        (Token(0.2, 0.8), "(0.2, 0.8)"),
    ):
        yield _derived(f"correction of {token}", _text(token.corrected()), expected, "eqs. 17, 18")
    yield from _tank()


def _first_step(alternative: str) -> Iterator[of.Check]:
    problem = of.get_problem("concept-selection")
    first, second, *_ = run_of(problem, problem.design({"alternative": alternative}))[1].steps
    for (name, ours), printed in zip(first.tokens.items(), _FIRST_STEP[alternative], strict=True):
        quantity = f"{alternative} step 1, {name}"
        token = str(Token(*printed[:2]))
        if (alternative, name) in _ONE_PLACE:
            note = "the guard reads one place, whose token is an input of the script"
            yield of.Check(f"{quantity} token", token, _text(ours), kind="input", note=note)
        else:
            yield of.Check(f"{quantity} token", token, _text(ours), note=_GUARDS)
        kind: dict[str, Any] = {"kind": "input", "note": "1 - mu - nu of the token above"}
        if (alternative, name) == ("da2", "F5"):
            kind = {"kind": "erratum", "expected": 0, "note": "1 - 0.2 - 0.8 is 0"}
        yield of.Check(f"{quantity} width", printed[2], ours.width, TOLERANCE, **kind)
    yield of.Check(
        f"{alternative} variable places after step 1", "(0.6, 0.2)", _text(second.incoming)
    )
    yield _derived(
        f"{alternative} token fired at step 2",
        _text(second.tokens[str(second.fired)]),
        "(0.77, 0.19)",
        "AND of the printed marking's places",
    )


def _outcome(alternative: str) -> Iterator[of.Check]:
    problem = of.get_problem("concept-selection")
    ours = problem.evaluate(problem.design({"alternative": alternative}))
    sequence, ratio, faults, margin = _OUTCOMES[alternative]
    kind: dict[str, Any] = {"note": _GUARDS}
    if alternative == "da1":
        kind = {"kind": "assumed", "note": "it rests on our rule for a tie at step 1"}
    yield of.Check(f"{alternative} sequence", sequence, ours["sequence"], **kind)
    yield of.Check(f"{alternative} firing_ratio", ratio, ours["firing_ratio"], TOLERANCE, **kind)
    stop = {"stop_membership": 0.86, "stop_nonmembership": 0.13, "stop_width": 0.01}
    for name, printed in stop.items():
        quantity = f"{alternative} {name}"
        yield of.Check(quantity, printed, ours[name], TOLERANCE, kind="input", note=_REPLAYED)
    for name, expected in (("order_faults", faults), ("decision_margin", margin)):
        yield _derived(f"{alternative} {name}", ours[name], expected, "from the printed markings")


def _tank() -> Iterator[of.Check]:
    problem = of.get_problem("concept-selection", study_file=_TANK)
    note = "a made-up net, small enough to follow step by step"
    for sensor, tokens, margin, cost in (
        ("float", "(0.7, 0.2) (0.7, 0.2) (0.7, 0.2)", 0.5, 2),
        ("radar", "(0.8, 0.1) (0.75, 0.15) (0.95, 0)", 0.65, 4),
    ):
        design = problem.design({"sensing_level": sensor})
        steps, ours = run_of(problem, design)[1].steps, problem.evaluate(design)
        fired = " ".join(_text(step.tokens[str(step.fired)]) for step in steps)
        yield _derived(f"tank, {sensor}: fired tokens", fired, tokens, note)
        yield _derived(f"tank, {sensor}: decision_margin", ours["decision_margin"], margin, note)
        yield _derived(f"tank, {sensor}: sensing_cost", ours["sensing_cost"], cost, note)


def _text(token: Token) -> str:
    """To nine decimals, so that equal text means equal within the tolerance."""
    return f"({token.mu:.9g}, {token.nu:.9g})"


def _derived(quantity: str, ours: Any, expected: Any, note: str) -> of.Check:
    return of.Check(quantity, None, ours, TOLERANCE, kind="derived", expected=expected, note=note)


METHOD = of.Paper(
    "Z. Erden, 'Ürün Tasarımında Bilgi Akışındaki Belirsizliklerin Sezgisel Bulanık Önergeler "
    "Yaklaşımı ile Modellenmesi' (Modelling of uncertainty in information flow for product design "
    "using intuitionistic fuzzy propositions), Makina Tasarım ve İmalat Dergisi 8(2), 2006.",
    assumed=[
        "The paper does not give its decision rule. Hit-and-miss sensors, the true state that they "
        "read, and passing the incoming token to unscripted places stand in for it.",
        "Membership ranks before width, ties go to the first function declared, nothing fires at "
        "membership 0, and a run has at most 20 steps.",
        "OR takes the greater membership and the lesser non-membership; the paper uses only AND.",
    ],
)
PAPER = of.Paper(
    METHOD.citation,
    checks=checks,
    corrected=["Table 3 gives da2's F5 a width of 0.3; the token (0.2, 0.8) has width 0."],
    assumed=[
        *METHOD.assumed,
        "The printed markings of steps 1 and 2 are replayed as a script. Of step 3 only the stop's "
        "token is printed; the other places hold (0.77, 0.19), the token that enters that step.",
        "The guards are reconstructed from Tables 1 and 2, because the net drawings are lost.",
        "What each function sets, the required order, and the true initial state: lm=1, cp=0, "
        "cutsit=1, paint=0.",
        "The choice of sensors extends the paper. Their costs 0, 1 and 2 are ranks, not prices.",
    ],
)
