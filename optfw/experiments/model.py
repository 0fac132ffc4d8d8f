"""The model of a table problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.prediction_errors import ERROR, INTERVAL
from optfw.evaluation.problem import Problem
from optfw.experiments.earlier_runs import PlainDeclaration, fingerprint_of
from optfw.experiments.fits import Fit, student
from optfw.experiments.mixture import Mixture
from optfw.experiments.region import Region
from optfw.experiments.sources import Sources
from optfw.experiments.trials import Trials
from optfw.models.protocol import Inferred, Model
from optfw.problem.variables import Variable

# The output that says how far outside the tested region a design lies, and its constraint.
EXTRAPOLATION = "extrapolation"
TESTED_REGION = "tested_region"
# The constraint that keeps the shares of a mixture to their total.
MIXTURE_TOTAL = "mixture_total"


@dataclass(frozen=True, eq=False, repr=False)
class TableModel(Model):
    """A fit for each response, as a vectorized model that refuses to leave the tested ranges.

    Attributes:
        method: the options that shaped the fits, as text.
        files: the `_file` parameters as they were when the tables were read.
        measured: the columns in which the user enters results.
        block: the column of blocks, if there is one.
        plain: the declaration, if version 0.1 could have been given it.
        untested: for each variable that was narrowed to the trials, the variable as declared.
        lack: why there are no fits yet. Such a problem serves only to plan trials.
    """

    sources: Sources
    trials: Trials
    method: str
    files: dict[str, Any]
    measured: tuple[str, ...]
    block: str | None = None
    mixture: Mixture | None = None
    plain: PlainDeclaration | None = None
    fits: dict[str, Fit] = field(default_factory=dict)
    region: Region | None = None
    untested: dict[Variable, Variable] = field(default_factory=dict)
    lack: str = ""

    @property
    def output_names(self) -> tuple[str, ...]:
        bounded = self.region is not None and not self.region.is_box
        return (*self.trials.results, *([EXTRAPOLATION] if bounded else []))

    def __call__(self, /, **inputs: Any) -> dict[str, np.ndarray]:
        region = self.require_fits()
        for name, path in self.files.items():
            if inputs.get(name, path) != path:
                raise InputError(f"the table is already fitted; give {name} to get_problem instead")
        columns = np.broadcast_arrays(*(np.atleast_1d(inputs[n]) for n in self.trials.settings))
        settings = dict(zip(self.trials.settings, columns, strict=True))
        region.refuse_beyond_ranges(settings)
        outputs = {name: fit(settings) for name, fit in self.fits.items()}
        if not region.is_box:
            outputs[EXTRAPOLATION] = region.distance(settings)
        for name, fit in self.fits.items():
            if (error := fit.prediction_error(settings)) is not None:
                outputs[ERROR + name] = error
                outputs[INTERVAL + name] = student(fit.predictor.freedom) * error
        return outputs

    def __repr__(self) -> str:
        return f"<TableModel of {', '.join(self.trials.results)}: {len(self.trials.labels)} trials>"

    def fingerprint(self) -> dict[str, str]:
        """What the predictions depend on."""
        region = self.require_fits()
        # Runs of version 0.1 took an ellipsoid for such a hull, so their rows do not hold.
        hull = {"tested region": "hull"} if region.is_projected else {}
        return fingerprint_of(self.trials, self.method) | hull

    def inferred_since(self, stored: Mapping[str, Any]) -> Inferred | None:
        if fingerprint_of(self.trials, self.method).items() <= stored["model"].items():
            return Inferred(constraints={TESTED_REGION})
        if self.plain is None:
            return None
        factors = self.plain.factors_of(stored, list(self.trials.settings))
        responses = [name for name in stored["returns"] or () if name != EXTRAPOLATION]
        if (
            not responses
            or self.plain.fingerprint(self.sources, factors, responses) != stored["model"]
        ):
            return None
        return Inferred({*factors} ^ {*self.trials.settings}, {TESTED_REGION, MIXTURE_TOTAL})

    def require_fits(self) -> Region:
        """The tested region; an error if the trials are still too few."""
        if self.region is None:
            raise InputError(self.lack)
        return self.region


def fitted_model(problem: Problem) -> TableModel:
    """The model of a table problem that has its fits."""
    if not isinstance(problem.model, TableModel):
        raise InputError(f"{problem.name} is not fitted to a table")
    problem.model.require_fits()
    return problem.model
