"""The exported text, read back by a parser that shares nothing with the writers."""

import csv
import io
import re
import subprocess
from collections import Counter

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from support import SMALL, relative_error, tank_probes

import parametron
from circuitgen.bundle.tables import bom_csv, couplers_csv
from circuitgen.circuit.elements import NoiseSource
from circuitgen.circuit.expressions import noise_expression, split_long_sources
from circuitgen.netlist.dialects import DIALECTS
from circuitgen.netlist.dialects.spectre_names import RESERVED
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.problem.random_problems import random_problem
from spice_runner.simulators import ngspice
from spice_runner.waveforms.columns import tank_voltages
from spice_runner.waveforms.external import open_waveform

ANALYSIS = r"\n\.(?:ic|save|print|probe) "


def flatten(text):
    """(name, nodes, value or None) of every element, with subcircuits and parameters expanded."""
    shared, blocks, block = {}, {None: ([], {}, [])}, None

    def value(expression, scope):
        return eval(expression.strip("{}'"), {"pwr": pow}, shared | scope)

    def pairs(words):
        return dict(word.split("=", 1) for word in words if "=" in word)

    for line in re.sub(r"\n\+| \\\n", " ", text).splitlines():
        words = re.sub(
            r"(?<= )\((.*?)\)(?= |$)", r"\1", re.split(r"^\*|//| ; | \$ ", line)[0]
        ).split()
        words = [word for word in words if word.lower() != "params:"]
        keyword = words[0].lstrip(".") if words else "model"
        if keyword == "subckt":
            block = words[1]
            blocks[block] = ([word for word in words[2:] if "=" not in word], pairs(words), [])
        elif keyword in ("param", "parameters"):
            (blocks[block][1] if block else shared).update(
                {k: v if block else value(v, {}) for k, v in pairs(words).items()}
            )
        elif keyword == "ends":
            block = None
        elif keyword not in ("model", "simulator"):
            blocks[block][2].append(words)

    def expand(name, wires, scope):
        for words in blocks[name][2]:
            plain = [word for word in words if "=" not in word]
            nodes = [wires.get(node, node) for node in plain[1:-1]]
            if words[0][0] == "X":
                ports, defaults, _ = blocks[plain[-1]]
                own = {k: value(v, {}) for k, v in (defaults | pairs(words)).items()}
                yield from expand(plain[-1], dict(zip(ports, nodes, strict=True)), own)
            elif words[0][0] in "RLC":
                yield (
                    words[0],
                    nodes,
                    value(pairs(words).get(words[0][0].lower(), plain[-1]), scope),
                )
            else:
                yield words[0], nodes, None

    return list(expand(None, {}, {}))


def rebuilt_weights(text, n, resistance):
    """J and h/2, with the reference as the spin after the last."""
    matrix = np.zeros((n + 1, n + 1))
    for name, nodes, ohms in flatten(text):
        ends = [re.fullmatch(r"([tb])(\d+)|ref([tb])", node) for node in nodes]
        if name[0] == "R" and all(ends):
            (first, i), (second, j) = ((end[1] or end[3], int(end[2] or n + 1) - 1) for end in ends)
            if i != j:
                matrix[i, j] += (1 if first == second else -1) * resistance / ohms / 2
    return matrix


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("settings", [{}, {"bits": 3, "preset": "ideal"}, {"preset": "practical"}])
def test_the_resistors_hold_the_quantised_problem(dialect, settings):
    problem = random_problem(7, 3, max_weight=40)
    netlist = parametron.netlist(problem, dialect=dialect, **settings)
    found = rebuilt_weights(netlist.files()["machine.sub"], 7, netlist.design.resistance)
    expected = np.zeros((8, 8))
    expected[tuple(problem.pairs.T)], expected[:7, 7] = -problem.weights, -problem.linear
    if "bits" in settings:
        expected = np.round(expected / np.abs(expected).max() * 7)
    assert found == pytest.approx(
        expected, rel=0.012 if settings.get("preset") == "practical" else 1e-9
    )


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_drawn_boards_resistors_are_those_of_its_model(dialect):
    netlist = parametron.netlist(SMALL, dialect=dialect, preset="board", tolerances=True)
    design = netlist.design
    found = rebuilt_weights(netlist.files()["machine.sub"], 4, design.resistance)
    assert found[tuple(SMALL.pairs.T)] == pytest.approx(
        2 * design.resistance * design.coupling_conductance
    )
    assert 0 < np.abs(design.coupling_scale - 1).max() < 0.0102


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_draws_mismatch_is_in_the_text(dialect):
    netlist = parametron.netlist(SMALL, dialect=dialect, mismatch_coupling=0.1)
    design = netlist.design
    found = rebuilt_weights(netlist.files()["machine.sub"], 4, design.resistance)
    assert found[tuple(SMALL.pairs.T)] == pytest.approx(-SMALL.weights * design.coupling_scale)


