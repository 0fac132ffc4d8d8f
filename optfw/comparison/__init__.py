"""Drivers compared over problems and seeds, at equal budgets."""
