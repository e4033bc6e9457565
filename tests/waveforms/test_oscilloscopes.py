"""Tables in oscilloscopes' layouts, and waveforms whose time does not count from the run's start."""

import subprocess

import numpy as np
import pytest
from support import SMALL, edit, read_waveform

import parametron
from spice_runner.simulators import ngspice

SIGLENT = (
    "Record Length,Analog:5000\nSample Interval,2.0E-11\nVertical Units,CH1:V,CH2:V,\n"
    "Horizontal Units,s\nModel Number,SDS2104X\n"
)
LAYOUTS = {
    "InfiniiVision": "x-axis,{names}\nsecond,{volts}\n-9.0E-06{empty}",
    "Infiniium": "X Units:,second\nY Units:,{volts}\nTime:,{clock}\nTime Tags (Channel 1),{names}",
    "Siglent": SIGLENT + "Source,{names}\nSecond,{volts}",
    "Siglent, with values": SIGLENT + "Source,{names}\nSecond,{values}",
    "Siglent, renamed below": SIGLENT + "Source,{channels}\nSecond,{names}",
}
ROWS = np.array([[-2e-9, 0.1234567, 2.345678], [-1e-9, -0.2345678, 1.234567]]) * 1.000000001


def export(path, layout, names, rows):
    cells = {"volts": "Volt", "values": "Value", "clock": "14:23:42", "channels": "CH1"}
    fields = {key: ",".join([cell] * len(names)) for key, cell in cells.items()}
    heading = LAYOUTS[layout].format(names=",".join(names), empty="," * len(names), **fields)
    np.savetxt(path, rows, "%+.11E", ",", header=heading, comments="")
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_its_samples(tmp_path, layout):
    names, rows = read_waveform(export(tmp_path / "wave.csv", layout, ["t1", "p1"], ROWS))
    assert names[-2:] == ["t1", "p1"]
    assert np.allclose(rows[:, [0, -2, -1]], ROWS, rtol=1e-10, atol=0)


@pytest.mark.parametrize("layout", ["InfiniiVision", "Siglent"])
def test_channels_that_are_not_named_after_nodes_get_the_remedy(tmp_path, layout):
    with pytest.raises(parametron.InputError, match="name each column after its node"):
        parametron.validate(SMALL, export(tmp_path / "wave.csv", layout, ["1", "2"], ROWS))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The netlist, its columns' names, and ngspice's rows for it as it is and with a wrong coupler."""
    folder, rows = tmp_path_factory.mktemp("bundle"), {}
    netlist = parametron.netlist(SMALL, preset="ideal", loaded_q=200, spin_times=3, output=folder)
    for circuit in ("right", "faulty"):
        if circuit == "faulty":
            edit(folder / "machine.sub", "Xj1_2 t1 b1", "Xj1_2 b1 t1")
        arguments = [ngspice.executable(), "-b", "-r", circuit, "testbench.cir"]
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
        names, rows[circuit] = read_waveform(folder / circuit)
    return netlist, names[1:], rows


def recorded(rows, first_row=0, idle_rows=0, shift=0.0):
    """From a later row on, or with rows before the run; and with a shift in cycles of 1 ns."""
    idle = np.tile(rows[0], (idle_rows, 1))
    idle[:, 0] = 2e-11 * np.arange(-idle_rows, 0)
    rows = np.vstack([idle, rows[first_row:]])
    rows[:, 0] += shift * 1e-9
    return rows


@pytest.mark.parametrize(
    ("record", "right", "faulty"),
    [
        ({}, "pass", "fail"),
        ({"first_row": 500}, "pass", "fail"),
        ({"idle_rows": 500}, "pass, start unknown", "none"),
        ({"shift": -100.3}, "pass, start unknown", "none"),
        ({"shift": 0.25}, "pass, start unknown", "none"),
        ({"first_row": 500, "shift": -0.3}, "none", "none"),
    ],
    ids=["whole", "saved late", "before the trigger", "centred", "delayed", "cut and shifted"],
)
def test_an_unknown_start_gives_no_fail_and_no_false_pass(runs, tmp_path, record, right, faulty):
    netlist, names, rows = runs

    def outcome(circuit):
        path = export(tmp_path / "wave.csv", "Siglent", names, recorded(rows[circuit], **record))
        try:
            result = parametron.validate(netlist, path)
        except parametron.InputError as error:
            return "none" if "is unknown" in str(error) else str(error)
        return result.verdict + ", start unknown" * any("is unknown" in w for w in result.warnings)

    assert (outcome("right"), outcome("faulty")) == (right, faulty)


def test_without_noise_no_shift_is_tried_since_it_could_hide_reversed_fields(tmp_path):
    """Half a cycle late, a machine with every field reversed looks like the right one."""
    settings = {"preset": "ideal", "loaded_q": 200, "spin_times": 3, "anneal": False}
    netlist = parametron.netlist(SMALL, output=tmp_path, **settings)
    parametron.validate(tmp_path, keep_raw=True)
    names, rows = read_waveform(tmp_path / "waveform.raw")
    path = export(tmp_path / "w.csv", "Siglent", names[1:], recorded(rows, shift=0.5))
    with pytest.raises(parametron.InputError, match="every element right from 0 s, which"):
        parametron.validate(netlist, path)


def test_a_start_that_is_nearly_right_hides_no_fault(tmp_path):
    """This shift blurs the wrong coupler until it is only unchecked, and every check passes."""
    netlist = parametron.netlist(SMALL, preset="board", spin_times=30, output=tmp_path)
    edit(tmp_path / "machine.sub", "b2 t2 weight3", "b2 t2 weight2")
    assert parametron.validate(tmp_path, keep_raw=True).verdict == "fail"
    names, rows = read_waveform(tmp_path / "waveform.raw")
    rows[:, 0] -= 0.02 / netlist.design.f0
    with pytest.raises(parametron.InputError, match="no verdict"):
        parametron.validate(netlist, export(tmp_path / "w.csv", "Siglent", names[1:], rows[500:]))
