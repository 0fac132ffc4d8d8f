"""From a template and its values to one HTML file that needs nothing else."""

import os
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from optfw import wording
from optfw._version import __version__
from optfw.errors import InputError
from optfw.files import write_or_spare
from optfw.plotting import colours, layout

_REPORT = "report.html"


def render(template: str, **values: Any) -> str:
    """A template filled in. Every value is escaped unless it is Markup."""
    return _environment().get_template(template).render(**values)


def write_page(path: Path, template: str, **values: Any) -> Path:
    """Write a page with plotly's script inside it."""
    from plotly.offline import get_plotlyjs

    page = render(template, plotly=Markup(get_plotlyjs()), version=__version__, **values)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        content = page.encode(errors="backslashreplace")
        return write_or_spare(path, lambda file: file.write_bytes(content))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def page_path(path: str | os.PathLike[str] | None, folder: Path | None) -> Path:
    """Where a report goes: the file that is named, or `report.html` in a folder."""
    if path is None:
        if folder is None:
            raise InputError(f"nothing was stored in a folder, so give a path, such as {_REPORT!r}")
        return folder / _REPORT
    target = Path(path).expanduser()
    if target.is_dir():
        return target / _REPORT
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target}: a report is written as .html")
    return target


def script_json(data: Any) -> Markup:
    """Data as JSON in which nothing can end the script element around it. NaN becomes null."""
    from plotly.io.json import to_json_plotly

    return Markup(to_json_plotly(data, engine="json").replace("<", "\\u003c"))


def page_layout(**changes: object) -> dict[str, Any]:
    """The shared layout, made compact for a figure that has its title in the page."""
    margin = {"l": 60, "r": 20, "t": 40, "b": 50}
    legend = {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"}
    return layout(margin=margin, legend=legend, hovermode="closest") | changes


def figure_json(figure: Any) -> Markup:
    """A plotly figure, or its data, ready for the `figure` macro."""
    return script_json(figure_data(figure))


def figure_data(figure: Any) -> dict[str, Any]:
    """A figure checked by plotly, with its template spelt out."""
    import plotly.graph_objects as go

    return (figure if isinstance(figure, go.Figure) else go.Figure(figure)).to_dict()


def _asset(name: str) -> Markup:
    return Markup((files("optfw.report") / "templates" / name).read_text(encoding="utf-8"))


def _unbroken(text: str) -> str:
    """Text in which a line never ends inside "5 %" or "p = 0.01"."""
    return re.sub(r"\d %|\bp [=<] ", lambda match: match[0].replace(" ", "\xa0"), text)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("optfw.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(asset=_asset, theme=colours)
    environment.filters.update(number=wording.number, percent=wording.percent, unbroken=_unbroken)
    return environment
