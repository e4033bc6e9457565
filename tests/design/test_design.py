import itertools
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import i1
from support import ROOT, SMALL

import parametron
from circuitgen.bundle.datasheet import datasheet
from circuitgen.parts.catalogue import find_diode
from circuitgen.parts.diode import Diode
from circuitgen.parts.limiters import CubicResistor, DiodePair, carrier_conductance
from circuitgen.physics.tanks import carrier_tanks, loaded_q, tuning_tolerances
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.presets.idle_settings import checked_settings
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.errors import InputError
from circuitgen.support.units import parse_quantity, thermal_voltage
from circuitgen.synthesis.design_rules import design_warnings


@pytest.mark.parametrize("preset", PUMPED_PRESETS)
@pytest.mark.parametrize("factor", [7, 1e-3, np.pi])
def test_scaling_the_weights_leaves_the_netlist_as_it_is(preset, factor):
    scaled = replace(SMALL, weights=SMALL.weights * factor, linear=SMALL.linear * factor)
    texts = [parametron.netlist(p, preset=preset, anneal=True).files() for p in (SMALL, scaled)]
    assert texts[0] == texts[1]


def test_the_paper_preset_has_the_papers_table():
    graph = random_problem(100, 0, kind="maxcut", max_weight=1)
    design = parametron.design(graph, preset="paper")
    resistance = 500 * (2 * len(graph.pairs) / 100) / 47.94
    expected = np.array([1, 1, 0.005, 50, 0.1]) * 1e-9 / (2 * np.pi)
    signal, pump = design.signal, design.pump
    values = [signal.capacitance[0], signal.inductance[0], pump.capacitance[0], pump.inductance[0]]
    assert np.allclose([*values, design.mixer.nonlinear_capacitance], expected, rtol=1e-9, atol=0)
    assert design.resistance == pytest.approx(resistance)
    assert (design.limiter.linear, design.limiter.cubic) == pytest.approx(
        (1 / resistance, 1e4 / resistance)
    )


def test_the_papers_start_has_a_tenth_more_gain_than_its_mode_loses():
    graph = random_problem(160, 1, kind="maxcut", max_weight=1, density=0.1)
    design = parametron.design(graph, preset="paper")
    losses = np.linalg.eigvalsh(np.diag(design.load) - design.coupling_matrix().toarray())
    gain = design.mixer.nonlinear_capacitance * design.omega * design.initial_pump
    assert gain == pytest.approx(1.1 * (losses[9] + design.limiter.linear), rel=0.01)


@pytest.mark.parametrize("preset", ["ideal", "device"])
def test_synthesis_meets_its_targets(preset):
    design = parametron.design(random_problem(30, 0), preset=preset)
    tanks, r = carrier_tanks(design), design.resistance
    s = 4 * r * tanks.signal.capacitance[0] / design.spin_time
    speed = (
        8
        * abs(tanks.gain[0] * r * design.amplitude) ** 2
        * tanks.signal.capacitance[0]
        / tanks.pump.capacitance[0]
    )
    at_rest, at_work = carrier_conductance(design.limiter, np.array([0, design.amplitude]), 300.15)
    assert (speed / s**2, 2 * r * (at_work - at_rest) / s) == pytest.approx((8.3, 0.22))
    assert 1 / np.mean(1 / loaded_q(design)) == pytest.approx(400)
    assert np.abs([tanks.signal.susceptance, tanks.pump.susceptance]).max() < 1e-12


def test_describing_functions_have_their_closed_forms():
    amplitude = np.array([0.01, 0.06, 0.2])
    cubic = carrier_conductance(CubicResistor(2.0, 30.0), amplitude, 300)
    assert cubic == pytest.approx(2 + 0.75 * 30 * amplitude**2)
    slope = 1.06 * thermal_voltage(300)
    pair = carrier_conductance(DiodePair(Diode("d", "", 3e-6, 1.06)), amplitude, 300)
    assert pair == pytest.approx(2 * 3e-6 / slope * 2 * i1(amplitude / slope) / (amplitude / slope))


