"""Each response as a straight line in the logarithm of the feed per revolution."""

from pathlib import Path

WELDS = Path(__file__).with_name("welds.csv")
FACTORS = ["rotation_speed", "travel_speed"]
TERMS = ["1", "log(feed_per_rev)"]
FORMULAS = {
    "feed_per_rev": "travel_speed / rotation_speed",
    "weld_time": "60 * weld_length / travel_speed",
    "fracture_clearance": "fracture_distance - shoulder_diameter / 2",
}
