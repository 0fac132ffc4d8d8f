"""From a design (a concept, and a sensor for each state variable) to the measures of its run."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass
from numbers import Real
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import whole
from optfw_problems._shared.versions import version_of
from optfw_problems.concept_selection import schema
from optfw_problems.concept_selection.engine import (
    Run,
    checked_rule,
    measures,
    run_net,
    sensor_rule,
)
from optfw_problems.concept_selection.net import ConceptStudy, Net
from optfw_problems.concept_selection.parsing import MOST_STEPS

SENSING = "sensing_"
OUTPUTS = (
    "firing_ratio",
    "run_membership",
    "sensing_cost",
    "order_faults",
    "run_width",
    "stop_membership",
    "stop_nonmembership",
    "stop_width",
    "decision_margin",
    "steps",
    "sequence",
    "run_status",
)


@dataclass(frozen=True)
class NetModel:
    """The model of one study. `source` is the `(study, study_file)` that it was read from."""

    study: ConceptStudy
    source: tuple[Any, Any]

    def __call__(self, **inputs: Any) -> dict[str, Any]:
        net, run = self.run(inputs)
        cost = sum(v.sensors[inputs[SENSING + name]].cost for name, v in net.variables.items())
        outputs = {**measures(net, run), "sensing_cost": cost}
        return {name: outputs[name] for name in OUTPUTS}

    def fingerprint(self) -> dict[str, str]:
        """The model's version, and a digest of the net that it was built for."""
        net = hashlib.sha256(repr([_as_text(self)]).encode(errors="backslashreplace"))
        return {**version_of("concept-selection"), "model": net.hexdigest()[:20]}

    def run(self, inputs: Mapping[str, Any]) -> tuple[Net, Run]:
        """The net that these variables and parameters choose, and its run."""
        if (inputs["study"], inputs["study_file"]) != self.source:
            raise of.InputError(
                "the variables depend on the net, so another net needs a new problem: "
                "of.get_problem('concept-selection', study_file=...)"
            )
        check_settings(inputs["max_steps"], inputs["tie_break"], inputs["decision_rule"])
        study = self.study
        chosen = schema.known("option", inputs["alternative"], study.alternatives, "alternative")
        net = study.alternatives[chosen]
        sensing = {
            name: schema.known("sensor", inputs[SENSING + name], variable.sensors, SENSING + name)
            for name, variable in net.variables.items()
        }
        decide = sensor_rule(study, sensing)
        if inputs["decision_rule"] is not None:
            decide = checked_rule(study, inputs["decision_rule"], otherwise=decide)
        return net, run_net(net, decide, int(inputs["max_steps"]), inputs["tie_break"])


def check_settings(max_steps: Any, tie_break: Any, decision_rule: Any) -> None:
    """Refuse settings that no run could use."""
    whole("max_steps", max_steps, 1, MOST_STEPS)
    schema.known("option", tie_break, ["first", "last"], "tie_break")
    if decision_rule is not None and not callable(decision_rule):
        raise of.InputError(
            "decision_rule must be a function (variable, step, incoming token, true value) "
            f"-> {{value: token}}, not {schema.brief(decision_rule)}"
        )


def _as_text(value: Any, depth: int = 0) -> str:
    """A net in the form whose digest stored runs hold, so class and field names must stay.

    The deepest parts are left out. A run holds those through `study` or `study_file`.
    """
    if value is None or isinstance(value, str | Real):
        return repr(value)
    if depth > 30:
        return "state"
    if is_dataclass(value):
        return type(value).__name__ + _as_text(dict(sorted(vars(value).items())), depth + 10)
    if isinstance(value, Mapping):
        return repr([(_as_text(k, depth + 1), _as_text(v, depth + 1)) for k, v in value.items()])
    return repr([_as_text(item, depth + 1) for item in value])
