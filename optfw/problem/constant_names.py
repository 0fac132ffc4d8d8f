"""Whether `pi` and `e` mean the constants or a model's outputs, before the model has run."""

from collections.abc import Collection

from optfw.problem.constraint import Constraint
from optfw.problem.declaration import Declaration
from optfw.problem.expression import CONSTANTS


def constant_names(
    problem: Declaration, constraints: Collection[Constraint]
) -> tuple[set[str], set[str]]:
    """Of `pi` and `e`, those that are outputs of the model, and those taken as constants.

    A name in neither set is an output if the model returns it, and the constant otherwise.
    A constraint that reads such a name cannot be applied before the model is called.
    """
    free = CONSTANTS.keys() - {*(v.name for v in problem.variables), *problem.outputs}
    free -= problem.parameters.keys()
    if problem.returns is not None or problem.model is None:
        returned = free.intersection(problem.returns or ())
        return returned, free - returned
    returned = free & {*problem.objectives, *problem.units}
    # As a constant `e` is rare, so it is never assumed to be one.
    doubtful = {"e"}
    for constraint in constraints:
        alone = free & {side.text for side in constraint.expressions}
        doubtful |= alone
        # A condition in which nothing else varies would say nothing about a design.
        if constraint.names <= {*free, *problem.parameters}:
            doubtful |= constraint.names
            returned |= alone if constraint.names == alone else alone & {"e"}
    return returned, free - returned - doubtful