def test_a_diode_with_resistance_obeys_kirchhoff():
    diode, volts = find_diode("HSMS-285x"), np.array([-0.2, 0.01, 0.3])
    current = diode.current(volts, 300)
    assert replace(diode, series_resistance=0).current(volts - 25 * current, 300) == pytest.approx(
        current
    )


def test_the_charge_series_sums_to_the_junctions_law():
    diode = find_diode("SMV1245")
    slope = np.polynomial.Polynomial(diode.charge_series(2.0, 30)).deriv()
    assert slope(0.7) / diode.capacitance(2.0 - 0.7) == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bias": 0.02}, "leaves its reverse bias"),
        ({"preset": "ideal", "loaded_q": 30}, "too low"),
        ({"preset": "paper", "pump_q": 5}, "under threshold"),
        ({"drive_scale": 0}, "under threshold"),
        ({"bits": 1}, "round to zero"),
        ({"preset": "practical"}, "not exact Lagrange"),
        ({"preset": "practical", "bias": 3.95}, "beyond the 4 V"),
        ({"preset": "practical", "varactor": "MV2201", "varactor_count": 1}, "expansion"),
        ({"preset": "practical", "varactor": ".model v d(cjo=50p m=.5 tt=1n)"}, "TT of the card v"),
    ],
)
def test_design_rules_warn(settings, words):
    assert any(
        words in warning for warning in design_warnings(parametron.design(SMALL, **settings))
    )


@pytest.mark.parametrize("preset", ["ideal", "device"])
def test_default_designs_break_no_rule(preset):
    assert design_warnings(parametron.design(SMALL, preset=preset)) == []


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("50us", "s", 50e-6),
        ("50 µs", "s", 50e-6),
        ("1GHz", "Hz", 1e9),
        ("4.7pF", "F", 4.7e-12),
        ("2k", "ohm", 2e3),
        ("3 MΩ", "ohm", 3e6),
        ("5%", "", 0.05),
    ],
)
def test_quantities_take_units(text, unit, value):
    assert parse_quantity(text, unit, "it") == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"pumpq": 3}, "Did you mean 'pump_q'"),
        ({"preset": "idael"}, "Did you mean 'ideal'"),
        ({"time": "5GHz"}, "a value in s"),
        ({"loaded_q": -1}, "from 5 to"),
        ({"bits": 2.5}, "whole number"),
        ({"bits": True}, "is a number"),
        ({"amplitude": float("nan")}, "out of range"),
        ({"anneal": "maybe"}, "true or false"),
        ({"preset": "ideal", "bias": 2}, "no effect"),
    ],
)
def test_bad_settings_name_the_remedy(values, words):
    with pytest.raises(InputError, match=words):
        checked_settings(values)


def test_a_time_without_its_unit_is_refused_before_it_fills_the_memory():
    with pytest.raises(InputError, match=r"5 s is .* spin times.* with its unit"):
        parametron.design(SMALL, time="5")


def test_the_practical_preset_is_buildable():
    design = parametron.design(random_problem(10, 0), preset="practical")
    for tank, omega in ((design.signal, design.omega), (design.pump, 2 * design.omega)):
        assert 20e-9 < tank.inductance[0] < 10e-6
        assert 1 / (omega * tank.inductance[0] * tank.conductance[0]) == pytest.approx(100)
        assert tank.capacitance[0] > 0
    assert np.ptp(design.drive) > 0
    assert parametron.design(SMALL, preset="practical", frequency="20MHz").f0 == 20e6


def test_a_part_says_truly_whether_it_comes_from_a_datasheet():
    table = (ROOT / "docs" / "hardware.md").read_text().splitlines()
    for name in tomllib.loads((ROOT / "circuitgen/parts/diodes.toml").read_text()):
        part = find_diode(name)
        denied = re.search(r"not (from a|checked against the) datasheet", part.source)
        claimed = re.search(r"From the [^.,]* datasheet", part.source)
        assert bool(claimed) != bool(denied), name
        assert bool(claimed) == (name == "HSMS-285x")
        row = next(line for line in table if line.startswith("|") and f"`{name}`" in line)
        assert ("| yes" in row) == bool(claimed)


