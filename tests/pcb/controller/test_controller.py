"""`controller.py` in MicroPython, with its pins wired to a simulated board."""

import re
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from support import ROOT, SMALL, edit

import parametron
from benchmarks.layout.simulated_pico.analog import Analog
from benchmarks.layout.simulated_pico.logic import BenchError, Logic
from benchmarks.layout.simulated_pico.pico import MICROPYTHON, PIN_OF_GPIO, Pico
from circuitgen.board.crossbar.program import control_states, program_bytes
from circuitgen.board.pico import CONTROL_GPIOS, answer_gpios, socket_nets
from circuitgen.bundle.contents import write_files
from circuitgen.bundle.datasheet import datasheet
from circuitgen.pcb.controller import controller_files
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError

needs_micropython = pytest.mark.skipif(
    not MICROPYTHON, reason="no micropython: run scripts/install-micropython"
)

# Fast loops and long time steps keep the simulations short. benchmarks/layout/controller.py has the defaults.
QUICK = {"preset": "programmable", "spins": 4, "loop_speed": 0.02, "steps_per_cycle": 24}
DETUNING = 0.09
# The cut has no field, to which even a silent tank would answer. The QUBO leaves a spin spare.
PROBLEMS = {
    "program.bin": Problem.from_terms("maxcut", 4, [(0, 1), (1, 2), (2, 3), (0, 2)], [3, 1, 2, 3]),
    "other.bin": Problem.from_terms("qubo", 3, [(0, 1), (1, 2), (0, 2)], [4, -4, 2], [-2, -1, 1]),
}
BOTH = f"import controller; controller.main(*{[*PROBLEMS]})"
LOAD = "import controller; controller.load(controller.read_program('program.bin'))"


def text_of(problem=SMALL, **settings):
    design = parametron.design(problem, **{"preset": "programmable"} | settings)
    return controller_files(design)["controller.py"]


def is_best(line, name):
    """Whether this line of the controller's gives that problem's optimum, and no other pins."""
    problem = PROBLEMS[name]
    pins = re.fullmatch(f"{name}:" + "".join(f" out{k + 1}=([01])" for k in range(problem.n)), line)
    state = np.array([2 * int(pin) - 1 for pin in pins.groups()])
    return problem.objective(state) == problem.optimum()


@pytest.fixture(scope="module")
def files():
    """They come from the nominal design, which knows nothing of the board's errors."""
    designs = {name: parametron.design(problem, **QUICK) for name, problem in PROBLEMS.items()}
    programs = {name: program_bytes(design) for name, design in designs.items()}
    return controller_files(designs["program.bin"]) | programs


@pytest.fixture
def folder(files, tmp_path):
    write_files(tmp_path, files)
    return tmp_path


def built(trim):
    detuned = {"signal_detuning": DETUNING, "pump_detuning": DETUNING}
    quiet = {"noise_start": 0, "noise_end": 0}
    return parametron.design(SMALL, tolerances=True, draw=2, trim=trim, **QUICK | detuned | quiet)


class Hurried(Analog):
    """Shows each node as it is after a part of the controller's wait, which must leave that margin."""

    def volts(self, node, seconds, clock, switches):
        part = 0.4 if node == "trim" else 0.15
        return super().volts(node, part * seconds, clock, switches)


@pytest.fixture(scope="module")
def board():
    design = built(trim=False)
    return design, Hurried(design)


@pytest.fixture
def logic(board):
    return Logic(*board)


class Formula:
    """In place of the circuit: the volts on `trim` as a function of the clock's offset."""

    def __init__(self, board, volts):
        design, analog = board
        self.nodes = analog.nodes
        self.reset_time = analog.reset_time
        self.volts = lambda node, seconds, clock, switches: volts(clock / (4 * design.f0) - 1)


def dip(at):
    """As deep and as wide as a board's."""
    return lambda offset: min(0.9 + 110 * (offset - at) ** 2, 1.1)


