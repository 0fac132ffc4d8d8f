"""From a front to one design: picking it, and comparing it with baselines."""
