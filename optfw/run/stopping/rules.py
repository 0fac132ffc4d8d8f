"""The stop rules that a user gave, and what is said about the one that ended a run."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from optfw.errors import InputError, check_count, located
from optfw.evaluation.problem import Problem
from optfw.problem.units import to_unit
from optfw.run.stopping.goal import Goal
from optfw.wording import counted, duration


@dataclass(frozen=True)
class StopRules:
    """The checked arguments. They are no part of a run's identity, so each call may change them."""

    max_time: float | None = None
    stop_when: str | None = None
    patience: int | None = None
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float:
        """Of `max_time`; infinite without it."""
        return (self.max_time or math.inf) - (time.monotonic() - self.began)

    def ended(self, record: Mapping[str, Any]) -> bool:
        """Whether a finished run has nothing more to do. `max_time` starts anew with each call."""
        if not (stop := record.get("stopped_by")):
            return True
        return bool(stop["rule"] != "max_time" and getattr(self, stop["rule"]) == stop["value"])


def check_rules(
    problem: Problem, max_time: float | str | None, stop_when: str | None, patience: object
) -> StopRules:
    """Refuse what can be seen to be wrong before anything is evaluated."""
    seconds = None
    if max_time is not None:
        with located("max_time"):
            is_time = isinstance(max_time, str | int | float) and not isinstance(max_time, bool)
            seconds = float(to_unit(max_time, "s")) if is_time else math.nan
            if not 0 < seconds < math.inf:
                raise InputError(f'must be a positive time, such as 90 or "8 h", not {max_time!r}')
    if problem.noisy and (stop_when is not None or patience is not None):
        raise InputError(
            "stop_when and patience judge single results, so with a noisy model one lucky result "
            "would decide, and no design would be confirmed; use budget or max_time"
        )
    if stop_when is not None:
        Goal(problem, stop_when)
    count = None if patience is None else check_count("patience", patience)
    return StopRules(seconds, stop_when, count)


def stop_sentences(record: Mapping[str, Any]) -> list[str]:
    """Which rule ended the run, and how to go on."""
    if not (stop := record.get("stopped_by")):
        return []
    if stop["rule"] == "max_time":
        cause = f"the {duration(stop['value'])} were over. The same command, with the same run "
        cause += "folder, continues for the same time again."
    elif stop["rule"] == "stop_when":
        cause = f"row {stop['row']} is feasible and has {stop['value']}. To go on, change the "
        cause += "condition or leave it out."
    else:
        cause = f"the last {counted(stop['value'], 'evaluation')} brought no real gain. To go on, "
        cause += "raise patience or leave it out."
    return [f"The run was ended by {stop['rule']}: {cause}"]
