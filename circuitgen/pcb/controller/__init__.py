"""Writes `controller.py`, with which a Raspberry Pi Pico runs a programmable board.

mypy does not see the template, since it is MicroPython; a test runs ruff on the filled-in file. The other
tests run it on the simulated board of `benchmarks/layout/simulated_pico/`, which offers only the calls of
`machine` and `time` that it uses. Add a new call to `stand_ins.py` and `pico.py` there.
`scripts/install-micropython` installs the interpreter.

The controller trims by moving the Pico's system clock, and dividing that by a whole number. It comes within
0.15% of any frequency near the default, and within 0.5% of any other.
"""

import math
import textwrap

import jinja2

from circuitgen.board.crossbar.program import MODE_PORTS, controls, program_bytes
from circuitgen.board.pico import CONTROL_GPIOS, answer_gpios
from circuitgen.board.programming import scaled_weights, with_program
from circuitgen.bundle.kicad.layout_names import CONTROLLER_FILE
from circuitgen.design.design import Design, board_of
from circuitgen.design.weights import quantise
from circuitgen.presets import hardware_of, preset_of
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity
from circuitgen.synthesis.schedule import run_time

_SYSTEM_CLOCKS = (60e6, 133e6)
"""The range of the Pico's own clock, in Hz. USB needs well over 48 MHz, and the RP2040 is rated for 133."""
_DIVIDERS = (2, 65_000)
"""The range of the whole numbers by which a PWM counter divides that."""
_TRIM_RANGE = 0.1
_TRIM_STEP = 0.025
"""The largest step of the trim's first sweep. With the default Q, the drive dips over about three."""
_STEP_PER_TUNING = 2.5
"""That step, as a multiple of the datasheet's signal tuning. A higher Q makes the dip narrower."""
_RESET_MARGIN = 1.5
"""On the datasheet's reset time, since a built board's slowest loop is slower than the nominal one."""
_GROWTH_SPIN_TIMES = 50
"""What the signals need to grow and settle, on top of the time in which a loop crosses its range."""
_DIGITS_PER_LINE = 72


def controller_files(design: Design) -> dict[str, str]:
    """Return the text of `controller.py`, by that name. Raise InputError if a Pico cannot make the clock."""
    board = board_of(design)
    spins = len(board.padding)
    bits = board.switched_bits
    own = hardware_of(design).figures()
    figures = {figure.name: figure.value for figure in (*own.operation, *own.tuning)}
    step = min(_TRIM_STEP, float(f"{_STEP_PER_TUNING * figures['signal tuning']:.2g}"))
    steps = math.ceil(_TRIM_RANGE / step)
    _check_clock(figures["logic clock"], reach=(steps + 0.5) * step)
    # The settings may shorten a testbench, but a board still needs its whole run.
    spin_times = preset_of(design.settings).run_spin_times(design)
    run = max(run_time(design, spin_times), spin_times * design.spin_time)
    wires = controls(spins, bits)

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = environment.get_template(f"{CONTROLLER_FILE}.j2").render(
        spins=spins,
        bits=bits,
        program_bytes=len(wires) // 8,
        first_mode_bit=wires.index(f"{MODE_PORTS[-1]}1"),
        clock=f"{round(figures['logic clock']):_}",
        trim_step=step,
        trim_steps=steps,
        reset=_microseconds(_RESET_MARGIN * figures["reset time"]),
        run=_microseconds(run),
        settle=_microseconds(figures["reset time"] + _GROWTH_SPIN_TIMES * design.spin_time),
        checks=[_check_program(design, pins) for pins in _check_patterns(spins)],
        gpios=CONTROL_GPIOS,
        out_gpios=tuple(answer_gpios(spins).values()),
        slowest_khz=f"{round(_SYSTEM_CLOCKS[0] / 1e3):_}",
        fastest_khz=f"{round(_SYSTEM_CLOCKS[1] / 1e3):_}",
    )
    return {CONTROLLER_FILE: text}


def _microseconds(seconds: float) -> int:
    return math.ceil(1e6 * seconds)


def _check_clock(clock: float, reach: float) -> None:
    """Raise unless a Pico can move this clock by the fraction `reach` to either side."""
    lowest = _SYSTEM_CLOCKS[1] / _DIVIDERS[1] / (1 - reach)
    highest = _SYSTEM_CLOCKS[1] / _DIVIDERS[0] / (1 + reach)
    if not lowest <= clock <= highest:
        raise InputError(
            f"This board needs a clock of {format_quantity(clock, 'Hz')}, four times its carrier. "
            f"With room to trim it, a Pico makes {format_quantity(lowest, 'Hz')} to "
            f"{format_quantity(highest, 'Hz')}. Change the setting `frequency`."
        )


def _check_patterns(spins: int) -> list[str]:
    """Return states of the pins in which each pin is both low and high, and any two pins differ."""
    places = range((spins - 1).bit_length())
    patterns = ["".join(str(spin >> place & 1) for spin in range(spins)) for place in places]
    inverse = "".join("1" if pin == "0" else "0" for pin in patterns[0])
    return [*patterns, inverse]


def _check_program(design: Design, pins: str) -> tuple[list[str], str]:
    """Return the program whose fields alone give these pins, as lines of hexadecimal, and the pins."""
    fields = [-1 if pin == "1" else 1 for pin in pins]
    problem = Problem.from_terms("ising", len(pins), [], [], fields)
    # Weights are scaled for a design that has all of the board's spins.
    whole = with_program(design, problem, quantise(problem, board_of(design).switched_bits), gain=0)
    program = program_bytes(with_program(whole, problem, *scaled_weights(whole, problem)))
    return textwrap.wrap(program.hex(), _DIGITS_PER_LINE), pins
