"""How a stored run stands, read from outside. Nothing here writes, locks or calls a model."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optfw.run.failures import failure_kinds
from optfw.run.progress import time_left
from optfw.run.result import Result, load
from optfw.run.stopping.rules import stop_sentences
from optfw.run.utilization import busy_share
from optfw.storage.description import restore
from optfw.storage.heartbeat import Writer, read_writer
from optfw.wording import counted, duration


@dataclass(frozen=True)
class Status:
    """A run without its model, and its writer if it has one or lost one."""

    result: Result
    writer: Writer | None

    @property
    def alive(self) -> bool:
        """Whether a process is at work on the run."""
        return bool(self.writer and self.writer.alive)

    @property
    def state(self) -> str:
        """The record's state, where "running" is true, and is "dead" otherwise."""
        stored = str(self.result.record["state"])
        return "running" if self.alive else "dead" if stored == "running" else stored

    def facts(self) -> dict[str, Any]:
        """All but the designs, as JSON data."""
        record, writer = self.result.record, self.writer
        figures = writer.figures if writer and self.state in ("running", "dead") else {}
        times = figures if figures or self.alive else record
        kinds = failure_kinds(self.result.rows.batch.errors.values())
        left = figures.get("ends") if self.alive else None
        return {
            "state": self.state,
            "alive": self.alive,
            "host": writer and writer.host,
            "pid": writer and writer.pid,
            "counts": record["counts"],
            "budget": record["budget"],
            "planned": figures.get("planned"),
            "seconds_left": left and max(left - time.time(), 0.0),
            "stopped_by": None if self.alive else record.get("stopped_by"),
            "workers": times.get("utilization", {}).get("workers"),
            "utilization": busy_share(times),
            "commonest_failure": {"count": kinds[0].total(), "message": next(iter(kinds[0]))}
            if kinds
            else None,
        }

    def sentences(self) -> list[str]:
        """The same in words."""
        facts, counts = self.facts(), self.result.record["counts"]
        planned = f" of {facts['planned']:,}" if facts["planned"] else ""
        lines = [
            *self._life(facts),
            f"{counts['evaluations']:,}{planned} evaluations, {counts['feasible']:,} feasible, "
            f"{counts['failed']:,} failed, {counts['front']:,} on the front.",
        ]
        if facts["utilization"] is not None:
            lines.append(
                f"Utilization of {counted(facts['workers'], 'worker')}: "
                f"{100 * facts['utilization']:.0f} % of the time in the model."
            )
        if failure := facts["commonest_failure"]:
            example = failure["message"].partition("\n")[0]
            lines.append(f"The commonest failure ({failure['count']:,} of them): {example}")
        return lines

    def _life(self, facts: dict[str, Any]) -> list[str]:
        name, writer = self.result.record["problem"]["name"], self.writer
        if writer and writer.alive:
            text = f"{name} is running: process {writer.pid} on {writer.host} is alive"
            if (silent := time.time() - writer.last_seen) > 10:
                text += f", but its last sign of life was {duration(silent)} ago"
            elif facts["seconds_left"]:
                text += f", {time_left(facts['seconds_left'], writer.figures['may_end_sooner'])}"
            return [f"{text}."]
        if self.state == "finished":
            return [f"{name} is finished.", *stop_sentences(self.result.record)]
        if self.state == "stopped":
            return [f"{name} was stopped, because the model never worked."]
        how = "was interrupted"
        if self.state == "dead":
            seen = f", {duration(max(time.time() - writer.last_seen, 1))} ago" if writer else ""
            how = f"is dead: its process ended without closing the run{seen}"
        return [f"{name} {how}. The same command resumes it."]


def read_status(folder: str | os.PathLike[str]) -> Status:
    """The status of the run in `folder`."""
    path = Path(folder).expanduser().absolute()
    writer = read_writer(path)  # first, so that a run which ends meanwhile is not taken for dead
    result = load(path)
    if result.record["state"] == "running" and not (writer and writer.alive):
        writer = read_writer(path) or writer  # nor one that starts meanwhile
    result.problem = restore(result.record["problem"])
    return Status(result, writer)
