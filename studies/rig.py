"""A simulated test rig for a cooling fan. Each reading has random scatter, as a real one has."""

import numpy as np


def measure(speed, pitch):
    scatter = np.random.default_rng()
    turns = speed / 2000
    flow = 400 * turns * np.sin(np.radians(2.2 * pitch))
    power = 60 * turns**3 * (0.4 + (pitch / 30) ** 2)
    sound = 52 + 50 * np.log10(turns) + 0.2 * pitch
    return {
        "flow": flow + scatter.normal(0, 8),
        "power": power + scatter.normal(0, 2),
        "sound": sound + scatter.normal(0, 0.5),
    }
