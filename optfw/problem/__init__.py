"""What a design study declares: variables, constraints, formulas, units and the space."""
