"""What an OpenMDAO model must have for its results and its derivatives to be right.

By default, OpenMDAO only prints that a solver has not converged. It runs coupled disciplines just
once if they have no solver, and takes a derivative that nobody declared as 0.
"""

from collections.abc import Iterator
from typing import Any

import openmdao.api as om

from optfw.errors import InputError

System = Any  # OpenMDAO has no type annotations
Solver = Any


def insist_on_convergence(system: System, is_iterated: bool = False) -> None:
    """Make solvers raise if they do not converge, and refuse a model that lacks one."""
    solver = system.nonlinear_solver
    if solver is not None and not isinstance(solver, om.NonlinearRunOnce):
        solver.options["err_on_non_converge"] = is_iterated = True
        if isinstance(solver, om.NewtonSolver | om.BroydenSolver):
            return  # it checks every residual below it, so inner solvers may stop early
    if not is_iterated and (loop := _feedback(system)):
        raise InputError(
            f"{loop[0]} needs a result of {loop[1]}, which runs after it. Give their group a "
            "nonlinear solver, or change their order"
        )
    if isinstance(system, om.ImplicitComponent) and not _overrides(system, "solve_nonlinear"):
        raise InputError(f"nothing solves {system.pathname}; give it or its group a NewtonSolver")
    for child in _children(system):
        insist_on_convergence(child, is_iterated)


def iterative_linear_solvers(model: System) -> list[Solver]:
    """Those that would return an unconverged derivative. Preconditioners are not among them."""
    solver = model.linear_solver
    if solver is None or isinstance(solver, om.LinearRunOnce):
        return [inner for child in _children(model) for inner in iterative_linear_solvers(child)]
    is_lenient = (
        "err_on_non_converge" in solver.options and not solver.options["err_on_non_converge"]
    )
    return [solver] if is_lenient else []


def why_no_derivatives(system: System, is_solved: bool = False) -> str:
    """A reason why the total derivatives would be wrong, or "" if none is seen."""
    if system._owns_approx_jac:
        return ""
    is_solved = is_solved or not isinstance(system.linear_solver, om.LinearRunOnce | None)
    is_implicit = isinstance(system, om.ImplicitComponent) and not _overrides(
        system, "solve_linear"
    )
    if not is_solved and (is_implicit or _feedback(system)):
        return f"{system.pathname or 'the model'} has no linear solver"
    if isinstance(system, om.Group):
        return next(filter(None, (why_no_derivatives(c, is_solved) for c in _children(system))), "")
    inputs = set(system.get_io_metadata("input", return_rel_names=False))
    if (
        inputs
        and not system.matrix_free
        and not any(wrt in inputs for _, wrt in system._subjacs_info)
    ):
        return f"{system.pathname} declares no partial derivatives"
    return ""


def _children(system: System) -> Iterator[System]:
    """In the order in which they run."""
    return iter(system.system_iter(recurse=False))


def _feedback(system: System) -> tuple[str, str] | None:
    """A part that reads a later part's output, and that part."""
    if not isinstance(system, om.Group):
        return None
    children = {child.name: (k, child.pathname) for k, child in enumerate(_children(system))}
    for source, target in system.compute_sys_graph().edges():
        if source in children and target in children and children[source] > children[target]:
            return children[target][1], children[source][1]
    return None


def _overrides(component: System, method: str) -> bool:
    return getattr(type(component), method) is not getattr(om.ImplicitComponent, method)