@needs_micropython
class TestOnTheCircuit:
    def test_it_trims_a_detuned_board_and_solves_two_problems(self, board, logic, folder):
        printed = Pico(logic).run(folder, BOTH)
        assert is_best(printed[-2], "program.bin") and is_best(printed[-1], "other.bin")
        trim = logic.clock / (4 * board[0].f0) - 1
        assert trim == pytest.approx(built(trim=True).board.trim, abs=0.005)
        assert trim > DETUNING / 2
        assert f"Clock: {logic.clock / 1e6:.4f} MHz, trimmed by {trim:+.2%}" in printed

    def test_as_a_script_it_solves_program_bin(self, logic, folder):
        assert is_best(Pico(logic).run(folder)[-1], "program.bin")

    def test_the_untrimmed_board_misses(self, logic, folder):
        edit(folder / "controller.py", "  trim()\n        check()", "  set_clock(CLOCK_HZ)")
        (line,) = Pico(logic).run(folder)
        assert not is_best(line, "program.bin")

    @pytest.mark.parametrize("spins", [(1, 2), (2, 4)])
    def test_swapped_answer_pins_are_named(self, logic, folder, spins):
        first, second = (PIN_OF_GPIO[spin - 1] for spin in spins)
        logic.socket |= {first: logic.socket[second], second: logic.socket[first]}
        printed = Pico(logic).run(folder, BOTH)
        assert re.match(r"Stopped. A test gave .* Check out{}, out{}:".format(*spins), printed[-1])
        assert not any(".bin" in line for line in printed)


@needs_micropython
class TestRegisters:
    @pytest.mark.parametrize(("spins", "bits"), [(2, 1), (5, 6), (16, 1)])
    def test_each_bit_reaches_its_wire(self, board, tmp_path, spins, bits):
        pair = Problem.from_terms("maxcut", 2, [(0, 1)], [1])
        design = parametron.design(pair, preset="programmable", spins=spins, bits=bits)
        program = np.random.default_rng(spins).bytes(len(program_bytes(design)))
        write_files(tmp_path, controller_files(design) | {"program.bin": program})
        logic = Logic(design, board[1])
        Pico(logic).run(tmp_path, LOAD)
        expected = control_states(program, spins, bits)
        assert logic.switches() == {wire: expected[wire] for wire in logic.switches()}
        assert all(wire.startswith("unused") for wire in expected.keys() - logic.switches().keys())

    @pytest.mark.parametrize(
        ("fault", "found"),
        [
            ("open", "stays at 0"),
            ("high", "stays at 1"),
            ("bypassed", "differs from what was sent"),
            ("swapped", "stays at"),
        ],
    )
    def test_a_broken_chain_is_reported_and_nothing_is_latched(self, logic, folder, fault, found):
        data, clock = (PIN_OF_GPIO[CONTROL_GPIOS[net]] for net in ("serial", "shift_clock"))
        if fault == "swapped":
            logic.socket |= {data: "shift_clock", clock: "serial"}
        else:
            nets = {"open": "nowhere", "high": "vcc", "bypassed": logic.registers[1].pads[14]}
            logic.registers[2].pads[14] = nets[fault]
        before = logic.switches()
        (line,) = Pico(logic).run(folder)
        assert line.startswith(f"Stopped. The read-back {found}")
        assert logic.switches() == before

    @pytest.mark.parametrize("size", [0, 5, 20])
    def test_a_program_of_another_size_is_refused(self, logic, folder, size):
        (folder / "other.bin").write_bytes(bytes(size))
        assert Pico(logic).run(folder, BOTH) == [
            f"Stopped. other.bin has {size} bytes, and this board takes 6. "
            "Write it with --set spins=4 --bits 3."
        ]

    def test_a_missing_program_is_named(self, logic, folder):
        (folder / "program.bin").unlink()
        (line,) = Pico(logic).run(folder)
        assert line.startswith("Stopped. Cannot read program.bin.")


