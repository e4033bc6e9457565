"""A laid-out board's parasitics: in its netlist, in its model, and against their budgets."""