@pytest.mark.parametrize("preset", ["paper", "ideal", "device", "practical"])
def test_the_bill_counts_the_parts_of_the_netlist(preset):
    netlist = parametron.netlist(random_problem(6, 0), preset=preset, mismatch_inductance=0.01)
    letters = {
        "resistor": "R",
        "inductor": "L",
        "capacitor": "C",
        "diode": "D",
        "voltage source": "V",
        "current source": "I",
    }
    billed = Counter()
    for line in csv.DictReader(io.StringIO(bom_csv(netlist.design))):
        letter = letters.get(line["kind"], "B")
        billed[letter, float(line["value"]) if letter in "RLC" else None] += int(line["quantity"])
    built = flatten(netlist.files()["machine.sub"])
    assert billed == Counter(
        (name[0].replace("F", "B"), value and float(f"{value:.5g}")) for name, _, value in built
    )


def test_the_programming_table_gives_bits_and_orientation():
    lines = couplers_csv(parametron.design(SMALL)).splitlines()
    assert {
        "Xj1_2,a,b,-3,0b11,crossed",
        "Xj2_3,b,c,2,0b10,straight",
        "Xh1,a,(reference),-1,0b01,crossed",
    } < set(lines)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_files_say_whether_their_dialect_was_run(dialect):
    for text in (
        parametron.netlist(SMALL, dialect=dialect, preset="practical", anneal=True).files().values()
    ):
        assert ("NOT RUN" in text) == (dialect not in ("ngspice", "vacask"))
        assert text.isascii()


def test_noise_without_a_table_is_the_same_broken_line():
    envelope = np.array([1 + 2j, -3, 0.5j, 2 - 1j, 4])
    law = noise_expression(NoiseSource("B1", ("a", "b"), 7.0, 0.5, envelope), "time", None, " ")
    times = np.linspace(0, 2, 41)
    expected = (np.interp(times, np.arange(5) * 0.5, envelope) * np.exp(7j * times)).real
    assert eval(law, {"cos": np.cos, "sin": np.sin, "time": times}) == pytest.approx(expected)


def tanks_in_ngspice(folder, dialect, settings):
    """Runs a dialect's elements, noise included, under ngspice's own analysis cards."""
    files, ours = (
        parametron.netlist(
            SMALL,
            dialect=name,
            spin_times=3 if settings.get("tolerances") else 1,
            anneal=True,
            **settings,
        ).files()
        for name in (dialect, "ngspice")
    )
    elements, analysis = re.split(ANALYSIS, files["testbench.cir"])[0], ours["testbench.cir"]
    files["testbench.cir"] = elements + analysis[re.search(ANALYSIS, analysis).start() :]
    for name, text in files.items():
        # ngspice reads neither a diode's unnamed area nor LTspice's Rser and table().
        named = re.sub(r"(schottky|varactor) \{", r"\1 area={", text).replace("table(", "pwl(")
        (folder / name).write_text(re.sub(r" Rser=0 Rpar=\S+", "", named))
    command = [ngspice.executable(), "-b", "-r", f"{dialect}.raw", "testbench.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with open_waveform(folder / f"{dialect}.raw") as table:
        times, volts = map(np.concatenate, zip(*tank_voltages(table, tank_probes(4)), strict=True))
    return make_interp_spline(times, volts)(np.linspace(0.1, 0.99, 500) * times[-1])


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "ideal"},
        {"preset": "practical", "mismatch_diode": 0.1},
        {"preset": "board", "tolerances": True},
    ],
)
def test_the_other_spice_dialects_describe_the_same_circuit(tmp_path, settings):
    expected = tanks_in_ngspice(tmp_path, "ngspice", settings)
    for dialect in ("ltspice", "xyce", "hspice"):
        found = tanks_in_ngspice(tmp_path, dialect, settings)
        for tank in range(2):
            assert relative_error(found[:, tank], expected[:, tank]) < 0.01, dialect


