"""Choose one design from a run, and say why."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from optfw.decision.candidates import Candidates, eligible
from optfw.decision.methods import METHODS
from optfw.decision.reasons import tell_among, tell_intervals, tell_scope, tell_trades
from optfw.errors import InputError, check_keywords, check_known, keywords
from optfw.evaluation.tolerance_box import corner_limit
from optfw.findings import Findings
from optfw.problem.variables import plain
from optfw.run.data import RunData
from optfw.run.noise.notes import estimate_sentence
from optfw.storage.call_journal import journalled_calls
from optfw.wording import listed, number

if TYPE_CHECKING:
    pass


def pick(
    result: RunData,
    method: str = "knee",
    *,
    where: str | Sequence[str] = (),
    run_model: bool = False,
    **options: Any,
) -> Findings:
    """Choose a design from a run.

    Args:
        method: "knee"; "weights" or "topsis", with `weights={objective: number}`; "aspiration",
            with `levels={objective: value}`; "information", for the least information content;
            or "desirability", with `goals` and `weights`.
        where: conditions such as "mass <= 10". They act as further constraints, so the choice is
            from the front of the feasible evaluations that meet them.
        run_model: let "information" run an expensive model.

    Returns:
        Why, in `text`, whose parts are "reason" and "trades" (the "row" and "text" of each
        alternative); the design's row as a dict under "design" and its number under "row"; and
        every candidate, best first, in "ranking".
    """
    check_known("method", [method], METHODS)
    scoring = METHODS[method]
    for name in options:
        users = [key for key, other in METHODS.items() if name in keywords(other)]
        if users and method not in users:
            raise InputError(f"{name} are for the method {' or '.join(users)}, not {method}")
    check_keywords(f"option of {method}", options, scoring)
    if method == "information" and not result.has_model:
        raise InputError(
            "information content needs the model, which a run folder does not hold; "
            "give the run's study with --study"
        )
    conditions: list[Any] = list(where) if isinstance(where, list | tuple) else [where]
    candidates = Candidates.of(result.problem, eligible(result, conditions, options.get("goals")))
    with _model_calls(result, method, len(candidates.table), run_model):
        score, reason = scoring(candidates, **options)
    order = candidates.order(score)
    ranking = candidates.table.iloc[order].copy()
    # The dot keeps the name apart from any output's.
    ranking.insert(0, "pick.score", score[order])
    row = candidates.table.iloc[order[:1]]
    # A lone candidate needs no method, but its levels or bits are still worth telling.
    obvious = len(order) == 1 and method not in ("aspiration", "information", "desirability")
    reason = (
        tell_scope(candidates, conditions) if not options.get("goals") else tell_among(conditions)
    ) + ("" if obvious else f" {reason}")
    trades = tell_trades(candidates, order[0])
    sentences = [reason, *(trade["text"] for trade in trades)]
    if predicted := [n for n in result.problem.objectives if n in result.problem.predicted]:
        sentences.append(f"The values of {listed(predicted)} are predicted; confirm them by test.")
    intervals = tell_intervals(result.problem, row)
    if result.noise:
        sentences.append(estimate_sentence(result.problem, row, bool(conditions)))
    return Findings(
        " ".join([*sentences, *intervals]),
        values={
            "method": method,
            "row": plain(row.index[0]),
            "design": {name: plain(row[name].iloc[0]) for name in row},
            "reason": reason,
            "trades": trades,
            **({"intervals": intervals[0]} if intervals else {}),
        },
        tables={"ranking": ranking},
    )


def _model_calls(
    result: RunData, method: str, designs: int, run_model: bool
) -> AbstractContextManager[object]:
    """Journal the calls of an expensive model, which only the user may start."""
    problem, seconds = result.problem, result.seconds_per_evaluation
    if method != "information" or not problem.tolerances or not (run_model or result.is_expensive):
        return nullcontext()
    if not run_model:
        calls = designs * (1 + min(2 ** len(problem.tolerances), corner_limit(problem)))
        each = "" if seconds is None else f", at about {number(seconds, 2)} s each"
        raise InputError(
            f"information content needs some {calls:,} model calls{each}. To allow them, pass "
            "--run-model (run_model=True in Python)"
        )
    return journalled_calls(problem, result.folder)
