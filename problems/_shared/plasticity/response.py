"""A material's response to a user's history, as a table and a plot."""

from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared import user_tables
from optfw_problems._shared.plasticity.figures import plasticity_chart
from optfw_problems._shared.plasticity.material import Material, large_strain_warning
from optfw_problems._shared.plasticity.multiaxial import CHANNELS, integrate
from optfw_problems._shared.plasticity.tensors import COMPONENTS, equivalent_strain, von_mises

_SHORT_NAMES = {"stress": "stress_xx", "strain": "strain_xx"}
_COLUMNS = {
    name: "MPa" if name.startswith("stress") else user_tables.FRACTION
    for name in (*CHANNELS, *_SHORT_NAMES)
}
_EXAMPLE = {"strain": [0.006, 0.0] * 5}


def respond(material: Material, source: Any, file: Any, steps: int, scheme: str) -> of.Findings:
    """Integrate a history table; without one, five cycles of axial strain from 0 to 0.6 %."""
    import pandas as pd

    source = user_tables.table_or_file("history", source, file)
    history = _history(_EXAMPLE if source is None else source)
    response = integrate(material, history, steps, scheme)
    tensors = {
        "stress": response.stress,
        "strain": response.strain,
        "plastic_strain": response.plastic_strain,
        **{f"backstress{i + 1}": a for i, a in enumerate(response.backstresses.swapaxes(0, 1))},
    }
    position = np.arange(len(response.stress)) / steps
    columns = {"position": position, "von_mises": von_mises(response.stress)}
    for kind, tensor in tensors.items():
        # Normal components always strain; a shear component does only if it is loaded.
        for index, name in enumerate(COMPONENTS):
            if index < 3 or any(channel.endswith(name) for channel in history):
                columns[f"{kind}_{name}"] = tensor[:, index]

    plot = plasticity_chart(
        f"Response of {material.rule}",
        ("strain (%)", "stress (MPa)"),
        ("position in the history (rows)", "plastic strain (%)"),
    )
    for name in dict.fromkeys(channel.split("_")[1] for channel in history):
        plot.add(name, 100 * columns[f"strain_{name}"], columns[f"stress_{name}"])
        plot.add(name, position, 100 * columns[f"plastic_strain_{name}"], panel=1)
    peak = float(columns["von_mises"].max())
    plastic = 100 * equivalent_strain(response.plastic_strain)
    text = "With no history given, this is axial strain cycled between 0 and 0.6 %. "
    text = (text if source is None else "") + (
        f"The von Mises stress peaks at {peak:.4g} MPa, and the equivalent plastic strain ends at "
        f"{plastic[-1]:.4g} %. In the table, stresses are in MPa and strains are tensor components."
    )
    if scheme == "backward_euler" and material.rule != "mroz":
        text += " Backward Euler overstates ratcheting unless its steps are very small."
    return of.Findings(
        text + large_strain_warning(plastic.max()),
        values={"peak_stress": peak, "final_plastic_strain": float(plastic[-1])},
        tables={"response": pd.DataFrame(columns)},
        figures={"response_plot": plot.figure},
    )


def _history(source: Any) -> dict[str, np.ndarray]:
    table = user_tables.as_table("history", source, _COLUMNS)
    if not table:
        raise of.InputError(f"history has none of the columns {', '.join(_COLUMNS)}")
    history = {
        _SHORT_NAMES.get(key, key): user_tables.column("history", table, key) for key in table
    }
    if len(history) < len(table):
        raise of.InputError("history: stress and strain are short for stress_xx and strain_xx")
    return history