@pytest.mark.parametrize(
    "settings", [{"thermal_noise": True, "pump_q": 100}, {"preset": "board", "tolerances": True}]
)
def test_no_line_passes_hspices_limit(settings):
    for text in parametron.netlist(SMALL, dialect="hspice", **settings).files().values():
        assert max(map(len, text.splitlines())) < 1024
        assert (
            max(map(len, re.findall(r"'[^'*][^']*'", re.sub(r"(?m)^\*.*|\$.*", "", text)))) < 1024
        )


def test_short_sources_add_up_to_the_long_one():
    envelope = np.random.default_rng(0).standard_normal((50, 2)) @ [1, 1j]
    pieces, times = (
        split_long_sources(NoiseSource("B1", ("a", "b"), 7.0, 0.5, envelope)),
        np.linspace(0, 24.5, 999),
    )
    total = sum(eval(p.expression, {"cos": np.cos, "sin": np.sin, "time": times}) for p in pieces)
    expected = (np.interp(times, np.arange(50) * 0.5, envelope) * np.exp(7j * times)).real
    assert total == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("dialect", [name for name in DIALECTS if name != "ngspice"])
def test_newtons_method_gets_a_tight_tolerance(dialect):
    assert re.search(
        r"rel(tol|v)=1e-6", parametron.netlist(SMALL, dialect=dialect).files()["testbench.cir"]
    )


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    "settings", [{"preset": "practical"}, {"preset": "board", "tolerances": True}]
)
def test_every_card_says_at_which_temperature_it_holds(dialect, settings):
    netlist = parametron.netlist(SMALL, dialect=dialect, temperature=333.15, **settings)
    cards = re.findall(r"(?m)^\.?model .*", netlist.files()["machine.sub"].replace("\n+", ""))
    key = "tref" if dialect == "hspice" else "tnom"
    assert len(cards) >= 2
    assert all(re.search(rf" {key}=60(\.0|\))$", card.lower()) for card in cards)


def declared_names(text):
    """Of the nodes, instances, models, subcircuits and parameters in Spectre's syntax."""
    text = re.sub(r"//.*", "", text)
    names = re.findall(r"(?m)^(?:subckt |model |parameters |(?=\w+ \())(\w+)", text)
    nodes = re.findall(r"(?m)^(?:subckt )?\w+ \((.*?)\)", text) + re.findall(r"\bv\((.*?)\)", text)
    return {*names, *re.findall(r"\w+", " ".join(nodes))}


@pytest.mark.parametrize("preset", PUMPED_PRESETS)
def test_spectre_gets_none_of_its_reserved_names(preset):
    spectre, vacask = (
        declared_names(
            "".join(parametron.netlist(SMALL, preset=preset, dialect=name).files().values())
        )
        for name in ("spectre", "vacask")
    )
    assert spectre.isdisjoint(RESERVED)
    # VACASK's files have the same syntax, and keep the names.
    renamed = {name.removesuffix("_") for name in spectre - vacask}
    of_boards = dict.fromkeys(("board", "programmable"), frozenset({"noise", "out", "r2", "r3"}))
    assert renamed == {**of_boards, "practical": {"r2", "r3"}}.get(preset, set())
