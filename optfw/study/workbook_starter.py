"""The text of a new study of a workbook."""

import json
import re
import unicodedata
from pathlib import Path

from optfw.errors import InputError, located
from optfw.models.workbook.model import require_library
from optfw.models.workbook.xlsx import read_contents
from optfw.problem.variables import Real
from optfw.tables.headers import Header
from optfw.tables.units import is_unit

_SPREAD = 0.25
_LIKELY_OBJECTIVE = re.compile("mass|weight|cost|price")


def workbook_study_text(path: Path) -> str:
    """A study that runs as it is, and whose guesses the user is asked to replace."""
    require_library()
    from optfw.models.workbook.labels import inputs_and_outputs

    with located(path.name):
        inputs, outputs = inputs_and_outputs(read_contents(path))
        names: list[str] = []
        units = {}
        for cell in [*inputs, *outputs]:
            label = Header.parse(cell.label.rstrip(":= "))
            names.append(_unused(cell.name or label.name.lower(), names))
            for unit in (cell.beside.strip("[]()"), label.unit):
                if unit and is_unit(unit) and not isinstance(cell.value, str | bool):
                    units[names[-1]] = unit
        given = dict(zip(names, inputs, strict=False))
        results = dict(zip(names[len(inputs) :], outputs, strict=True))
        read = {name: cell for name, cell in results.items() if not cell.refusal}
        numbers = [name for name, cell in read.items() if isinstance(cell.value, float | None)]
        varied = {k: c.value for k, c in given.items() if isinstance(c.value, float) and c.value}
        if outputs and not read:
            raise InputError(outputs[-1].refusal)
        if not numbers or not varied:
            raise InputError(
                "no inputs and results were found. Give their cells defined names, or labels on "
                "their left, and give the inputs values"
            )
    objective = max(
        reversed(numbers),
        key=lambda name: (bool(_LIKELY_OBJECTIVE.search(name.lower())), read[name].is_final),
    )
    fixed = {k: c.value for k, c in given.items() if k not in varied}
    fixed = {k: value for k, value in fixed.items() if isinstance(value, float | str | bool)}
    lines = [
        "# The cells come from the workbook. The objective and the bounds are guesses: edit them.",
        f"minimize = [{_toml(objective)}]",
        "",
        "[model]",
        f"workbook = {_toml(path.name)}",
        "",
        "[model.inputs]",
        *(f"{_key(k)} = {_toml(c.reference)}" for k, c in given.items() if k in varied | fixed),
        "",
        "[model.read]",
        *(f"{_key(name)} = {_toml(cell.reference)}" for name, cell in read.items()),
        *(f"# Left out: {' '.join(cell.refusal.split())}" for cell in outputs if cell.refusal),
        "",
        f"[variables]  # each {_SPREAD:.0%} around its saved value; a single value holds one fixed",
        *(f"{_key(name)} = {_around(value)}" for name, value in varied.items()),
        "",
        "[parameters]",
        *(f"{_key(name)} = {_toml(value)}" for name, value in fixed.items()),
        "",
        '[constraints]  # such as strength = "stress <= 160"',
        "",
        "[units]",
        *(f"{_key(k)} = {_toml(unit)}" for k, unit in units.items() if k in varied | fixed | read),
        "",
        "[baselines.saved]",
        *(f"{_key(name)} = {_toml(value)}" for name, value in varied.items()),
        "",
        "[search]",
        "budget = 500",
        "seed = 1",
    ]
    return "\n".join(lines) + "\n"


def _unused(label: str, taken: list[str]) -> str:
    """A label as a name that formulas can use."""
    stem = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", label)).strip("_")[:40]
    stem = stem if stem.isidentifier() else "cell_" + re.sub(r"\W", "", stem, flags=re.ASCII)
    try:
        Real(stem, 0, 1)
    except InputError:  # reserved
        stem += "_cell"
    return next(
        n for n in (stem, *(f"{stem}_{k + 2}" for k in range(len(taken)))) if n not in taken
    )


def _around(value: float) -> str:
    low, high = sorted(float(f"{value * factor:.3g}") for factor in (1 - _SPREAD, 1 + _SPREAD))
    return f"{{ low = {_toml(low)}, high = {_toml(high)} }}"


def _key(name: str) -> str:
    return name if name.isascii() else _toml(name)


def _toml(value: object) -> str:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return f"{value:.0f}" if is_whole else json.dumps(value, ensure_ascii=False)
