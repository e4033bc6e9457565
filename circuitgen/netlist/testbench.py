"""What a simulation adds to the machine: its stimulus and its analysis."""

from dataclasses import replace

from circuitgen.circuit.elements import GROUND, Circuit, Parameter, Transient, comment_text
from circuitgen.design.design import Design
from circuitgen.presets import hardware_of
from circuitgen.support.units import ZERO_CELSIUS


def bench_circuit(design: Design, seed: int, run: int) -> Circuit:
    """Return the testbench's own elements, which use the machine's parameters and nodes."""
    header = f"Parametron testbench for {comment_text(design.problem.name)}, seed {seed}, run {run}"
    timing = [
        Parameter("steps", float(design.steps_per_cycle), "time steps a carrier cycle"),
        Parameter("tstep", "1/(f0*steps)", "s"),
        Parameter("tstop", design.duration, "s"),
    ]
    bench = hardware_of(design).testbench(seed, run)
    return replace(bench, header=[header, *bench.header], parameters=timing + bench.parameters)


def transient(design: Design, seed: int, run: int) -> Transient:
    celsius = round(design.temperature - ZERO_CELSIUS, 9)
    hardware = hardware_of(design)
    start = hardware.start(seed, run)
    nodes = (node for probes in hardware.all_probes() for probe in probes for node in probe)
    saved = [node for node in dict.fromkeys(nodes) if node != GROUND]
    return Transient("tstep", "tstop", celsius, start.voltages, saved, start.reltol, start.trtol)
