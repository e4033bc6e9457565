"""fastspice against closed forms, and against itself."""

import math
import os
import subprocess
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest
from support import ROOT, SMALL

import parametron
from benchmarks.decks.against_ngspice import circuit_of, in_fastspice
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.errors import SimulatorError
from circuitgen.support.processor import Processor, processor
from circuitgen.synthesis.schedule import scheduled
from parametron.running.flat_decks import generated_deck
from spice_runner.fastspice.algebra import machine_code
from spice_runner.fastspice.algebra.derivatives import derivatives
from spice_runner.fastspice.algebra.expressions import LIBRARY_FUNCTIONS, apply, leaf, record
from spice_runner.fastspice.algebra.vector_code import KernelSource, Place, Space, kernel_text
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.solving import transient


def deck(*lines):
    return circuit_of("deck.cir", "\n".join(["title", *lines]))


def run(*lines):
    return in_fastspice(deck(*lines))[0]


def board(problem=SMALL, run=0, **settings):
    design = parametron.design(problem, preset="board", tolerances=True, **settings)
    netlist = parametron.netlist(scheduled(design, start_up=False), run=run)
    return equations(generated_deck(netlist))


def test_a_lossless_tank_keeps_its_energy():
    tank = run("L1 a 0 1m", "C1 a 0 1u ic=2", ".tran 10u 2 uic")
    energy = 1e-6 * tank.column("v(a)") ** 2 / 2 + 1e-3 * tank.column("i(l1)") ** 2 / 2
    assert len(energy) == 200_001
    assert np.ptp(energy[1:]) < 1e-9 * energy[0]
    assert energy[-1] == pytest.approx(2e-6, rel=1e-4)


def test_the_error_falls_with_the_square_of_the_step():
    """A diode discharges a capacitor, and a ramp with a corner between steps drives an RC filter."""
    saturation, farads, thermal = 1e-9, 1e-6, 1.380649e-23 * 300.15 / 1.602176634e-19

    def error(steps):
        circuit = (f".model d D(IS={saturation})", f"C1 a 0 {farads} ic=0.3", "D1 a 0 d")
        ramp = ("V1 in 0 pwl(0 0 0.2137m 0 10m 9.7863)", "R1 in b 1k", "C2 b 0 1u")
        wave = run(*circuit, *ramp, f".tran {2e-3 / steps} 2m uic")
        decay = (1 - math.exp(-0.3 / thermal)) * math.exp(-saturation * 2e-3 / (farads * thermal))
        late = (2e-3 - 0.2137e-3) / 1e-3
        exact = -thermal * math.log(1 - decay), late - 1 + math.exp(-late)
        return np.abs([wave.column("v(a)")[-1], wave.column("v(b)")[-1]] - np.array(exact))

    orders = np.log2(error(50) / error(200)) / 2
    assert orders == pytest.approx([2, 2], abs=0.1)


def test_a_corner_leaves_no_ringing():
    wave = run("I1 0 a pwl(0 0 10.3u 0 50.7u 40.4m)", "L1 a 0 1m", ".tran 1u 100u")
    rising = (wave.times > 10.3e-6) & (wave.times < 50.7e-6)
    assert wave.column("v(a)") == pytest.approx(1.0 * rising, abs=1e-6)


@pytest.mark.parametrize(
    "name", [*LIBRARY_FUNCTIONS, "sqrt", "abs", "reciprocal", "divide", "min", "max"]
)
def test_a_functions_derivative_is_its_difference(name):
    x = leaf("x")
    value = (
        apply(name, x, 0.9 - x * x) if name in ("pow", "divide", "min", "max") else apply(name, x)
    )
    tape, at = record([value, *derivatives([value], x)]), np.array([0.3, 0.7]) + (name == "acosh")
    (low, _), (_, slope), (high, _) = (
        tape.evaluate(lambda _, d=d: at + d) for d in (-1e-6, 0, 1e-6)
    )
    assert slope == pytest.approx((high - low) / 2e-6, rel=1e-6)


def test_each_devices_slopes_are_its_differences():
    cards = (
        ".model d D(IS=1n ISR=1u NR=2 IKF=1m IKR=1m BV=1 TT=1u CJO=1p)",
        ".model q NPN(VAF=9 VAR=5 IKF=1m IKR=1m ISE=1p ISC=1p NK=.6 RB=99 RBM=9 IRB=1u CJE=1p CJC=1p",
        "+ XCJC=.5 CJS=1p MJS=.3 TF=1n XTF=2 VTF=2 ITF=1m TR=9n PTF=20)",
    )
    fets = (
        ".model j NJF(VTO=-0.5 LAMBDA=.1 B=.8 IS=0)",
        ".model m NMOS(VTO=-.3 GAMMA=.4 TOX=9n IS=0)",
    )
    elements = "V1 a 0 1", "D1 a 0 d", "Q1 b a 0 q", "J1 a b 0 j", "M1 a b 0 0 m"
    devices = deck(*cards, *fets, *elements, ".tran 1 50").devices
    assert len(devices) == 6
    for device in devices:
        controls = [leaf(k) for k in range(device.law.controls)]
        values = device.law.at(controls, device.parameters)
        points = np.random.default_rng(0).uniform(-1.2, 0.8, (len(controls), 200))
        for k, control in enumerate(controls):
            delta = 1e-5 * np.eye(len(controls))[:, k, None]
            low, high = (record(values).evaluate((points + d).__getitem__) for d in (-delta, delta))
            slopes = record(derivatives(values, control)).evaluate(points.__getitem__)
            for slope, a, b in zip(slopes, low, high, strict=True):
                assert np.all(
                    np.abs(slope - (b - a) / 2e-5) <= 1e-5 * np.abs(slope) + 1e-5 * np.abs(a)
                )


