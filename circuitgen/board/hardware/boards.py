"""A board's answers to what is asked of any hardware."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from circuitgen.board.crossbar.network import register_blocks, weight_block
from circuitgen.board.crossbar.program import program_bytes
from circuitgen.board.figures import board_figures
from circuitgen.board.hardware.bench import board_bench
from circuitgen.board.hardware.crossbar import crosspoint, crosspoint_placements, program_parameters
from circuitgen.board.hardware.netlist import board_oscillators
from circuitgen.board.ordering.selection import PartSelector
from circuitgen.board.ordering.sheets import programmable_assembly, soldered_assembly
from circuitgen.board.ordering.soldered import padding_blocks, without_padding
from circuitgen.board.parasitics.budgets import BUDGETS_FILE, budgets, budgets_csv
from circuitgen.board.parasitics.netlist import with_parasitics
from circuitgen.board.programming import on_layout, with_program
from circuitgen.board.wiring import LATEST_REVISION, BoardParts
from circuitgen.circuit.block import Block
from circuitgen.circuit.elements import GROUND, Circuit
from circuitgen.design.design import Design, crossbar_of
from circuitgen.design.figure import Figure
from circuitgen.design.parasitics import Budget
from circuitgen.design.weights import Weights
from circuitgen.hardware.assembly import Assembly
from circuitgen.hardware.couplers import couplers, example_block
from circuitgen.hardware.interface import Picture, Probe
from circuitgen.hardware.machine import carrier_parameters, with_soldered_couplers
from circuitgen.hardware.nodes import loop_nodes, readout_node, tank_nodes
from circuitgen.hardware.parts_list import Line, netlist_lines, ordered_lines
from circuitgen.physics.tanks import loop_peak_swings
from circuitgen.pumped.hardware import PumpedHardware
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

PROGRAM_FILE = "program.bin"


class BoardHardware(PumpedHardware):
    peak_note = "estimated, at its highest"

    @cached_property
    def parts(self) -> BoardParts:
        return BoardParts.of(self.design)

    def peak_swings(self) -> tuple[float, float]:
        return loop_peak_swings(self.design)

    def testbench(self, seed: int, run: int) -> Circuit:
        return board_bench(self.design, seed, run)

    def probes(self, spin: int) -> dict[str, Probe]:
        t, b, p, q = tank_nodes(spin)
        return {
            "signal": (t, b),
            "pump": (p, q),
            "loop": loop_nodes(spin),
            "pin": (readout_node(spin), GROUND),
            "level": (t, GROUND),
        }

    def stored_nodes(self, spin: int) -> dict[str, Probe | str]:
        probes = self.probes(spin)
        pairs = {name: probes[name] for name in ("signal", "pump", "loop")}
        return {**pairs, "readout": readout_node(spin)}

    @property
    def format_version(self) -> int:
        # Boards came with version 2, and each later revision of their circuit with one more.
        return self.parts.board.revision + 1

    def own_figures(self) -> list[Figure]:
        return board_figures(self.design)

    @abstractmethod
    def assembly(self) -> Assembly: ...

    def parts_list(self) -> list[Line]:
        """Return the lines at the printed values, whatever the draw and the temperature."""
        design = self.design
        printed = replace(
            design,
            board=replace(self.parts.board, factors={}),
            coupling_scale=np.ones(len(design.coupling_scale)),
            field_scale=np.ones(design.n),
        )
        simulated = netlist_lines(replace(self, design=printed).circuit())
        return ordered_lines(self.assembly()) + [line for line in simulated if not line.bought]

    def _picture(self, oscillator: tuple[Block, ...], examples: list[Block], what: str) -> Picture:
        """Return the picture of one spin, the shared parts and `examples`, which `what` names."""
        variant = self.parts.variant
        # Blocks of test points and of bare connectors would only crowd it.
        blocks = [one for one in (*oscillator, *self.parts.shared) if any(one.simulated())]
        blocks += examples
        packages = PartSelector(self.design).packed(blocks)
        carrier = format_quantity(self.design.f0, "Hz")
        renamed = [
            f"A spin's {port} is the board's {net}."
            for port, net in variant.shared_nets.items()
            if port != net
        ]
        return Picture(
            title=f"One spin, the parts that all share, {what}. The carrier is {carrier}.",
            notes=[" ".join(renamed)] if renamed else [],
            blocks=blocks,
            ports=variant.ports,
            captions={part: item.written for parts, item in packages for part in parts},
        )


class SolderedBoard(BoardHardware):
    def circuit(self) -> Circuit:
        oscillators = board_oscillators(self.design)
        return with_soldered_couplers(self.design, oscillators, self.parts.board.factors)

    def assembly(self) -> Assembly:
        return soldered_assembly(self.design)

    def picture(self) -> Picture:
        examples = padding_blocks(self.parts)[:1]
        largest = max(couplers(self.design), key=lambda one: abs(one.level), default=None)
        if largest:
            examples.append(example_block(self.design, largest))
        oscillator = without_padding(self.parts.oscillator)
        return self._picture(oscillator, examples, "and the largest coupler")


class ProgrammableBoard(BoardHardware):
    def circuit(self) -> Circuit:
        design = self.design
        board = self.parts.board
        oscillators = board_oscillators(design)
        machine = Circuit(
            header=[
                f"Parametron machine of {len(board.padding)} spins, preset {design.settings.preset}",
                "All values are physical, in SI units. The testbench sets the switches: it has a "
                "parameter of 0 or 1 for each control wire.",
                *oscillators.header,
            ],
            parameters=carrier_parameters(design) + oscillators.parameters,
            models=oscillators.models,
            subcircuits=[*oscillators.subcircuits, crosspoint(board)],
            elements=oscillators.elements + crosspoint_placements(board),
        )
        return with_parasitics(machine, self.parts)

    def testbench(self, seed: int, run: int) -> Circuit:
        bench = super().testbench(seed, run)
        return replace(bench, parameters=bench.parameters + program_parameters(self.design))

    def assembly(self) -> Assembly:
        return programmable_assembly(self.design)

    def picture(self) -> Picture:
        spins = self.parts.variant.spins
        bits = self.parts.variant.switched_bits
        registers = register_blocks(spins, bits, self.parts.variant.revision)
        examples = [weight_block(0, 1, bits), *registers[:2]]
        return self._picture(self.parts.oscillator, examples, "one weight and one register")

    def extra_files(self) -> dict[str, bytes]:
        files = {PROGRAM_FILE: program_bytes(self.design)}
        if self.is_laid_out:
            files[BUDGETS_FILE] = budgets_csv(self.design).encode()
        return files

    @property
    def is_laid_out(self) -> bool:
        return self.parts.board.parasitics is not None

    def on_layout(self, laid_out: Design) -> Design:
        return on_layout(self.design, laid_out)

    def check_can_lay_out(self) -> None:
        if self.parts.board.revision < LATEST_REVISION:
            raise InputError(
                "This board was designed by an earlier release, whose pump clock would oscillate on "
                "real tracks. Design it again from its problem, to get a layout."
            )

    def budgets(self) -> list[Budget]:
        return budgets(self.design)

    def with_weights(self, weights: Weights) -> Design:
        return with_program(
            self.design, self.design.problem, weights, crossbar_of(self.design).gain
        )
