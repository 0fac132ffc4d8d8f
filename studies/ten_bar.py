"""The ten-bar truss by the stiffness method, in inches, kips and pounds."""

import numpy as np

NODES = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])  # the last two are held
BARS = np.array([[4, 2], [2, 0], [5, 3], [3, 1], [3, 2], [1, 0], [4, 3], [5, 2], [2, 1], [3, 0]])


def truss(area):
    span = NODES[BARS[:, 1]] - NODES[BARS[:, 0]]
    length = np.hypot(*span.T)
    ends = np.eye(6)[BARS[:, 1], :4] - np.eye(6)[BARS[:, 0], :4]
    strain = (ends[:, :, None] * span[:, None]).reshape(10, 8) / length[:, None] ** 2
    stiffness = strain.T * (1e4 * area * length) @ strain
    sway = np.linalg.solve(stiffness, [0, 0, 0, -100, 0, 0, 0, -100])
    return {"weight": 0.1 * area @ length, "stress": 1e4 * strain @ sway, "sway": sway}
