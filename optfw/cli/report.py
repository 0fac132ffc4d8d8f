"""`optfw report`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from optfw.cli.common import SameModel, printable, say
from optfw.cli.pick import Goals, Levels, Method, StudyOption, Weights, Where, choose, open_run
from optfw.errors import InputError


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's or a comparison's folder.")],
    out: Annotated[
        Path | None, typer.Option(help="The page to write; by default RUN/report.html.")
    ] = None,
    method: Method = None,
    weight: Weights = None,
    level: Levels = None,
    goal: Goals = None,
    where: Where = None,
    study: StudyOption = None,
    same_model: SameModel = False,
    run_model: Annotated[
        bool | None,
        typer.Option(
            "--run-model/--no-run-model",
            help="Run the model for the design matrix and the problem's own figures. By default, "
            "only a quick model is run.",
        ),
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep the page current in a browser until the run ends.")
    ] = False,
) -> None:
    """Write a run's report: one HTML file that works offline. It recommends what `pick` does."""
    from optfw.comparison.stored import is_comparison

    picking = any((method, weight, level, goal, where))
    if is_comparison(run):
        from optfw.comparison.compare import compare

        if picking or study or same_model or watch or run_model is not None:
            raise InputError(f"{run} is a comparison, whose report takes no option but --out")
        path = compare(run).report(out)
    elif watch:
        from optfw.report.watch import watch_report

        if study or same_model or run_model:
            raise InputError("--watch never runs the model, so it takes no --study or --run-model")
        picks = (method, weight, level, where, False, goal)
        editions = watch_report(run, out, (lambda run: choose(run, *picks)) if picking else None)
        print(printable(str(next(editions))), flush=True)
        say("Open this page in a browser. It follows the run. Ctrl-C here does not stop the run.")
        list(editions)
        say("The run has ended, and the page is final.")
        return
    else:
        from optfw.report.analyses import reason_to_omit

        with redirect_stdout(sys.stderr):  # stdout is for the path, not for what a model prints
            result = open_run(run, study, same_model)
            choice = (
                choose(result, method, weight, level, where, bool(run_model), goal)
                if picking
                else None
            )
            path = result.report(out, choice=choice, run_model=run_model)
        if run_model is None and len(result.front) and (reason := reason_to_omit(result, None)):
            say(f"Analyses of the recommended design are left out. {reason}")
    print(printable(str(path)))
