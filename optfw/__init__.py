"""Multi-objective engineering design: state a study once, search it, defend the answer."""

from typing import TYPE_CHECKING

from optfw._lazy import lazy_names
from optfw._version import __version__ as __version__

if TYPE_CHECKING:
    from optfw.analysis.catalogue import analyze as analyze
    from optfw.comparison.compare import compare as compare
    from optfw.comparison.comparison import Comparison as Comparison
    from optfw.drivers.registry import list_drivers as list_drivers
    from optfw.errors import InputError as InputError
    from optfw.errors import Interrupted as Interrupted
    from optfw.errors import ModelError as ModelError
    from optfw.errors import OptfwError as OptfwError
    from optfw.errors import StorageError as StorageError
    from optfw.evaluation.backends.slurm import Slurm as Slurm
    from optfw.evaluation.openmdao_problem import from_openmdao as from_openmdao
    from optfw.evaluation.problem import Problem as Problem
    from optfw.experiments.suggest import suggest as suggest
    from optfw.experiments.table_problem import table_problem as table_problem
    from optfw.findings import Findings as Findings
    from optfw.models.external import Command as Command
    from optfw.models.workbook import Workbook as Workbook
    from optfw.papers.check import Check as Check
    from optfw.papers.reproduce import reproduce as reproduce
    from optfw.problem.axioms import Axioms as Axioms
    from optfw.problem.paper import Paper as Paper
    from optfw.problem.variables import Choice as Choice
    from optfw.problem.variables import Discrete as Discrete
    from optfw.problem.variables import Integer as Integer
    from optfw.problem.variables import Permutation as Permutation
    from optfw.problem.variables import Real as Real
    from optfw.registry.problems import get_problem as get_problem
    from optfw.registry.problems import list_problems as list_problems
    from optfw.run.ask_tell import AskTell as AskTell
    from optfw.run.optimize import optimize as optimize
    from optfw.run.result import Result as Result
    from optfw.run.result import load as load
    from optfw.study.study import Study as Study
    from optfw.study.study import load_study as load_study
    from optfw.tables.read import read_table as read_table


__getattr__, __all__ = lazy_names(
    __name__,
    {
        "analysis.catalogue": ["analyze"],
        "comparison.compare": ["compare"],
        "comparison.comparison": ["Comparison"],
        "papers.reproduce": ["reproduce"],
        "experiments.suggest": ["suggest"],
        "drivers.registry": ["list_drivers"],
        "errors": ["InputError", "Interrupted", "ModelError", "OptfwError", "StorageError"],
        "models.external": ["Command"],
        "models.workbook": ["Workbook"],
        "evaluation.openmdao_problem": ["from_openmdao"],
        "evaluation.backends.slurm": ["Slurm"],
        "experiments.table_problem": ["table_problem"],
        "problem.axioms": ["Axioms"],
        "findings": ["Findings"],
        "papers.check": ["Check"],
        "problem.paper": ["Paper"],
        "evaluation.problem": ["Problem"],
        "registry.problems": ["get_problem", "list_problems"],
        "problem.variables": ["Choice", "Discrete", "Integer", "Permutation", "Real"],
        "run.ask_tell": ["AskTell"],
        "run.optimize": ["optimize"],
        "run.result": ["Result", "load"],
        "study.study": ["Study", "load_study"],
        "tables.read": ["read_table"],
    },
)


def __dir__() -> list[str]:
    return __all__
