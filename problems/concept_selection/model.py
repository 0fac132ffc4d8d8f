"""From a design (a concept, and a sensor for each state variable) to the measures of its run."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import optfw as of
from optfw_problems.concept_selection import fields
from optfw_problems.concept_selection.engine import (
    Run,
    checked_rule,
    measures,
    run_net,
    sensor_rule,
)
from optfw_problems.concept_selection.net import ConceptStudy, Net
from optfw_problems.concept_selection.reading import MOST_STEPS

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

    def run(self, inputs: Mapping[str, Any]) -> tuple[Net, Run]:
        """The net that these variables and parameters choose, and its run."""
        if (inputs["study"], inputs["study_file"]) != self.source:
            raise of.InputError(
                "the variables depend on the net, so another net needs a new problem: "
                "of.get_problem('concept-selection', study_file=...)"
            )
        check_settings(inputs["max_steps"], inputs["tie_break"], inputs["decision_rule"])
        study = self.study
        chosen = fields.one_of("option", inputs["alternative"], study.alternatives, "alternative")
        net = study.alternatives[chosen]
        sensing = {
            name: fields.one_of("sensor", inputs[SENSING + name], variable.sensors, SENSING + name)
            for name, variable in net.variables.items()
        }
        decide = sensor_rule(study, sensing)
        if inputs["decision_rule"] is not None:
            decide = checked_rule(study, inputs["decision_rule"], otherwise=decide)
        return net, run_net(net, decide, int(inputs["max_steps"]), inputs["tie_break"])


def check_settings(max_steps: Any, tie_break: Any, decision_rule: Any) -> None:
    """Refuse settings that no run could use."""
    if not isinstance(max_steps, Real) or max_steps not in range(1, MOST_STEPS + 1):
        raise of.InputError(
            f"max_steps must be a whole number from 1 to {MOST_STEPS}, not {max_steps!r}"
        )
    fields.one_of("option", tie_break, ["first", "last"], "tie_break")
    if decision_rule is not None and not callable(decision_rule):
        raise of.InputError(
            "decision_rule must be a function (variable, step, incoming token, true value) "
            f"-> {{value: token}}, not {fields.brief(decision_rule)}"
        )
