"""How large a problem's inputs can be, for a model that writes them with few digits."""

from optfw.problem.declaration import Declaration
from optfw.problem.variables import Integer, Real, split_element


def input_sizes(problem: Declaration) -> dict[str, float]:
    """The largest magnitude of each numeric parameter, variable and array of variables."""
    values = {name: [value] for name, value in problem.parameters.items()}
    for variable in problem.variables:
        if isinstance(variable, Real | Integer):
            own = [variable.low, variable.high]
        else:
            own = list(variable.values)
        for name in {variable.name, split_element(variable.name)[0]}:
            values.setdefault(name, []).extend(own)
    return {
        name: float(max(map(abs, numbers)))
        for name, numbers in values.items()
        if all(isinstance(number, int | float) and abs(number) < 1e300 for number in numbers)
    }
