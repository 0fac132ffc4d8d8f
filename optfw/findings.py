"""What an analysis returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from optfw.errors import nearest


@dataclass(frozen=True, repr=False)
class Findings:
    """The result of an analysis. `findings[name]` gives a value, table or figure by name.

    Attributes:
        text: the conclusion in plain words.
        values: named numbers, text or lists of them.
        tables: named DataFrames.
        figures: named plotly figures.

    >>> import optfw as of
    >>> of.Findings("The shaft holds.", values={"safety": 2.1})["safety"]
    2.1
    """

    text: str = ""
    _: KW_ONLY
    values: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)
    figures: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        parts = {**self.figures, **self.tables, **self.values}
        if name not in parts:
            match = nearest(name, parts)
            hint = f"did you mean {match!r}?" if match else f"there are {', '.join(parts)}"
            raise KeyError(f"no finding {name!r}; {hint}")
        return parts[name]

    def __repr__(self) -> str:
        blocks = [self.text, "\n".join(f"{name}: {value}" for name, value in self.values.items())]
        blocks += [f"{name}\n{table}" for name, table in self.tables.items()]
        if self.figures:
            blocks.append(f"figures: {', '.join(self.figures)}")
        return "\n\n".join(block for block in blocks if block)
