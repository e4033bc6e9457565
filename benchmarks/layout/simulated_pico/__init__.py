"""Runs `controller.py` in MicroPython, with the Pico's pins wired to a simulated programmable board.

`stand_ins` runs in MicroPython and passes each call of `machine` and `time` to `pico`. That drives the
nets of the socket in `logic`, whose latched bits, clock and start decide what `analog` simulates.
"""
