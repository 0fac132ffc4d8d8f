"""`optfw problems`."""

from optfw.cli.common import Format, FormatOption, emit, say


def command(format: FormatOption = Format.table) -> None:
    """List the registered problems."""
    import pandas as pd

    from optfw.errors import InputError
    from optfw.registry.problems import get_problem, list_problems

    rows = []
    for name in list_problems():
        try:
            problem = get_problem(name)
        except InputError as error:  # one broken package must not hide the others
            say(f"warning: {error}")
            continue
        parts = (problem.variables, problem.objectives, problem.constraints)
        rows.append([name, *map(len, parts), problem.description])
    columns = ["problem", "variables", "objectives", "constraints", "description"]
    emit(pd.DataFrame(rows, columns=columns), format)
