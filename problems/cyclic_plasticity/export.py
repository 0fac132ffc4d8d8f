"""A design's constants, for a finite element program or for steel-ratcheting."""

import json
import os
import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design
from optfw_problems._shared.plasticity.material import SHAPE_CONSTANT, Q
from optfw_problems.cyclic_plasticity.data import data_of
from optfw_problems.cyclic_plasticity.model import material_of


def export(problem: of.Problem, design: Design, *, study: str | None = None) -> of.Findings:
    """The constants in the paper's notation and, for Chaboche's rule, as C and gamma.

    The values are parameters of steel-ratcheting. `study` names a new study file to write, which
    sizes that problem's tube in this material.
    """
    import pandas as pd

    values = {**problem.parameters, **design}
    material, caution = material_of(values), data_of(values).caution
    rates = [float(f"{c:.12g}") for c in material.c]  # without the rounding noise of 10^log_c
    c, r = np.array(sorted(zip(rates, material.r, strict=True), reverse=True)).T
    unused = set(SHAPE_CONSTANT.values()) - {SHAPE_CONSTANT.get(material.rule)}
    constants = {name: value for name, value in asdict(material).items() if name not in unused}
    constants |= {"c": c.tolist(), "r": r.tolist()}
    table = pd.DataFrame({"term": np.arange(1, len(c) + 1), "c": c, "r": r})
    text = "Stresses are in MPa; c and r are per unit norm of plastic strain and of backstress."
    if material.rule == "chaboche" or (material.rule == "jiang_sehitoglu" and material.chi == 0):
        table["C"], table["gamma"] = 1.5 * c * r, Q * c
        text += " C and gamma are Chaboche's constants as finite element programs take them."
    if study is not None:
        text += f" The study is in {_write_study(study, constants, caution)}."
    return of.Findings(f"{text} {caution}".strip(), values=constants, tables={"constants": table})


def new_study_path(path: Any) -> Path:
    """Refuse a name that is not a study's, or that is taken."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix != ".toml":
        raise of.InputError(f"study must name a .toml file, not {path!r}")
    if os.path.lexists(path):
        raise of.InputError(f"{path} exists already; name a new file")
    return Path(path)


def _write_study(path: Any, constants: Mapping[str, Any], caution: str) -> Path:
    remark = f"The tube in a material calibrated with cyclic-plasticity. {caution}"
    lines = [f"# {line}" for line in textwrap.wrap(remark, 98)]
    lines += ['problem = "steel-ratcheting"', "", "[parameters]"]
    lines += [f"{name} = {json.dumps(value)}" for name, value in constants.items()]
    lines += ["", "[search]", "budget = 1000", "seed = 1", ""]
    target = new_study_path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8") as file:
            file.write("\n".join(lines))
    except OSError as error:
        raise of.InputError(f"cannot write {target}: {error.strerror}") from None
    return target
