"""From a problem to a design to a netlist."""
