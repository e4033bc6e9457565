"""The programmable board's layout, and what follows from its copper. Only `netlist --pcb` loads this."""
