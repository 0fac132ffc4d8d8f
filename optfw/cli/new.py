"""`optfw new`."""

from pathlib import Path
from typing import Annotated

import typer

from optfw.cli.common import say
from optfw.errors import InputError
from optfw.shell import command_line

# The last three are refused, with the advice to save them as .xlsx.
_SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="The study's name or path. A registered problem's name starts from that problem, "
            "and an .xlsx file from that workbook.",
        ),
    ],
) -> None:
    """Write NAME.toml, a commented study that runs as it is."""
    from optfw.study.starter import starter_text

    if name.lower().endswith(".py"):
        raise InputError(f"a study is a TOML file; name it without .py, as {name[:-3]}")
    if name.lower().endswith(_SPREADSHEETS):
        from optfw.study.workbook_starter import workbook_study_text

        workbook = Path(name).expanduser()
        path, text = workbook.with_suffix(".toml"), workbook_study_text(workbook)
    else:
        path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        text = starter_text(path.stem)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already; it was left as it is") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}. Edit it, then: {command_line('optfw', 'run', path)}")
