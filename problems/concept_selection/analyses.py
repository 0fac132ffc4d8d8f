"""Looking inside a run, comparing concepts, and the token algebra on its own."""

from collections.abc import Sequence
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import Design
from optfw_problems.concept_selection import schema
from optfw_problems.concept_selection.engine import Run, measures
from optfw_problems.concept_selection.figures import net_figure, trace_figure
from optfw_problems.concept_selection.graph import dot_text
from optfw_problems.concept_selection.model import NetModel
from optfw_problems.concept_selection.net import Net
from optfw_problems.concept_selection.tokens import Token, all_of, any_of, as_token

_MOST_TOKENS = 1000
_ENDINGS = {
    "stopped": "and stops",
    "blocked": "and is then blocked: no function has any membership",
    "step_limit": "and runs out of steps",
}


def trace(problem: of.Problem, design: Design) -> of.Findings:
    """Each step of the run: the marking, every function's token, the choice and any tie."""
    import pandas as pd

    net, run = run_of(problem, design)
    numbered = list(enumerate(run.steps, 1))
    steps = [
        {
            "step": number,
            "incoming": str(step.incoming),
            "fired": step.fired or "",
            "token": str(step.tokens[step.fired]) if step.fired else "",
            "tied_with": ", ".join(name for name in step.tied if name != step.fired),
        }
        for number, step in numbered
    ]
    functions = [
        {"step": number, "function": name, **_degrees(token), "fired": name == step.fired}
        for number, step in numbered
        for name, token in step.tokens.items()
    ]
    marking = [
        {"step": number, "place": f"{name}={value}", **_degrees(token)}
        | {"is_true": step.truth[name] == value}
        for number, step in numbered
        for (name, value), token in step.marking.items()
    ]
    outcome = measures(net, run)
    text = (
        f"{design['alternative']} fires {outcome['sequence'] or 'nothing'} {_ENDINGS[run.status]}."
    )
    if ties := [str(row["step"]) for row in steps if row["tied_with"]]:
        text += f" Only the order of declaration decides step {', '.join(ties)}."
    if outcome["order_faults"]:
        text += f" The required order is {', '.join(net.required)}."
    tables = {"choices": steps, "functions": functions, "marking": marking}
    return of.Findings(
        text,
        values=outcome,
        tables={name: pd.DataFrame(rows) for name, rows in tables.items()},
        figures={"memberships": trace_figure(design["alternative"], run)},
    )


def alternatives(problem: of.Problem, design: Design) -> of.Findings:
    """All concepts side by side with the design's sensors: sequence, firing ratio, stop token."""
    import pandas as pd

    model = _model(problem)
    table = pd.DataFrame(
        {"alternative": name, **model(**{**problem.parameters, **design, "alternative": name})}
        for name in model.study.alternatives
    )
    orderly = table.loc[table["order_faults"] == 0, "alternative"]
    text = f"Concepts that stop after their required functions, in order: {', '.join(orderly)}."
    if orderly.empty:
        text = "With these sensors no concept fires its required functions in order."
    first = ["alternative", "sequence", "firing_ratio", "order_faults", "run_status"]
    columns = list(dict.fromkeys([*first, *table.columns]))
    return of.Findings(text, tables={"alternatives": table[columns]})


def token_algebra(
    problem: of.Problem,
    design: Design,
    *,
    tokens: Sequence[Sequence[float]] = ((0.6, 0.2), (0.9, 0.4)),
) -> of.Findings:
    """Class, correction, interval and width of each [mu, nu] in `tokens`, and their AND and OR."""
    import pandas as pd

    listed = schema.items(tokens, "tokens", _MOST_TOKENS)
    if not isinstance(listed[0], list | tuple):
        listed = [listed]
    given = [as_token(pair, "tokens") for pair in listed]
    used = [token.corrected() for token in given]
    table = pd.DataFrame(
        {"token": str(raw), "class": raw.kind, **_degrees(token)}
        | dict(zip(("low", "high"), token.interval, strict=True))
        for raw, token in zip(given, used, strict=True)
    )
    both, either = all_of(used), any_of(used)
    return of.Findings(
        f"With contradictions corrected, AND gives {both} and OR gives {either}.",
        values={"and": list(both), "or": list(either)},
        tables={"tokens": table},
    )


def net_graph(problem: of.Problem, design: Design) -> of.Findings:
    """The concept's net as Graphviz DOT text, and drawn with the functions that fire."""
    net, run = run_of(problem, design)
    name = design["alternative"]
    return of.Findings(dot_text(name, net), figures={"net": net_figure(name, net, run)})


def run_of(problem: of.Problem, design: Design) -> tuple[Net, Run]:
    """The net of a design and its run, at the problem's parameters."""
    return _model(problem).run({**problem.parameters, **design})


def _model(problem: of.Problem) -> NetModel:
    if not isinstance(problem.model, NetModel):
        raise of.InputError("this analysis needs concept-selection's own model")
    return problem.model


def _degrees(token: Token) -> dict[str, float]:
    return {"mu": token.mu, "nu": token.nu, "width": token.width}


ANALYSES: dict[str, Any] = {
    "trace": trace,
    "alternatives": alternatives,
    "token-algebra": token_algebra,
    "net-graph": net_graph,
}
