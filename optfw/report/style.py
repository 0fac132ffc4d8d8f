"""The look that all figures share."""

import html
from typing import Any

from optfw.problem.problem import Problem

INK = "#1c2430"
BLUE = "#1f5fbf"
GREY = "#b9c0ca"
SLATE = "#7b8798"
RED = "#d98880"
DARK_RED = "#b3261e"
ORANGE = "#e8590c"
# Viridis without its palest end, which would vanish on white.
RAMP = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151")
# Okabe and Ito's colours, which stay apart for colour-blind readers, and then some.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#666666", "#44aa99", "#000000"),
)
# Orange is kept for the recommended design.
CATEGORIES = tuple(colour for colour in PALETTE if colour not in ("#d55e00", "#e69f00"))
_FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif'


def layout(**changes: Any) -> dict[str, Any]:
    """The layout of a figure."""
    return {
        "template": "plotly_white",
        "font": {"family": _FONT, "size": 12, "color": INK},
        "margin": {"l": 60, "r": 20, "t": 40, "b": 50},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hovermode": "closest",
        **changes,
    }


def literal(text: object) -> str:
    """Text that plotly shows as it is; it would otherwise read tags, links and templates in it."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def axis_title(problem: Problem, name: str) -> str:
    """A name with its unit."""
    unit = problem.units.get(name)
    return literal(f"{name} ({unit})" if unit else name)


def translucent(colour: str, opacity: float) -> str:
    """A "#rrggbb" colour that lets the background through."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