def test_a_users_card_is_read_from_a_file(tmp_path):
    card = tmp_path / "part.lib"
    card.write_text(
        "* vendor\n.MODEL Mine D (IS=2f, RS = 500m ; typical\n+ CJ0=0.1nF VJ=3 M=1.5 LPKG=1n)\n"
    )
    diode = parametron.design(SMALL, preset="practical", varactor=card).mixer.diode
    assert (diode.name, diode.series_resistance, diode.zero_bias_capacitance, diode.grading) == (
        "Mine",
        0.5,
        1e-10,
        1.5,
    )


@pytest.mark.parametrize(
    "card", ["SMV9999", ".model a d(cjo=x)", ".model a d(is=1e-14)", ".model a npn(bf=3)"]
)
def test_bad_cards_are_refused(card):
    with pytest.raises(InputError):
        parametron.design(SMALL, preset="practical", varactor=card)


def test_mismatch_has_its_spread_and_is_never_negative():
    problem = random_problem(120, 0)
    design = parametron.design(problem, mismatch_coupling=0.5, mismatch_drive=1, draw=3)
    assert (design.coupling_scale.mean(), design.coupling_scale.std()) == pytest.approx(
        (1, 0.5), abs=0.04
    )
    assert min(design.coupling_scale.min(), design.drive.min()) > 0
    same, other = (
        parametron.design(problem, mismatch_coupling=0.5, draw=k).coupling_scale for k in (3, 4)
    )
    assert np.array_equal(same, design.coupling_scale)
    assert not np.allclose(other, same)


def test_the_datasheets_estimates_hold_in_the_circuit():
    design = parametron.design(random_problem(12, 2, kind="maxcut"), spin_times=40, anneal=False)
    figures = {figure.name: figure.value for figure in datasheet(design)}
    volts = parametron.validate(design, engine="native").validation.envelopes.volts
    assert figures["power"] == pytest.approx(
        (volts[len(volts) // 2 :, 1].real @ design.drive).mean() / 2, rel=0.25
    )
    peaks = np.abs(volts).max(axis=(0, 2)) / [figures["signal peak"], figures["pump peak"]]
    assert peaks == pytest.approx([1, 1], abs=0.2)


@pytest.mark.parametrize("preset", ["device", "practical"])
@pytest.mark.parametrize("tank", [0, 1])
@pytest.mark.usefixtures("no_control")
def test_the_tuning_tolerance_turns_the_phase_as_stated(preset, tank):
    problem = random_problem(12, 2, kind="maxcut")
    tolerance = tuning_tolerances(parametron.design(problem, preset=preset))[tank]

    def phase(offset):
        detuning = {("signal_detuning", "pump_detuning")[tank]: offset}
        result = parametron.validate(
            problem, engine="native", preset=preset, anneal=False, **detuning
        )
        signal, pump = result.validation.envelopes.volts[-160:].swapaxes(0, 1)
        return np.angle(np.mean(pump if tank else pump * signal.conj() ** 2))

    assert abs(phase(tolerance) - phase(-tolerance)) / 2 == pytest.approx(0.25, rel=0.4)


@pytest.mark.parametrize("n", [1, 2, 3, 12])
def test_the_practical_machine_starts_on_a_complete_graph(n):
    pairs = list(itertools.combinations(range(n), 2))
    problem = parametron.Problem.from_terms("maxcut", n, pairs, np.ones(len(pairs)))
    result = parametron.validate(problem, preset="practical", engine="native")
    assert result.verdict == "pass"
    assert parametron.solve(problem, preset="practical").best == n * n // 4


def test_the_practical_machine_states_margins_that_hold():
    problem = random_problem(10, 0, kind="maxcut")
    design = parametron.design(problem, preset="practical")
    figures = {figure.name: figure.value for figure in datasheet(design)}
    assert "needs trimming" in design_warnings(design)[-1]

    def alive(**settings):
        return (
            parametron.solve(problem, preset="practical", spin_times=100, **settings).best
            is not None
        )

    for times, expected in ((1, True), (8, False)):
        assert alive(temperature=300.15 + times * figures["temperature margin"]) is expected
        assert alive(drive_scale=1 - times * figures["drive trimming"]) is expected