@needs_micropython
class TestClock:
    @pytest.mark.parametrize("best", [-0.102, -0.037, 0.0, 0.012, 0.069, 0.102])
    def test_the_trim_finds_a_dip_between_its_steps(self, board, folder, best):
        logic = Logic(board[0], Formula(board, dip(best)))
        Pico(logic, seed=round(1e3 * abs(best))).run(folder, "import controller; controller.trim()")
        assert logic.clock / (4 * board[0].f0) - 1 == pytest.approx(best, abs=0.002)

    @pytest.mark.parametrize(
        ("best", "message"),
        [(0.125, "sweep, +11%"), (-0.125, "sweep, -11%"), (0.3, "the same at every clock")],
    )
    def test_a_board_out_of_reach_is_reported(self, board, folder, best, message):
        printed = Pico(Logic(board[0], Formula(board, dip(best)))).run(folder)
        assert printed[-1].startswith("Stopped.") and message in printed[-1]

    def test_the_pico_makes_every_clock_that_is_not_refused(self, logic, folder):
        """The widest gaps are beside 12 MHz, where the steps of all dividers coincide, and at 54 MHz."""
        wanted = [*np.geomspace(2.1e3, 66.4e6, 60), *np.linspace(11.9e6, 12.1e6, 21), 53.75e6]
        made = []
        logic.drive_clock = lambda pin, hertz: made.append(hertz)
        statement = f"import controller\nfor f in {np.array(wanted).tolist()}: print(controller.set_clock(f))"
        said = [float(line) for line in Pico(logic).run(folder, statement)]
        assert said == pytest.approx(made[1::3], abs=1)  # PWM.freq takes whole hertz.
        assert said == pytest.approx(wanted, rel=0.005)

    def test_the_bench_refuses_a_short_reset(self, logic, folder):
        edit(folder / "controller.py", "sleep_us(RESET_US)", "sleep_us(RESET_US // 2)")
        with pytest.raises(BenchError, match="too short"):
            Pico(logic).run(folder)


def constants(text):
    return {name: float(value) for name, value in re.findall(r"(?m)^([A-Z_]+) = ([\d_.]+)", text)}


def test_the_file_follows_the_settings_but_not_the_problem():
    usual = text_of(spins=4)
    assert text_of(PROBLEMS["other.bin"], spins=4, spin_times=5) == usual
    drawn = text_of(spins=4, tolerances=True, signal_detuning=0.05)
    assert constants(drawn)["CLOCK_HZ"] == constants(usual)["CLOCK_HZ"]
    assert constants(text_of(frequency=1e6))["CLOCK_HZ"] == 4e6
    assert constants(text_of(time=0.01))["RUN_US"] == 10_000
    sharp = constants(text_of(loaded_q=20))
    assert sharp["TRIM_STEP"] == pytest.approx(constants(usual)["TRIM_STEP"] / 2, rel=0.15)
    assert sharp["TRIM_STEP"] * sharp["TRIM_STEPS"] >= 0.1


def test_the_reset_is_long_enough_for_built_boards():
    reset = 1e-6 * constants(text_of(spins=16))["RESET_US"]
    for draw in range(3):
        design = parametron.design(
            SMALL, preset="programmable", spins=16, tolerances=True, draw=draw
        )
        assert reset > next(one.value for one in datasheet(design) if one.name == "reset time")


def test_a_clock_that_a_pico_cannot_make_is_refused():
    with pytest.raises(InputError, match=r"needs a clock of 64 MHz.*`frequency`"):
        text_of(frequency=16e6)


@pytest.mark.parametrize("spins", [2, 5, 16])
def test_the_checks_tell_any_two_pins_apart_and_the_file_is_tidy(spins):
    text = text_of(Problem.from_terms("maxcut", 2, [(0, 1)], [1]), spins=spins)
    patterns = re.findall(rf'"([01]{{{spins}}})",\n    \)', text)
    by_pin = list(zip(*patterns, strict=True))
    assert len(by_pin) == spins and all(set(levels) == {"0", "1"} for levels in by_pin)
    assert all(first != second for first, second in combinations(by_pin, 2))
    # MicroPython has no pathlib, and its zip is never strict.
    for command in (["check", "--ignore", "PTH,B905"], ["format", "--diff"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--stdin-filename", "controller.py"]
        done = subprocess.run(ruff, input=text, text=True, capture_output=True, cwd=ROOT)
        assert done.returncode == 0, done.stdout + done.stderr


def test_the_socket_has_each_net_on_its_gpio():
    gpios = CONTROL_GPIOS | answer_gpios(16)
    grounds = dict.fromkeys((3, 8, 13, 18, 23, 28, 33, 38), "0")
    assert socket_nets(16) == grounds | {PIN_OF_GPIO[gpio]: net for net, gpio in gpios.items()}
    assert len(socket_nets(16)) == len(grounds) + len(gpios)
