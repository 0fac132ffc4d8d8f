"""`Problem`: a declaration that can evaluate its designs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from optfw.evaluation.by_value import delegating
from optfw.evaluation.evaluator import Evaluator
from optfw.evaluation.gradient import GradientCaller
from optfw.evaluation.input_sizes import input_sizes
from optfw.evaluation.table import result_columns
from optfw.models.protocol import as_model
from optfw.problem.compiled import CompiledProblem
from optfw.problem.declaration import Declaration
from optfw.problem.designs import check_design, frame_columns
from optfw.problem.region import Region
from optfw.problem.variables import plain

if TYPE_CHECKING:
    import pandas as pd


class Problem(Declaration):
    """Variables, objectives and constraints, stated once for every driver and analysis.

    Each argument is a read-only attribute afterwards; `replace` makes a changed copy.

    Args:
        name: names the problem in results.
        model: takes variables and parameters by name and returns a dict of outputs. It is passed
            only those that its signature asks for. None if `outputs` are all there is, or if
            you evaluate the designs yourself through `AskTell` (then give `returns`).
        variables: Real, Integer, Discrete, Choice and Permutation variables. The attribute lists
            an array variable as its scalar elements, `area[0]`, `area[1]` and so on, and the
            attribute `arrays` has the names of the elements of each array.
        gradient: takes the model's arguments and returns `{output: {variable: derivative}}`. A
            search that follows slopes uses it in place of differences, after checking it.
        parameters: fixed inputs, by name.
        minimize, maximize: names of outputs or variables.
        constraints: expressions by name, such as `{"strength": "stress <= 160"}`. A limit may
            be a quantity, as in "p <= 25 bar"; it is kept as a number in the other side's unit.
        outputs: further outputs as formulas, such as `{"cost": "0.004 * mass"}`.
        units: units of parameters and outputs, by name.
        baselines: named designs to compare with; the first is the default design.
        vectorized: the model takes and returns arrays, a batch a call.
        retries: how often the model is called again for a design if it raises; at most 10.
        returns: the model's output names. With them, a misspelt name is refused at once.
        levels: named sets of grid levels, `{set: {variable: values}}`; the first is the default.
        tolerances: ± on variables, in their unit or as text such as "2%".
        robust: constraints must hold at every corner of the tolerance box.
        noisy: the model's outputs that differ each time a design is evaluated, or True for all.
            A search then repeats designs, and its front holds estimated means.
        axioms: the requirements and design parameters for axiomatic design.
        analyses: functions `(problem, design, **options) -> Findings` by name, for `analyze`.
        illustrations: the analyses whose figures a report shows for its recommended design.
        predicted: outputs that are predictions of a fit, each with its typical error or None.
        description: one line that says what is being designed.
        notes: cautions that are shown with every result.
        paper: the publication that the problem comes from.

    >>> import optfw as of
    >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
    ...                  minimize="area")
    >>> bar.objectives
    ('area',)
    """

    @overload
    def evaluate(self, designs: str | Mapping[str, Any] | None = None) -> dict[str, Any]: ...
    @overload
    def evaluate(self, designs: "pd.DataFrame | Sequence[Mapping[str, Any]]") -> "pd.DataFrame": ...
    def evaluate(self, designs: Any = None) -> Any:
        """Run the model, inside the bounds or not, and apply the constraints.

        If `designs` is one design (a mapping, a baseline's name, or None for the default design),
        this gives a dict with the columns of a result table, and any outputs that are not scalars.
        A DataFrame or a list gives a DataFrame.
        A model that raises gives `status == "failed"`.

        >>> import optfw as of
        >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
        ...                  minimize="area")
        >>> bar.evaluate({"d": 2})["area"]
        4.0
        >>> bar.evaluate([{"d": 1}, {"d": 3}])["area"].tolist()
        [1.0, 9.0]
        """
        if designs is None or isinstance(designs, str):
            designs = self.design(designs)
        if isinstance(designs, list | tuple) or hasattr(designs, "columns"):
            return self._evaluate_many(designs)
        design = check_design(self.variables, self._variables_of(designs), self.conditions)
        columns = {name: np.array([value]) for name, value in design.items()}
        with delegating(None):  # only the model itself gives every kind of output
            batch, extras = self.evaluator.evaluate(columns, np.empty((1, 0)))
        return {k: plain(v[0]) for k, v in result_columns(self, batch, columns).items()} | extras

    def _evaluate_many(self, designs: Any) -> "pd.DataFrame":
        import pandas as pd

        if isinstance(designs, list | tuple):
            rows = [
                check_design(self.variables, self._variables_of(d), self.conditions)
                for d in designs
            ]
            designs = pd.DataFrame(rows, columns=[variable.name for variable in self.variables])
        columns = frame_columns(self.variables, designs, self.conditions)
        batch, _ = self.evaluator.evaluate(columns, np.empty((len(designs), 0)))
        return pd.DataFrame(result_columns(self, batch, columns), index=designs.index, copy=False)

    def _outputs_of(self, model: Callable[..., Any] | None) -> Iterable[str] | None:
        return as_model(model).output_names

    def _compile(self) -> None:
        self.compiled = CompiledProblem(self)
        self.evaluator = Evaluator(self, self.compiled)
        as_model(self.model).check_sizes(input_sizes(self))
        self.gradient_caller = None if self.gradient is None else GradientCaller(self)
        self.region = Region(self, self.compiled)
        self.notes = tuple(dict.fromkeys([*self.notes, *as_model(self.model).notes]))
        predicted = dict(self.predicted)
        for name, formula in self.compiled.formulas.items():
            if formula.names & predicted.keys():
                predicted.setdefault(name, None)
        self.predicted = MappingProxyType(predicted)
