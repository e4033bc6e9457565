"""The parts of a machine: their laws, their catalogues, and the elements that they are made of.

A new diode's or transistor's card and source go in `diodes.toml` or `transistors.toml`, with `footprint` and
`pads` for a board. A new mixer or nonlinear resistor is a class in `mixers.py` or `limiters.py`, with its
physics and its block. Validate it in ngspice.
"""
