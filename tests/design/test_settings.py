"""Every setting acts, or is refused."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.design.settings import Settings
from circuitgen.presets import PUMPED_PRESETS
from parametron.api import designing
from parametron.engines import ENGINES
from parametron.running.run_length import for_solving

OTHER_VALUES = {
    "frequency": 4e6,
    "amplitude": 0.03,
    "signal_capacitance": 2e-10,
    "pump_capacitance": 4e-10,
    "nonlinear_capacitance": 2e-11,
    "resistance": 2e4,
    "loaded_q": 300,
    "multiplier_speed": 4,
    "augmentation": 0.3,
    "conductance_ratio": 0.5,
    "nonlinear_resistor": False,
    "signal_q": 3000,
    "pump_q": 3000,
    "drive_scale": 1.1,
    "signal_detuning": 1e-4,
    "pump_detuning": 1e-4,
    "bias": 2.5,
    "varactor": "SMV1245",
    "schottky": "SMS7630",
    "varactor_count": 3,
    "bits": 1,
    "spins": 5,
    "oscillator": "ring",
    "spin_cycles": 80,
    "sync_strength": 0.8,
    "mismatch_frequency": 1e-4,
    "time": 1e-7,
    "spin_times": 1.5,
    "noise_start": 0.3,
    "noise_end": 0.3,
    "thermal_noise": True,
    "noise_rate": 7,
    "temperature": 310,
    "mismatch_coupling": 0.1,
    "mismatch_inductance": 1e-4,
    "mismatch_capacitance": 1e-4,
    "mismatch_diode": 0.1,
    "mismatch_drive": 0.1,
    "draw": 1,
    "steps_per_cycle": 64,
    "step_scale": 0.3,
    "npn": ".model mine NPN(IS=2e-14 BF=300 CJE=10p CJC=3p)",
    "pnp": ".model mine PNP(IS=2e-14 BF=300 CJE=10p CJC=3p)",
    "loop_speed": 0.02,
    "tolerances": True,
    "tolerance_scale": 2,
    "tolerance_parts": "couplers",
    "supply_scale": 1.05,
    "clock_offset": 0.01,
    "varactor_slope": 1.1,
    "inductor": "22uH, tolerance=5%, q=30, resonance=20MHz",
    "pump_inductor": "3.3uH, tolerance=5%, q=30, resonance=100MHz",
}
SWITCHES = {
    "compensate_drive": (True, False),
    "e96": (True, False),
    "anneal": (True, False),
    "trim": (True, False),
    "model": ("real", "complex"),
}


@pytest.fixture(scope="module")
def shared_designs():
    """Every engine asks for the same designs, and a board takes long to size."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(designing, "synthesise", cache(designing.synthesise))
        yield


DECKS = {}


def deck_of(design, engine):
    """Return a digest of the deck. Engines that schedule a run alike get the same one."""
    run = for_solving(design, engine)
    key = (design, run.duration, repr(run.noise))
    if key not in DECKS:
        DECKS[key] = hash(str(parametron.netlist(run).files())), run.noise.intervals
    return DECKS[key]


@cache
def outcome(preset, engine, **setting):
    """What the engine computes, or None for a refusal. For ngspice, the deck that it would run."""
    length = {} if setting.keys() & {"time", "spin_times"} else {"spin_times": 2}
    try:
        if not ENGINES[engine].runs_netlist:
            result = parametron.solve(
                SMALL, preset=preset, engine=engine, runs=1, **length, **setting
            )
            # CN alone only changes the pump's voltage, since the pump tank is sized to match it.
            mixing = pytest.approx(result.design.mixer.nonlinear_capacitance, rel=1e-6, abs=0)
            taken = setting.get("nonlinear_capacitance") == mixing
            return result.runs[0].locked_power, taken
        design = parametron.design(SMALL, preset=preset, **length, **setting)
        if setting.keys() & {"model", "step_scale"}:
            parametron.solve(SMALL, preset=preset, engine=engine, **length, **setting)
        return deck_of(design, engine)
    except parametron.InputError:
        return None


def test_no_setting_is_left_out_of_this_test():
    names = {field.name for field in dataclasses.fields(Settings)}
    assert names == {"preset", *OTHER_VALUES, *SWITCHES}


# A crossbar's deck is slow to write, and is the same for every engine that runs one.
@pytest.mark.parametrize(
    ("preset", "engine"),
    [
        (preset, engine)
        for preset in PUMPED_PRESETS
        for engine in ENGINES
        if preset != "programmable" or engine not in ("fastspice", "vacask")
    ]
    + [("custom", "envelope"), ("custom", "ngspice")],
)
def test_each_setting_acts_or_is_refused(preset, engine, shared_designs):
    usual, ignored = outcome(preset, engine), []
    for key, value in OTHER_VALUES.items():
        if usual is not None and outcome(preset, engine, **{key: value}) == usual:
            ignored.append(key)
    for key, values in SWITCHES.items():
        # A board that is in tune needs no trim.
        off = {"signal_detuning": 0.03} if key == "trim" else {}
        first, second = (outcome(preset, engine, **{key: value}, **off) for value in values)
        ignored += [key] * (first is not None and first == second)
    assert ignored == []


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "real", "mismatch_inductance": 0.1}, "model=complex"),
        ({"anneal": False, "noise_end": 0.1}, "without annealing"),
        ({"resistance": 1e3, "loaded_q": 100}, "beside 'resistance'"),
        ({"time": "1us", "spin_times": 3}, "beside 'time'"),
        ({"nonlinear_resistor": False, "mismatch_diode": 0.1}, "without the nonlinear resistor"),
        ({"preset": "practical", "amplitude": 0.03, "augmentation": 1}, "beside 'amplitude'"),
        (
            {"multiplier_speed": 100, "loaded_q": 400, "amplitude": 0.06},
            "smaller than its varactors",
        ),
        ({"engine": "native", "model": "real"}, "on the engine native"),
    ],
)
def test_a_setting_that_another_undoes_is_refused(settings, words):
    with pytest.raises(parametron.InputError, match=words):
        parametron.solve(SMALL, **settings)


def test_a_finished_design_is_only_warned_of_another_engines_setting():
    result = parametron.solve(parametron.design(SMALL, steps_per_cycle=64, spin_times=3))
    assert "'steps_per_cycle' has no effect on the engine envelope" in result.warnings[0]


def test_a_flag_wins_over_a_rival_setting(cli, problem_file):
    record = cli("solve", problem_file, "--set", "spin_times=3", "--time", "2us", "--json").json
    assert record["circuit_time_s"] == 2e-6


def test_mismatched_inductors_stop_the_papers_machine():
    runs = parametron.solve(SMALL, preset="paper", mismatch_inductance=0.1, spin_times=50).runs
    assert not np.any([run.oscillating for run in runs])
