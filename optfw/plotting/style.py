"""The layout that figures share, and text that is safe in them."""

import html

from optfw.plotting.colours import INK, PALETTE
from optfw.problem.declaration import Declaration

_FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif'


def layout(**changes: object) -> dict[str, object]:
    """A plotly layout in the shared style, with `changes` to any of its properties.

    >>> layout(height=300)["template"]
    'plotly_white'
    """
    font = {"family": _FONT, "size": 12, "color": INK}
    return {"template": "plotly_white", "font": font, "colorway": PALETTE, **changes}


def escape(text: object) -> str:
    """`text` as plotly must be given it, so that it reads no tag, formula or template in it.

    >>> escape("cost < $5")
    'cost &lt; &#36;5'
    """
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def axis_title(problem: Declaration, name: str) -> str:
    """The `name` of a variable or output of `problem`, with its unit, escaped.

    >>> import optfw as of
    >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 9, unit="mm")], minimize="d")
    >>> axis_title(bar, "d")
    'd (mm)'
    """
    unit = problem.units.get(name)
    return escape(f"{name} ({unit})" if unit else name)
