"""Round beams in bending, and what the vibration problems that are built on them share."""
