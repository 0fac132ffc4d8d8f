"""Choosing a concept and its sensors, for the paper's lace cutter or for a user's own net."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems.concept_selection.analyses import ANALYSES
from optfw_problems.concept_selection.engine import UsersRule
from optfw_problems.concept_selection.model import OUTPUTS, SENSING, NetModel, check_settings
from optfw_problems.concept_selection.net import ConceptStudy
from optfw_problems.concept_selection.paper import METHOD, PAPER
from optfw_problems.concept_selection.parsing import parse_study, read_json

_LACE_CUTTER = Path(__file__).with_name("lace_cutter.json")
_MIXED_SENSORS = (
    "The script was recorded for the paper's two runs. Results with other sensors illustrate the "
    "method and say nothing firm about lace cutters."
)


def problem(
    study: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    study_file: str | os.PathLike[str] | None = None,
    max_steps: int = 20,
    tie_break: str = "first",
    decision_rule: UsersRule | None = None,
) -> of.Problem:
    """The problem of a study, given as data or as a JSON file; by default the lace cutter."""
    check_settings(max_steps, tie_break, decision_rule)
    concepts, study = _read(study, study_file)
    study_file = None if study_file is None else os.fspath(study_file)
    is_papers = study is None and study_file is None
    return of.Problem(
        "concept-selection",
        model=NetModel(concepts, (study, study_file)),
        description="The design concept, and the sensors, that run most fully and surely at least "
        "cost",
        variables=[
            of.Choice("alternative", list(concepts.alternatives)),
            *(of.Choice(SENSING + name, list(v.sensors)) for name, v in concepts.variables.items()),
        ],
        parameters={
            "study": study,
            "study_file": study_file,
            "max_steps": max_steps,
            "tie_break": tie_break,
            "decision_rule": decision_rule,
        },
        returns=OUTPUTS,
        maximize=["firing_ratio", "run_membership"],
        minimize=["sensing_cost"],
        constraints={"order_faults": "order_faults <= 0"},
        baselines=_papers_designs(concepts) if is_papers else _first_sensors(concepts),
        analyses=ANALYSES,
        illustrations=["net-graph", "trace"],
        notes=[_MIXED_SENSORS] if is_papers else [],
        paper=PAPER if is_papers else METHOD,
    )


def _read(study: Any, study_file: Any) -> tuple[ConceptStudy, Any]:
    """The study, and the data to record as the parameter `study`."""
    if study is None:
        path = _LACE_CUTTER if study_file is None else study_file
        return parse_study(read_json(path), str(path)), None
    if study_file is not None:
        raise of.InputError("give the net as study or as study_file, not as both")
    if isinstance(study, str | os.PathLike):
        # The data is recorded in place of the path, so that a run notices an edited file.
        data = read_json(study)
        return parse_study(data, str(study)), data
    return parse_study(study, "study"), copy.deepcopy(dict(study))


def _papers_designs(concepts: ConceptStudy) -> dict[str, dict[str, str]]:
    sensing = {SENSING + name: "imprecise" for name in concepts.variables}
    return {
        "paper": {"alternative": "da1", **sensing},
        "paper_da2": {"alternative": "da2", **sensing},
    }


def _first_sensors(concepts: ConceptStudy) -> dict[str, dict[str, str]]:
    sensing = {SENSING + name: next(iter(v.sensors)) for name, v in concepts.variables.items()}
    return {name: {"alternative": name, **sensing} for name in concepts.alternatives}
