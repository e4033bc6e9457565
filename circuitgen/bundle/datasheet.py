"""The operating figures that a builder needs, estimated from the design in closed form."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from circuitgen.bundle.ordering import board_sheets
from circuitgen.design.design import Design
from circuitgen.design.figure import Figure
from circuitgen.design.settings import Settings
from circuitgen.physics.tanks import (
    loaded_q,
    operating_pump,
    peak_swings,
    tuning_tolerances,
)
from circuitgen.presets import preset_of
from circuitgen.synthesis.schedule import run_time, scheduled
from circuitgen.synthesis.synthesiser import synthesise


def datasheet(design: Design) -> list[Figure]:
    pump = operating_pump(design)
    signal_peak, pump_peak = peak_swings(design)
    preset_figures = {figure.name: figure for figure in preset_of(design.settings).figures(design)}
    into_pumps = "into all pump tanks, settled; without the sources' own use"
    power = preset_figures.pop(
        "power", Figure("power", float(design.drive @ pump) / 2, "W", into_pumps)
    )
    peak = "estimated, at its highest" if design.loop else "estimated, in the first overshoot"
    signal_tolerance, pump_tolerance = tuning_tolerances(design)
    run = run_time(design, preset_of(design.settings).run_spin_times(design))
    figures = [
        Figure("carrier", design.f0, "Hz", "the pumps run at twice this"),
        Figure("signal amplitude", design.amplitude, "V", "across a settled tank"),
        Figure("signal peak", signal_peak, "V", peak),
        Figure("pump amplitude", float(pump.mean()), "V", "mean over the settled spins"),
        Figure("pump peak", pump_peak, "V", peak),
    ]
    if design.mixer.bias:
        figures += [
            Figure("varactor bias", design.mixer.bias, "V", "two rails, at plus and minus this"),
            Figure("varactor swing", (signal_peak + pump_peak) / 2, "V", "peak, about the bias"),
        ]
    if design.weights.fields.any():
        figures.append(
            Figure("field reference", design.amplitude, "V", "differential, at -45 degrees")
        )
    figures.append(
        Figure("pump drive", float(design.drive.mean()), "A", "mean amplitude; bom.csv has each")
    )
    # A preset's own figure takes the place of the general one.
    figures = [preset_figures.pop(figure.name, figure) for figure in figures]
    figures += [
        *preset_figures.values(),
        power,
        Figure(
            "spin time", design.spin_time, "s", "how long a spin takes to answer its neighbours"
        ),
        Figure("run time", run, "s", "of a whole solve"),
        Figure("energy per run", power.value * run, "J", "of a whole solve"),
        Figure("simulated time", design.duration, "s", "of this testbench, or of this run"),
        Figure(
            "signal tuning",
            signal_tolerance,
            "",
            "relative frequency error that turns a signal 14 degrees from its pump",
        ),
        Figure(
            "pump tuning",
            pump_tolerance,
            "",
            "relative frequency error that turns a pump 14 degrees from its drive",
        ),
        Figure(
            "unit resistor", design.resistance, "ohm", "of the lowest bit; each higher bit has half"
        ),
        Figure("bits", design.weights.bits, "", "of a weight's magnitude"),
        Figure("quantisation error", design.weights.error, "", "relative root mean square"),
    ]
    rounding = np.abs(
        design.ladder * 2.0 ** np.arange(len(design.ladder)) / design.resistance - 1
    ).max()
    if rounding > 1e-9:
        figures.append(
            Figure(
                "E96 rounding", float(rounding), "", "largest relative error of a bit's resistor"
            )
        )
    if design.load.any():
        note = "of a signal tank, under its couplers alone"
        figures.append(Figure("loaded Q", 1 / float(np.mean(1 / loaded_q(design))), "", note))
    if design.noise.start or design.noise.end:
        # Each quadrature's density d gives the carrier a one-sided spectral density of d^2.
        note = "one-sided, near the carrier, into each signal tank; it ramps down linearly"
        figures.append(
            Figure("injected noise at the start", design.noise.start, "A/sqrt(Hz)", note)
        )
        figures.append(
            Figure(
                "injected noise at the end", design.noise.end, "A/sqrt(Hz)", "where that ramp ends"
            )
        )
        # A validation's testbench may have stronger noise than a solve should have.
        solve_noise = scheduled(design, 1.0).noise
        if solve_noise.start and (solve_noise.start, solve_noise.end) != (
            design.noise.start,
            design.noise.end,
        ):
            note = "for finding answers; the injected noise above is this testbench's"
            figures.append(Figure("annealing at the start", solve_noise.start, "A/sqrt(Hz)", note))
            figures.append(Figure("annealing at the end", solve_noise.end, "A/sqrt(Hz)", note))
    return figures + list(_comparison_figures(design))


def _comparison_figures(design: Design) -> Iterator[Figure]:
    """Yield the part count and solution rate of the design, and of the preset that it is compared with.

    The other preset's power is yielded too.
    """
    other = preset_of(design.settings).compared_with
    if other is None:
        return
    nominal = Settings(preset=other.name, bits=design.weights.bits)
    for machine, prefix in ((design, ""), (synthesise(design.problem, nominal), "soldered ")):
        preset = preset_of(machine.settings)
        figures = {figure.name: figure for figure in preset.figures(machine)}
        spin_times = min(filter(None, preset.solve_spin_times.values()))
        seconds = figures["reset time"].value + spin_times * machine.spin_time
        note = (
            f"of the preset {preset.name}, for this problem alone" if prefix else "for any problem"
        )
        yield Figure(f"{prefix}parts", len(board_sheets(machine).bought), "", note)
        if prefix:
            yield replace(figures["power"], name=f"{prefix}power")
        note = f"one for each reset and run of {spin_times:g} spin times; not every one is the best"
        yield Figure(f"{prefix}solutions a second", 1 / seconds, "", note)
