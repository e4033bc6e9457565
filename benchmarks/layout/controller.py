"""`controller.py` in MicroPython, on drawn and untrimmed programmable boards that fastspice simulates.

Each board's tanks are detuned on top of its draw, alternately up and down. The controller trims it, checks
it and solves problems. As the control, it then solves them again at the printed clock.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np

import parametron
from benchmarks.boards.programmable import is_solved, problem_of
from benchmarks.common import header, parser, row
from benchmarks.layout.simulated_pico.analog import Analog
from benchmarks.layout.simulated_pico.logic import Logic
from benchmarks.layout.simulated_pico.pico import MICROPYTHON, Pico
from circuitgen.board.crossbar.program import program_bytes
from circuitgen.bundle.contents import write_files
from circuitgen.pcb.controller import controller_files

SPINS = 8
UNTRIMMED = """
import controller
controller.set_clock(controller.CLOCK_HZ)
for name in {names}:
    print(controller.solve(controller.read_program(name)))
"""


def solved(designs: list[parametron.Design], answers: list[str]) -> int:
    """Return how many of these strings of pins are ground states."""
    states = (np.array([2 * int(pin) - 1 for pin in pins]) for pins in answers)
    return sum(is_solved(one, state[: one.n]) for one, state in zip(designs, states, strict=False))


def try_board(draw: int, detuning: float, problems: int, folder: Path) -> None:
    nominal = {"preset": "programmable", "spins": SPINS}
    numbers = range(draw * problems, (draw + 1) * problems)
    designs = [parametron.design(problem_of(number), **nominal) for number in numbers]
    programs = {f"{k}.bin": program_bytes(design) for k, design in enumerate(designs)}
    write_files(folder, controller_files(designs[0]) | programs)

    built = nominal | {"tolerances": True, "draw": draw, "noise_start": 0, "noise_end": 0}
    built |= {"signal_detuning": detuning, "pump_detuning": detuning}
    board = parametron.design(problem_of(0), trim=False, **built)
    models_trim = parametron.design(problem_of(0), trim=True, **built).board.trim
    analog = Analog(board)

    logic = Logic(board, analog)
    printed = Pico(logic, seed=draw).run(
        folder, f"import controller; controller.main(*{[*programs]})"
    )
    print(*printed, sep="\n", file=sys.stderr)
    trim = logic.clock / (4 * board.f0) - 1
    answers = ["".join(re.findall(r"=(\d)", line)) for line in printed if ".bin:" in line]
    stop = printed[-1] if printed[-1].startswith("Stopped") else ""
    untrimmed = Pico(Logic(board, analog), seed=draw).run(
        folder, UNTRIMMED.format(names=[*programs])
    )
    shares = (f"{share:+.2%}" for share in (detuning, trim, models_trim))
    row([draw, *shares, problems, solved(designs, answers), solved(designs, untrimmed), stop])


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("boards", type=int, help="how many draws")
    arguments.add_argument("problems", type=int, help="how many problems on each")
    arguments.add_argument(
        "--detuning", type=float, default=0.06, help="of the tanks, as a fraction"
    )
    options = arguments.parse_args()
    if not MICROPYTHON:
        arguments.error("micropython is not on the path. Run scripts/install-micropython.")
    header("Draw", "Detuned", "Trim", "The model's", "Problems", "Solved", "Untrimmed", "Stop")
    for draw in range(options.boards):
        with tempfile.TemporaryDirectory() as name:
            try_board(draw, options.detuning * (-1) ** draw, options.problems, Path(name))
