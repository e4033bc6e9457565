"""Runs other people's simulators. Each has the name of its dialect, and the same few functions."""

from types import ModuleType

from spice_runner.simulators import ngspice, vacask

SIMULATORS: dict[str, ModuleType] = {"ngspice": ngspice, "vacask": vacask}
"""Each has `executable`, `version`, `refuse_commands` and `transient`."""
