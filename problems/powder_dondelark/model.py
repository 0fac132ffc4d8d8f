"""A quadratic response surface without interaction, and the balance of the arc."""

from pathlib import Path

TRIALS = Path(__file__).with_name("trials.csv")
CODED_FACTORS = {"u": "(wire_diameter - 2.5) / 0.5", "w": "(wire_angle - 52.5) / 7.5"}
TERMS = ["1", "u", "w", "u**2", "w**2"]
# Mass and energy balance. 0.6 turns cm/min into m/h, and 3.6 turns kWh into MJ.
BALANCE = {
    "melt_rate": "density * pi / 4 * (wire_diameter / 1000)**2 * wire_feed * 0.6",
    "arc_power": "voltage * current / 1000",
    "specific_energy": "arc_power / melt_rate",
    "melting_efficiency": "melt_enthalpy / (3.6 * specific_energy)",
}
