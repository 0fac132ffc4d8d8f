"""Running a net: decide, combine, select, fire; and the measures of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optfw_problems.concept_selection.net import ConceptStudy, Net, Place
from optfw_problems.concept_selection.parsing import value_tokens
from optfw_problems.concept_selection.tokens import TOLERANCE, UNKNOWN, Token, all_of, any_of

# (variable, step, incoming token, true value) -> {value: token}
Rule = Callable[[str, int, Token, str], Mapping[str, Token]]
UsersRule = Callable[[str, int, Token, str], Any]


@dataclass(frozen=True)
class Step:
    """One step of a run. `tied` are the equally good functions; `fired` is None if none can."""

    incoming: Token
    truth: Mapping[str, str]
    marking: Mapping[Place, Token]
    tokens: Mapping[str, Token]
    tied: tuple[str, ...]
    fired: str | None


@dataclass(frozen=True)
class Run:
    """The steps of a run, and how it ended: stopped, blocked or step_limit."""

    steps: tuple[Step, ...]
    status: str


def sensor_rule(study: ConceptStudy, sensing: Mapping[str, str]) -> Rule:
    """Fill each variable's value places as its chosen sensor does."""

    def decide(name: str, step: int, incoming: Token, true_value: str) -> Mapping[str, Token]:
        variable = study.variables[name]
        sensor = variable.sensors[sensing[name]]
        if sensor.hit is not None and sensor.miss is not None:
            return {v: sensor.hit if v == true_value else sensor.miss for v in variable.values}
        entry = study.script[min(step, len(study.script)) - 1] if study.script else {}
        return {value: entry.get((name, value), incoming) for value in variable.values}

    return decide


def checked_rule(study: ConceptStudy, rule: UsersRule, otherwise: Rule) -> Rule:
    """A user's rule. Where it returns None, `otherwise` decides."""

    def decide(name: str, step: int, incoming: Token, true_value: str) -> Mapping[str, Token]:
        given = rule(name, step, incoming, true_value)
        if given is None:
            return otherwise(name, step, incoming, true_value)
        variable = study.variables[name]
        tokens = value_tokens(given, variable, f"decision_rule, step {step}, {name}")
        return {value: tokens.get(value, incoming) for value in variable.values}

    return decide


def run_net(net: Net, decide: Rule, max_steps: int, tie_break: str) -> Run:
    """Pass tokens through the net until it stops, blocks or runs out of steps."""
    truth = {name: variable.initial for name, variable in net.variables.items()}
    self_loops = {function.name: function.reliability for function in net.functions}
    effects = {function.name: function.sets for function in net.functions}
    incoming = UNKNOWN
    steps = []
    for number in range(1, max_steps + 1):
        marking = {
            (name, value): token
            for name in net.variables
            for value, token in decide(name, number, incoming, truth[name]).items()
        }
        tokens = {
            function.name: self_loops[function.name]
            & any_of(all_of(marking[place] for place in term) for term in function.guard)
            for function in net.functions
        }
        tied = _strongest(tokens)
        fired = tied[0 if tie_break == "first" else -1] if tied else None
        steps.append(Step(incoming, truth, marking, tokens, tied, fired))
        if fired is None:
            return Run(tuple(steps), "blocked")
        if fired == net.stop:
            return Run(tuple(steps), "stopped")
        incoming = self_loops[fired] = tokens[fired]
        truth = {**truth, **effects[fired]}
    return Run(tuple(steps), "step_limit")


def measures(net: Net, run: Run) -> dict[str, Any]:
    """How complete, how certain and how orderly a run was."""
    firings = [(step.fired, step.tokens) for step in run.steps if step.fired is not None]
    sequence = [name for name, _ in firings]
    fired = [tokens[name] for name, tokens in firings]
    stop = fired[-1] if run.status == "stopped" else UNKNOWN
    whole = all_of(fired) if fired else UNKNOWN
    return {
        "firing_ratio": len(set(sequence)) / len(net.functions),
        "stop_membership": stop.mu,
        "stop_nonmembership": stop.nu,
        "stop_width": stop.width,
        "run_membership": whole.mu,
        "run_width": whole.width,
        "decision_margin": min((_lead(name, tokens) for name, tokens in firings), default=0.0),
        "order_faults": _order_faults(sequence, net.required),
        "steps": len(sequence),
        "sequence": ", ".join(sequence),
        "run_status": run.status,
    }


def _strongest(tokens: Mapping[str, Token]) -> tuple[str, ...]:
    """The functions of largest membership and, among those, of smallest width."""
    largest = max(token.mu for token in tokens.values())
    if largest <= TOLERANCE:
        return ()
    widths = {name: t.width for name, t in tokens.items() if t.mu >= largest - TOLERANCE}
    smallest = min(widths.values())
    return tuple(name for name, width in widths.items() if width <= smallest + TOLERANCE)


def _lead(fired: str, tokens: Mapping[str, Token]) -> float:
    rival = max((token.mu for name, token in tokens.items() if name != fired), default=0.0)
    lead = tokens[fired].mu - rival
    return lead if lead > TOLERANCE else 0.0


def _order_faults(sequence: Sequence[str], required: Sequence[str]) -> int:
    first_firings = [name for name in dict.fromkeys(sequence) if name in required]
    in_order = 0
    while in_order < len(first_firings) and first_firings[in_order] == required[in_order]:
        in_order += 1
    return len(required) - in_order
