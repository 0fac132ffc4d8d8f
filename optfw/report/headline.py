"""One statement at the head of a report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Headline:
    """A finding: its gist, the evidence, how welcome it is, and the row of a design it names."""

    gist: str
    text: str = ""
    tone: str = "neutral"
    row: int | None = None
