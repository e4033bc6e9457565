"""Programs a problem onto a programmable board: chooses the board's size, and scales the weights."""

from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

import numpy as np

from circuitgen.board.assembly import as_built
from circuitgen.board.crossbar.program import GAINS, programmed_levels
from circuitgen.board.model.transfer import transfer_admittances
from circuitgen.board.sizing.switching import MAX_INPUT, blank_board
from circuitgen.design.board import Crossbar, Loop
from circuitgen.design.design import Design, Tank, board_of, crossbar_of, loop_of, symmetric_matrix
from circuitgen.design.scales import Scales
from circuitgen.design.settings import MAX_SWITCHED_SPINS, Settings, chosen
from circuitgen.design.weights import Weights, quantise
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError

SIZES = (4, 8, MAX_SWITCHED_SPINS)
DEFAULT_BITS = 3
MAX_BITS = 6
_MAX_TYPICAL_INPUT = 1.6
"""The limit on a problem's typical input, as a multiple of the input that the board is sized for."""
_MAX_MODE_GAIN = 0.6
"""The limit on the gain of the couplers' strongest mode, as a fraction of a tank's loss.

At 1 that mode would oscillate without a pump. Well before that, it overshoots until the rows clip.
"""

T = TypeVar("T", Design, Tank, Loop)


def programmed_board(problem: Problem, settings: Settings, *_: object) -> Design:
    """Return the nominal board that the settings name, with this problem on it."""
    if settings.thermal_noise:
        raise InputError(
            "The thermal noise of a crossbar is not modelled. Remove `thermal_noise`, or use --anneal."
        )
    bits = chosen(settings.bits, DEFAULT_BITS)
    blank = blank_board(settings, _size(problem, settings, bits), bits)
    return with_program(blank, problem, *scaled_weights(blank, problem))


def as_built_and_programmed(design: Design) -> Design:
    """Return the design's draw. The board is drawn and trimmed unprogrammed, whatever the problem."""
    spins = len(board_of(design).padding)
    empty = Problem.from_terms("ising", spins)
    blank = replace(
        _with_spins(design, spins), problem=empty, weights=quantise(empty), crossbar=None
    )
    return with_program(as_built(blank), design.problem, design.weights, crossbar_of(design).gain)


def on_layout(nominal: Design, laid_out: Design) -> Design:
    """Return the nominal design with the parasitics of a laid-out one, which must have the same parts."""
    own = board_of(nominal)
    other = board_of(laid_out)
    # A board that is run on other supplies is still the same board.
    same_values = own.values == other.values | {"vsupply": own.values["vsupply"]}
    if not same_values or len(own.padding) != len(other.padding):
        raise InputError(
            "These settings need other parts than the laid-out board has. Keep its settings, but for "
            "those of its draw, temperature and run; or lay out a new board with `netlist --pcb`."
        )
    return replace(nominal, board=replace(own, parasitics=other.parasitics))


def with_program(design: Design, problem: Problem, weights: Weights, gain: int) -> Design:
    """Return the design with these weights shifted in. The problem takes its first spins."""
    design = replace(
        _with_spins(design, problem.n),
        problem=problem,
        weights=weights,
        coupling_scale=np.ones(len(problem.pairs)),
    )
    board = board_of(design)
    levels = programmed_levels(design)
    admittances = transfer_admittances(board, levels, gain, design.omega, design.temperature)
    admittances = admittances[: problem.n, : problem.n]
    return replace(design, crossbar=Crossbar(gain, admittances.real, admittances.imag))


def _size(problem: Problem, settings: Settings, bits: int) -> int:
    if problem.n > MAX_SWITCHED_SPINS:
        raise InputError(
            f"This problem needs {problem.n} spins, and the largest programmable board has "
            f"{MAX_SWITCHED_SPINS}. Use --preset board, which solders it in."
        )
    if bits > MAX_BITS:
        raise InputError(
            f"A programmable board holds up to {MAX_BITS} bits, since 1% resistors tell no finer steps "
            "apart. Lower --bits."
        )
    if settings.spins and problem.n > settings.spins:
        raise InputError(
            f"This problem needs {problem.n} spins, and the board has {settings.spins}. "
            f"Use --set spins={problem.n} or more."
        )
    return chosen(settings.spins, min(size for size in SIZES if size >= problem.n))


def unit_conductance(blank: Design, gain: int) -> float:
    """Return the conductance of a weight of 1 at this gain setting, in siemens."""
    board = board_of(blank)
    fields = np.eye(blank.n, dtype=np.int64)
    return float(
        transfer_admittances(board, fields, gain, blank.omega, blank.temperature)[0, 0].real
    )


def scaled_weights(blank: Design, problem: Problem) -> tuple[Weights, int]:
    """Return the problem's weights as the registers hold them, and the columns' gain.

    Only whole multiples of the weights are tried, since they stay exact. The multiple and gain are the
    strongest that keep within three limits: on a typical spin's input, the largest input, and any mode.
    """
    bits = board_of(blank).switched_bits
    weights = quantise(problem, bits)
    max_unit = _max_unit_conductance(blank, problem, weights)
    largest_weight = int(np.abs(np.concatenate([weights.couplings, weights.fields])).max())
    max_multiple = (2**bits - 1) // max(largest_weight, 1)
    units = [unit_conductance(blank, gain) for gain in range(GAINS)]
    # If even the weakest choice passes a limit, it stands, and the design rules warn.
    best_multiple = 1
    best_gain = 0
    strongest = 0.0
    for multiple, gain in product(range(1, max_multiple + 1), range(GAINS)):
        unit = multiple * units[gain]
        if strongest < unit <= max_unit:
            best_multiple = multiple
            best_gain = gain
            strongest = unit
    scaled = replace(
        weights,
        couplings=best_multiple * weights.couplings,
        fields=best_multiple * weights.fields,
        unit=weights.unit / best_multiple,
        bits=bits,
    )
    return scaled, best_gain


def _max_unit_conductance(blank: Design, problem: Problem, weights: Weights) -> float:
    """Return the largest conductance that a weight of 1 may have, in siemens."""
    scales = Scales.of(problem.pairs, weights)
    sized_input = 2 * blank.signal_capacitance / blank.spin_time
    loss = float(blank.signal.conductance.mean())
    matrix = symmetric_matrix(problem.pairs, weights.couplings.astype(float), problem.n).toarray()
    # The reference counts as one more spin, whose couplers are the fields.
    matrix = np.block([[matrix, weights.fields[:, None]], [weights.fields, 0]])
    strongest_mode = float(np.linalg.eigvalsh(matrix)[-1])
    return min(
        _MAX_TYPICAL_INPUT * sized_input / scales.typical_input,
        MAX_INPUT * loss / max(float(scales.degree.max()), 1),
        _MAX_MODE_GAIN * loss / max(strongest_mode, 1),
    )


def _with_spins(design: Design, spins: int) -> Design:
    """Return the design with its per-spin arrays cut, or repeated, to the length `spins`."""

    def resized(record: T, *excluded: str) -> T:
        arrays: dict[str, Any] = {
            name: np.resize(value, spins)
            for name, value in vars(record).items()
            if isinstance(value, np.ndarray) and name not in excluded
        }
        return replace(record, **arrays)

    return replace(
        resized(design, "ladder", "coupling_scale"),
        signal=resized(design.signal),
        pump=resized(design.pump),
        loop=resized(loop_of(design)),
    )
