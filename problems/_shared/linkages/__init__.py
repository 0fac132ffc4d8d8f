"""What the linkage papers share: plane kinematics, batching and drawing.

A point or vector of the plane is a complex number, and angles are in radians, counter-clockwise
from +x. Everything broadcasts: designs run down the first axis, crank positions along the last.
"""