def test_the_compiled_exponential_and_logarithm_are_exact_enough():
    """The kernels give a junction's current and charge as NumPy's closed forms do."""
    wave = run(".model d D(IS=1n CJO=1 VJ=1 M=0.4)", ".model r D(IS=1n)", "I1 a 0 1", "D1 a 0 d",
               "V1 b 0 pwl(0 0 50 0.5)", "D2 b 0 r", ".options gmin=0", ".tran 1 50 uic")  # fmt: skip
    thermal, volts = 1.380649e-23 * 300.15 / 1.602176634e-19, wave.column("v(b)")
    assert -wave.column("i(v1)")[5:] == pytest.approx(
        1e-9 * np.expm1(volts / thermal)[5:], rel=1e-7
    )
    assert 1 - wave.column("v(a)")[1:] == pytest.approx(
        (1 + 0.6 * wave.times[1:]) ** (1 / 0.6), rel=1e-6
    )


def test_a_run_is_the_same_alone_beside_others_and_on_two_cores():
    large = board(random_problem(60, 1), spin_times=0.7)
    (alone,), (threaded,) = in_fastspice(large), in_fastspice(large, threads=2)
    assert np.array_equal(alone.values, threaded.values)
    small = [board(draw=draw, run=draw, spin_times=8, trim=False) for draw in range(3)]
    together = in_fastspice(*small)
    assert np.array_equal(in_fastspice(small[1])[0].values, together[1].values)
    assert not np.allclose(together[0].values, together[1].values)


def test_a_failing_circuit_leaves_its_neighbours_alone():
    circuits = [deck(f"B1 a 0 V=sqrt({end}-time)", "R1 a 0 1", ".tran 0.01 1") for end in (0.5, 2)]
    pieces = list(transient.transients(circuits))
    assert [piece.circuit for piece in pieces if piece.error] == [0]
    assert sum(len(piece.times) for piece in pieces if piece.circuit == 1) == 101


CELL = (
    ".model d D",
    ".subckt cell a",
    "D1 0 a d",
    "C1 a 0 1n",
    "R1 a 0 1k",
    ".ends",
    "X1 a cell",
    "X2 b cell",
)


@pytest.mark.parametrize("ohms", [1e5, 100, 1e-3])
def test_a_coupling_of_any_strength_gives_the_closed_form(ohms):
    wave = run(*CELL, f"Rc a b {ohms}", "I1 0 a 1m", ".ic v(a)=0 v(b)=0", ".tran 10n 5u uic")
    common = 0.5 * -np.expm1(-wave.times / 1e-6)
    siemens = 1e-3 + 2 / ohms
    differential = 0.5e-3 / siemens * -np.expm1(-wave.times * siemens / 1e-9)
    assert wave.column("v(a)") == pytest.approx(common + differential, abs=2e-4)
    assert wave.column("v(b)") == pytest.approx(common - differential, abs=2e-4)


def test_a_coupling_that_becomes_too_strong_on_the_way_is_then_solved_exactly(monkeypatch):
    """Clamps hold both nodes until 2 us. After that, the coupler dominates their conductance."""
    cell = (".subckt cell a", "B1 a 0 I=v(a)*(time<2.005u ? 1 : 1m)", "C1 a 0 1p", ".ends")
    shared, plan = [], transient.plan
    monkeypatch.setattr(transient, "plan", lambda *given: shared.append(given[2]) or plan(*given))
    wave = run(*cell, "X1 a cell", "X2 b cell", "Rc a b 10", "I1 0 a 1m", ".tran 10n 4u")
    assert [len(nodes) for nodes in shared] == [0, 2]
    assert wave.column("v(b)")[[100, -1]] == pytest.approx([1e-3 / 12, 1 / 2.01], rel=1e-4)


