"""The files that a builder gets beside the netlist."""
