"""SPICE's text, numbers and device parameters, which the design and the simulator share."""
