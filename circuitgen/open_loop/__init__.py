"""The circuit of the paper's kind of machine, whose pumps have a fixed drive.

A spin's blocks are in `oscillator.py`. Their parts have no tolerance, stock or revision. The model takes its
tanks from `Design.signal` and `Design.pump`, so a new loss or capacitance must count in `physics/tanks.py`.
"""
