"""The control: runs of the untouched netlist, which show what the model misses."""
