"""What the commands share: arguments, and printing. Tables go to stdout, messages to stderr."""

import json
import math
import os
import re
import sys
import tomllib
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optfw.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from optfw.study.study import Study

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print tables.")
]
SameModel = Annotated[
    bool,
    typer.Option(
        "--same-model",
        help="Trust that an edit of the model changed no result, and skip the check.",
    ),
]
ModelKeys = Annotated[
    list[str] | None,
    typer.Option(
        "--model", metavar="KEY=VALUE", help="Set a key of the study's model, such as blocks=Day."
    ),
]
Target = Annotated[
    str, typer.Argument(metavar="TARGET", help="A study file, a problem's name, or file.py:name.")
]


def say(message: str) -> None:
    """Print a message to stderr."""
    sys.stdout.flush()
    print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """Text without the control characters that would steer a terminal."""
    return _CONTROL.sub(" ", text)


def open_target(target: str, model: Sequence[str] | None = None, /, **parameters: Any) -> "Study":
    """The study in a file, or the plain study of a problem. `model` is from `--model`."""
    from optfw.study.python_file import names_python_file
    from optfw.study.schema import StudyKeys
    from optfw.study.sources import OPENMDAO
    from optfw.study.study import read_study, study_from

    _refuse_other_targets(target)
    if names_python_file(target):
        name = Path(target.rpartition(":")[0] if ".py:" in target else target).stem
        name = name.removeprefix(OPENMDAO)
    elif (
        target.lower().endswith(".toml")
        or Path(target).is_file()
        or "/" in target
        or os.sep in target
    ):
        return read_study(target, parameters, parse_assignments(model))
    else:
        name = target.lower().replace(":", "-")
    if model:
        raise InputError(f"--model changes keys of a study file, and {target} is not one")
    return study_from(StudyKeys(problem=target, parameters=parameters), Path.cwd(), name)


def _refuse_other_targets(target: str) -> None:
    """Say what to give in place of a run folder, a table, or a file's name without its ending."""
    from optfw.registry.problems import list_problems
    from optfw.storage.folder import RECORD

    if target in list_problems():
        return
    if os.path.isfile(os.path.join(target, RECORD)):
        raise InputError(f"{target} is a run folder; give the study that it was run from")
    if target.lower().endswith((".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods")):
        raise InputError(
            f"{target} is a table; give a study file that has minimize or maximize, and "
            f'table = "{target}" under [model]. If it holds a calculation, `optfw new` writes a '
            "study of it"
        )
    for file in (f"{target}.toml", f"{target}.py"):
        if os.path.isfile(file) and not os.path.isfile(target):
            raise InputError(f"there is no problem {target!r}; did you mean the file {file}?")


def parse_assignments(assignments: Sequence[str] | None) -> dict[str, Any]:
    """`name=value` arguments. A value is read as TOML where it can be, and is text otherwise."""
    values: dict[str, Any] = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not name:
            raise InputError(f"expected name=value, not {assignment!r}")
        if name in values:
            raise InputError(f"{name} is given twice")
        try:
            literal = text.lower() if text.lower() in ("true", "false") else text
            values[name] = tomllib.loads(f"value = {literal}")["value"]
        except (ValueError, RecursionError):
            # A shell takes the quotes out of ["a","b"].
            words = re.fullmatch(r"\[([\w ,.-]+)\]", text)
            values[name] = [word.strip() for word in words[1].split(",")] if words else text
        if name.endswith("_file"):
            values[name] = str(Path(text).expanduser().absolute())
    return values


def emit(table: "pd.DataFrame", format: Format, units: Mapping[str, str] | None = None) -> None:
    """Print a table to stdout. An index is printed only if it has a name."""
    from optfw.evaluation.table import flattened

    table = flattened(table)
    if format is Format.csv:
        from optfw.tables.write import csv_text

        if hasattr(sys.stdout, "reconfigure"):  # Windows redirects in a code page without σ
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        sys.stdout.write(csv_text(table))
    elif format is Format.json:
        emit_json(table)
    else:
        print(text_table(table, units))


def emit_json(value: Any) -> None:
    """Print strict JSON: tables as lists of rows, and null for what is not finite."""
    print(json.dumps(_json_data(value), indent=2, allow_nan=False))


def text_table(table: "pd.DataFrame", units: Mapping[str, str] | None = None) -> str:
    """Aligned columns, numbers to the right, with a line of units if there are any."""
    unit_row = [(units or {}).get(name, "") for name in table.columns]
    columns = []
    for position, name in enumerate(table.columns):
        values = table.iloc[:, position].tolist()
        cells = [cell(name), *([cell(unit_row[position])] if any(unit_row) else [])]
        cells += map(cell, values)
        width = max(map(len, cells))
        worded = all(isinstance(value, str) or not cell(value) for value in values)
        columns.append([text.ljust(width) if worded else text.rjust(width) for text in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def cell(value: Any) -> str:
    """One value on one line; numbers to six digits."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value))
    if isinstance(value, Mapping):
        return ", ".join(f"{cell(key)}={cell(item)}" for key, item in value.items())
    return printable(str(value)).replace("\n", " ").replace("\t", " ")


def _json_data(value: Any) -> Any:
    if hasattr(value, "columns"):
        from optfw.evaluation.table import flattened

        value = flattened(value).to_dict("records")
    elif hasattr(value, "to_dict"):
        value = value.to_dict()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_data(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
