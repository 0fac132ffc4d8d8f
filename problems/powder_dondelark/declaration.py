"""The problem: fine powder against a high melting rate."""

from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems.fitted import require_positive, tables
from optfw_problems.powder_dondelark.curves import angle_curves
from optfw_problems.powder_dondelark.printed import PAPER
from optfw_problems.powder_dondelark.sieve import sieve

PARAMETERS: dict[str, Any] = {
    "density": 7850.0,
    "melt_enthalpy": 1.3,
    "max_current": 280.0,
    "min_voltage": 25.0,
    "max_voltage": 35.0,
    "trials_file": "",
}
# Mass and energy balance. 0.6 turns cm/min into m/h, and 3.6 turns kWh into MJ.
BALANCE = {
    "melt_rate": "density * pi / 4 * (wire_diameter / 1000)**2 * wire_feed * 0.6",
    "arc_power": "voltage * current / 1000",
    "specific_energy": "arc_power / melt_rate",
    "melting_efficiency": "melt_enthalpy / (3.6 * specific_energy)",
}


def problem(**changed: Any) -> of.Problem:
    """Fit the paper's nine trials, and with them any rows in `trials_file`."""
    parameters = PARAMETERS | changed
    require_positive(parameters, "density", "melt_enthalpy")
    return of.table_problem(
        tables(Path(__file__).with_name("trials.csv"), parameters["trials_file"]),
        name="powder-dondelark",
        description="Wire diameter and angle for steel powder by arc, rotating disc and air jet",
        factors=["wire_diameter", "wire_angle"],
        # Between 2.5 and 3 mm the fit has a hump that no measurement supports.
        stepped=["wire_diameter"],
        derived={"u": "(wire_diameter - 2.5) / 0.5", "w": "(wire_angle - 52.5) / 7.5"},
        fit=["1", "u", "w", "u**2", "w**2"],
        parameters=parameters,
        outputs=BALANCE,
        minimize="d50",
        maximize="melt_rate",
        constraints={
            "current": "current <= max_current",
            "voltage": "min_voltage <= voltage <= max_voltage",
        },
        units={
            "melt_rate": "kg/h",
            "arc_power": "kW",
            "specific_energy": "kWh/kg",
            "density": "kg/m³",
            "melt_enthalpy": "MJ/kg",
            "max_current": "A",
            "min_voltage": "V",
            "max_voltage": "V",
        },
        baselines={"paper": {"wire_diameter": 2.0, "wire_angle": 52.0}},
        analyses={"angle-curves": angle_curves, "sieve": sieve},
        illustrations=["angle-curves"],
        notes=[
            "The paper measured a d50 of 111 µm at 2 mm and 52°, which a fit to its nine trials "
            "smooths to 125 µm. A gain of less than the fit's error is no improvement on the paper."
        ],
        paper=PAPER,
    )
