"""The unwelded plate, which is a reference and not a choice."""

ELONGATION = 16.0  # %
IMPACT_ENERGY = 90 / 0.94  # J; the paper puts the friction stir weld's 90 J 6 % below it
HARDNESS = 50.0  # HB
