"""The way back: waveforms from other simulators and files."""

import os
import subprocess

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from support import SMALL, read_waveform

import parametron
from circuitgen.support.errors import InputError
from spice_runner.simulators import ngspice


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    netlist = parametron.netlist(SMALL, preset="ideal", loaded_q=100, spin_times=3, output=folder)
    for name, environment in (("out.raw", {}), ("text.raw", {"SPICE_ASCIIRAWFILE": "1"})):
        arguments = [ngspice.executable(), "-b", "-r", name, "testbench.cir"]
        subprocess.run(
            arguments, cwd=folder, check=True, capture_output=True, env=os.environ | environment
        )
    return netlist, folder, *read_waveform(folder / "out.raw")


def header(names, rows, flags="real", command="", kind="Binary"):
    variables = "".join(f"\t{k}\t{name}\tvoltage\n" for k, name in enumerate(names))
    counts = f"No. Variables: {len(names)}\nNo. Points: {len(rows)}\n"
    title = f"Title: t\nPlotname: Transient Analysis\nFlags: {flags}\n"
    return f"{title}{counts}{command}Variables:\n{variables}{kind}:\n"


def ltspice(names, rows, flags, value):
    text = header(
        names, rows, flags, "Offset: 0.0e+00\nCommand: Linear Technology Corporation LTspice XVII\n"
    )
    times = rows[:, 0] * np.resize([1, -1, 1], len(rows))
    if "fastaccess" in flags:
        return text.encode("utf-16-le") + times.tobytes() + rows[:, 1:].T.astype(value).tobytes()
    packed = np.zeros(len(rows), [("t", "<f8"), ("v", value, len(names) - 1)])
    packed["t"], packed["v"] = times, rows[:, 1:]
    return text.encode("utf-16-le") + packed.tobytes()


def values(rows):
    return "".join(
        f"{k}\t" + "\n\t".join(map(repr, row)) + "\n\n" for k, row in enumerate(rows.tolist())
    )


def table(names, rows, separator):
    return "\n".join(separator.join(map(str, row)) for row in [names, *rows.tolist()]) + "\n"


def upper(names):
    return [name.upper() for name in names]


FORMS = {
    "LTspice singles": lambda n, r: ltspice(n, r, "real forward", "<f4"),
    "LTspice doubles": lambda n, r: ltspice(n, r, "real forward double", "<f8"),
    "LTspice fast access": lambda n, r: ltspice(n, r, "real forward fastaccess", "<f4"),
    "LTspice text": lambda n, r: (header(n, r, kind="Values") + values(r)).encode("utf-16-le"),
    "Xyce binary": lambda n, r: header(upper(n), r).encode() + r.tobytes(),
    "after an operating point": lambda n, r: (
        header(n[1:], r[:1]).encode() + r[0, 1:].tobytes() + header(n, r).encode() + r.tobytes()
    ),
    "Xyce table": lambda n, r: (
        table(["Index", *upper(n)], np.column_stack([np.arange(len(r)), r]), "  ")
        + "End of Xyce(TM) Simulation\n"
    ).encode(),
    "CSV": lambda n, r: table(n, r, ",").encode("utf-8-sig"),
    "CSV with decimal commas": lambda n, r: table(n, r, ";").replace(".", ",").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(simulated, tmp_path, form):
    _, _, names, rows = simulated
    (tmp_path / "wave").write_bytes(FORMS[form](names, rows[:500]))
    found_names, found = read_waveform(tmp_path / "wave")
    columns = [0, *range(1 - len(names), 0)]
    assert [found_names[k].lower() for k in columns] == names
    assert np.allclose(found[:, columns], rows[:500], rtol=1e-6, atol=0)


def test_ngspices_text_is_its_binary(simulated):
    assert np.allclose(
        read_waveform(simulated[1] / "text.raw")[1], simulated[3], rtol=1e-12, atol=0
    )


def test_uneven_steps_pass(cli, simulated, tmp_path):
    _, folder, names, rows = simulated
    times = np.sort(
        np.append(
            rows[20:-1:2, 0] + np.random.default_rng(0).uniform(0, 3e-11, len(rows[20:-1:2])),
            rows[-1, 0],
        )
    )
    uneven = np.column_stack([times, make_interp_spline(rows[:, 0], rows[:, 1:], 5)(times)])
    (tmp_path / "wave.csv").write_text(table(names, uneven[times <= rows[-1, 0]], ","))
    outcome = cli("validate", "--from", folder, "--raw", tmp_path / "wave.csv", "--json")
    assert (outcome.status, outcome.json["engine"]) == (0, "external")


@pytest.mark.parametrize("form", [*FORMS, "out.raw", "text.raw"])
def test_a_truncated_file_is_named(simulated, tmp_path, form):
    netlist, folder, names, rows = simulated
    data = FORMS[form](names, rows) if form in FORMS else (folder / form).read_bytes()
    (tmp_path / "cut").write_bytes(data[: len(data) * 9 // 10])
    with pytest.raises(InputError, match=r"cut is (truncated|damaged)"):
        parametron.validate(netlist, tmp_path / "cut")


def test_a_missing_node_and_a_foreign_file_are_named(simulated, tmp_path):
    netlist, folder, names, rows = simulated
    (tmp_path / "wave").write_text(table(names[:-1], rows[:, :-1], ","))
    with pytest.raises(InputError, match="lacks the node q4"):
        parametron.validate(netlist, tmp_path / "wave")
    with pytest.raises(InputError, match="neither a raw file nor a table"):
        parametron.validate(netlist, folder / "machine.sub")


@pytest.mark.parametrize(
    "settings", [{}, {"preset": "practical", "anneal": True, "mismatch_diode": 0.1}]
)
def test_pyspices_analysis_passes(settings):
    netlist = parametron.netlist(SMALL, spin_times=5, **settings)
    assert parametron.validate(netlist, netlist.to_pyspice().transient()).verdict == "pass"


def test_an_edit_in_pyspice_reaches_the_verdict():
    from PySpice.Spice.Netlist import Circuit

    netlist = parametron.netlist(SMALL, spin_times=3)
    circuit, design = netlist.to_pyspice(), netlist.design
    assert isinstance(circuit, Circuit)
    assert not circuit.raw_spice
    circuit.R("leak", "t1", "b1", design.resistance)
    step = 1 / (48 * design.f0)
    analysis = circuit.simulator().transient(
        step, design.duration, max_time=step, use_initial_condition=True
    )
    assert parametron.validate(netlist, analysis).verdict == "fail"
