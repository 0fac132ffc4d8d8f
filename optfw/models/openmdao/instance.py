"""One built and set-up copy of a user's OpenMDAO problem, which one thread uses at a time."""

import os
import shutil
import tempfile
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import openmdao.api as om
from numpy.typing import ArrayLike, NDArray

from optfw.errors import InputError, ModelError
from optfw.models.openmdao.solvers import insist_on_convergence, iterative_linear_solvers

Values = NDArray[np.float64]

# The environment and the current folder belong to the whole process.
_PROCESS = threading.RLock()


class Instance:
    """Values are flat arrays by OpenMDAO's names, in the units of `add_design_var` and its kin."""

    def __init__(self, build: Callable[[], object]) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="optfw-openmdao-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        with _environment(OPENMDAO_REPORTS="0", OPENMDAO_WORKDIR=str(self._folder)):
            problem: Any = build()
            if not isinstance(problem, om.Problem):
                kind = type(problem).__name__
                raise InputError(f"the function must return an openmdao.api.Problem, not {kind}")
            problem.options["work_dir"] = str(self._folder)
            # A second setup would forget the values that were set after the first.
            if problem._metadata["setup_status"] == 0:
                problem.setup()
            problem.set_solver_print(level=-1)
            with warnings.catch_warnings():
                # These concern the speed of OpenMDAO's own driver.
                warnings.filterwarnings("ignore", module="openmdao.utils.relevance")
                problem.final_setup()
        self.problem = problem
        self.variables = problem.model.get_design_vars(get_sizes=True, use_prom_ivc=True)
        self.responses = problem.model.get_responses(get_sizes=True, use_prom_ivc=True)
        for facts in problem.driver._cons.values():
            facts["linear"] = False  # or `compute_totals` would leave the constraint out
        insist_on_convergence(problem.model)
        self._vectors = problem.model.get_nonlinear_vectors()[:2]
        self._start = [vector.asarray(copy=True) for vector in self._vectors]
        self._solved: dict[str, Values] | None = None
        self._runs_programs = self._copy_program_files()

    def design(self) -> dict[str, Values]:
        """The design variables as they are now."""
        return _flat(self.problem.driver.get_design_var_values(driver_scaling=False))

    def solve(self, design: Mapping[str, ArrayLike]) -> dict[str, Values]:
        """The objectives and constraints."""
        self._solved, wanted, driver = None, _flat(design), self.problem.driver
        # Every design starts from the same guess, so no result depends on the design before it.
        for vector, start in zip(self._vectors, self._start, strict=True):
            vector.set_val(start)
        for name, facts in self.variables.items():
            whole = np.array(self.problem.get_val(facts["source"], units=facts["units"]))
            chosen = facts["indices"]
            whole.flat[slice(None) if chosen is None else chosen.shaped_array()] = wanted[name]
            self.problem.set_val(facts["source"], whole, units=facts["units"])
        with self._running():
            self.problem.run_model()
        for name, values in self.design().items():
            if not np.allclose(values, wanted[name], rtol=1e-9, atol=1e-12):
                raise ModelError(f"the model changed its design variable {name}")
        self._solved = wanted
        objectives = driver.get_objective_values(driver_scaling=False)
        return _flat(objectives | driver.get_constraint_values(driver_scaling=False))

    def totals(self, design: Mapping[str, ArrayLike]) -> dict[str, dict[str, Values]]:
        """Each response's total derivatives by each design variable."""
        wanted, solved = _flat(design), self._solved
        if solved is None or not all(np.array_equal(solved[k], wanted[k]) for k in wanted):
            self.solve(wanted)
        self._solved = None  # differences leave the model at another point
        solvers = iterative_linear_solvers(self.problem.model)
        try:
            for solver in solvers:
                solver.options["err_on_non_converge"] = True
            with self._running():
                # Only with no names given does OpenMDAO apply the units of `add_design_var`.
                totals = self.problem.compute_totals(return_format="dict", driver_scaling=False)
        finally:
            for solver in solvers:
                solver.options["err_on_non_converge"] = False
        return {
            of: {wrt: np.array(block) for wrt, block in row.items()} for of, row in totals.items()
        }

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            if self._runs_programs:
                with _PROCESS, chdir(self._folder):
                    yield
            else:
                yield
        except om.AnalysisError as error:
            raise ModelError(f"AnalysisError: {error}") from None

    def _copy_program_files(self) -> bool:
        """External codes use fixed file names, so two workers cannot share a folder."""
        kinds = (om.ExternalCodeComp, om.ExternalCodeImplicitComp)
        programs = list(self.problem.model.system_iter(include_self=True, typ=kinds))
        for options in (program.options for program in programs):
            for key in ("external_input_files", "command", "command_apply", "command_solve"):
                words = options[key] if key in options else []  # noqa: SIM401 - it has no `get`
                for path in map(Path, words.split() if isinstance(words, str) else words):
                    if os.path.isfile(path) and not path.is_absolute() and ".." not in path.parts:
                        (self._folder / path).parent.mkdir(parents=True, exist_ok=True)
                        shutil.copy(path, self._folder / path)
        return bool(programs)


def _flat(values: Mapping[str, ArrayLike]) -> dict[str, Values]:
    return {name: np.array(value, dtype=float).ravel() for name, value in values.items()}


@contextmanager
def _environment(**settings: str) -> Iterator[None]:
    with _PROCESS:
        before = {name: os.environ.get(name) for name in settings}
        os.environ.update(settings)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value