def test_a_step_that_fails_is_taken_in_shorter_ones(monkeypatch):
    """v' = 100 v^2 has no trapezoidal solution for a 5 ms step here. The drive ends before v diverges."""
    plans, plan = [], transient.plan
    monkeypatch.setattr(transient, "plan", lambda *given: plans.append(given) or plan(*given))
    circuit = ("B1 0 a I=100*v(a)^2*(time>4.99m && time<10.01m)", "C1 a 0 1 ic=1.1")
    wave = run(*circuit, ".options trtol=1000", ".tran 5m 250m uic")
    assert len(plans) > 1
    assert len(wave.times) == 51
    assert np.all(np.diff(wave.column("v(a)")) >= 0)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["V1 a 0 1", "C1 a b 1n", "C2 b 0 1n"], "At 0 s node b floats"),
        (["V1 a 0 1", "R1 a 0 1", "R2 x y 1"], "At 0 s node x floats"),
        (["V1 a 0 1", "R1 b 0 1", "E1 b 0 open 0 2"], "At 0 s node open floats"),
        (["V1 a 0 1", "V2 a 0 2"], "At 0 s the matrix is singular: the current of v2, at node a"),
        (["V1 a 0 1", "L1 a 0 1u"], "At 0 s the matrix is singular"),
        (
            ["V1 a 0 1", "G1 0 b a 0 1m", "C1 b 0 1n"],
            "At 0 s the matrix is singular: nothing fixes node b",
        ),
        (["R1 a 0 1", "B1 0 a I=v(a)^2+(time>20.5u)"], r"At 2\.\d*e-05 s .* not converge.* node a"),
        (["R1 a 0 1", "B1 0 a I=v(a)^2+1"], "At 0 s .* not converge.* node a.* operating point"),
        (["B1 a 0 V=sqrt(20.5u-time)"], r"At 2.1e-05 s node a is no longer a finite number"),
    ],
)
def test_a_circuit_without_a_solution_stops_with_the_time_and_the_node(lines, message):
    with pytest.raises(SimulatorError, match=message):
        run(*lines, ".tran 1u 100u")


def test_values_do_not_decide_what_is_compiled():
    in_fastspice(board(draw=0, spin_times=0.5))
    before = len(machine_code._loaded)
    in_fastspice(board(draw=1, spin_times=0.5, temperature=333))
    assert len(machine_code._loaded) == before > 10


def test_avx2_and_a_damaged_cache_give_the_same_waveform(tmp_path):
    features = processor().features.split(",")
    if "+avx2" not in features:
        pytest.skip("this processor has no AVX2")
    rectifier = ROOT / "tests" / "fastspice" / "decks" / "multiplier.cir"
    # The variables are set after Numba's import, since recompiling Numba's own code is slow.
    script = (
        "import os, sys, numba, benchmarks.decks.against_ngspice as a;"
        "os.environ.update(NUMBA_CPU_NAME='haswell', NUMBA_CPU_FEATURES='+avx2,+fma');"
        "a.in_fastspice(a.circuit_of(sys.argv[1]))[0].values.tofile(sys.argv[2])"
    )
    environment = os.environ | {
        "PARAMETRON_CACHE": str(tmp_path / "cache"),
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    for _ in range(2):
        subprocess.run(
            [sys.executable, "-c", script, rectifier, tmp_path / "out"], env=environment, check=True
        )
        expected = in_fastspice(circuit_of(rectifier))[0].values
        assert np.fromfile(tmp_path / "out") == pytest.approx(expected.ravel(), abs=1e-6)
        for code in (tmp_path / "cache").iterdir():
            code.write_bytes(code.read_bytes()[:-50])


def test_a_kernel_compiles_for_arm():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    x = leaf(Place(Space.INDEXED, 0))
    value = apply("reciprocal", apply("quick_exp", apply("quick_pow", x, x))) + apply("tanh", x)
    source = KernelSource.of({Place(Space.FIXED, 0): value}, columns=1)
    text = kernel_text("kernel", source, Processor("generic", "+neon"))
    target = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()
    assert ".2d" in target.emit_assembly(llvm.parse_assembly(text))


def test_an_operating_point_is_found_where_rounding_moves_a_node():
    """A tank shorted to the rail cuts off the other spins' detectors, whose outputs then almost float."""
    files = parametron.netlist(SMALL, preset="board", spin_times=0.2).files()
    text = files["testbench.cir"].replace(
        ".include machine.sub", files["machine.sub"] + "Rshort t2 vee 1m"
    )
    (wave,) = in_fastspice(circuit_of("deck.cir", text))
    assert wave.column("v(t2)")[0] == pytest.approx(wave.column("v(vee)")[0], abs=1e-3)


def test_starting_again_does_not_disturb_a_tank(monkeypatch):
    cell = (".subckt cell a", "B1 a 0 I=v(a)*(time<2.005u ? 1 : 1m)", "C1 a 0 1p", ".ends")
    circuit = (*cell, "X1 a cell", "X2 b cell", "Rc a b 10", "L1 k 0 1u", "C1 k 0 1n ic=1")
    plans, plan = [], transient.plan
    monkeypatch.setattr(transient, "plan", lambda *given: plans.append(given) or plan(*given))
    wave = run(*circuit, ".tran 10n 4u uic")
    energy = wave.column("v(k)") ** 2 + 1e3 * wave.column("i(l1)") ** 2
    assert len(plans) == 2
    assert energy == pytest.approx(1, abs=1e-4)
