"""The two families of circuit, boards and open-loop machines, and the functions that build their netlists."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from circuitgen.circuit.elements import Circuit, Value
from circuitgen.design.design import Design
from circuitgen.netlist.board import board_oscillators
from circuitgen.netlist.board_bench import board_bench
from circuitgen.netlist.open_loop_bench import open_loop_bench, open_loop_start
from circuitgen.netlist.oscillator import open_loop_oscillators
from circuitgen.support.arrays import Floats


@dataclass(frozen=True)
class Family:
    oscillators: Callable[[Design], Circuit]
    """Returns the machine without its couplers."""
    factors: Mapping[str, Floats]
    """The draw's factor on each part's value, by the part's name."""
    bench: Callable[[Design, int, int], Circuit]
    """Returns the testbench's own elements, for a seed and a run."""
    start: Callable[[Design, int, int], tuple[dict[str, Value], float | None]]
    """Returns the initial voltages and ngspice's `reltol`, for a seed and a run."""


def family_of(design: Design) -> Family:
    if design.board:
        return Family(board_oscillators, design.board.factors, board_bench, lambda *_: ({}, None))
    return Family(open_loop_oscillators, {}, open_loop_bench, open_loop_start)
