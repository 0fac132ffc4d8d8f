"""The `optfw` command."""

import os
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from optfw._version import __version__
from optfw.cli.common import say
from optfw.errors import InputError, OptfwError

_COMMANDS = (
    *("problems", "drivers", "show", "new", "eval", "run", "reproduce", "analyze"),
    *("compare", "pick", "status", "report", "suggest"),
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"optfw {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Multi-objective engineering design: define a study, run it, compare optimizers."""


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in _COMMANDS:
        app.command(name)(import_module(f"optfw.cli.{name}").command)
    return app


def _message(error: OptfwError, words: list[str]) -> str:
    from optfw.storage.refusals import StoredRunError

    return error.for_command(words) if isinstance(error, StoredRunError) else str(error)


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: object = None,
) -> None:
    """Our own warnings are plain sentences; those of a model or a library keep their place."""
    ours = filename.startswith(os.path.dirname(os.path.dirname(__file__)) + os.sep)
    say(f"warning: {message}" if ours else f"{filename}:{lineno}: {category.__name__}: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit 0 on success, 1 when a run fails, 2 for a wrong call or file."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console has no ± or ²
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _application()(args=arguments, prog_name="optfw")
    except OptfwError as error:
        say(f"error: {_message(error, sys.argv[1:] if arguments is None else arguments)}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
