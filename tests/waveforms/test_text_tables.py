"""Tables as people export them, and files with few digits or another byte order."""

import io
import subprocess

import numpy as np
import pytest
from support import read_waveform

import parametron
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError
from spice_runner.simulators import ngspice

TIMES = 1e-9 / 47.3 * (0.37 + np.arange(3000))
ROWS = np.column_stack([TIMES, 0.1 * np.sin(6e9 * TIMES), 2 + 0.2 * np.cos(12e9 * TIMES)])


def text(header, scales=1, rows=ROWS, fmt="%.11e", delimiter=",", **options):
    file = io.StringIO()
    np.savetxt(file, rows / scales, fmt, delimiter, header=header, comments="", **options)
    return file.getvalue()


def read(path, content=None):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_waveform(path)


MICRO, MILLI = [1e-6, 1, 1], [1e-9, 1e-3, 1]
LAYOUTS = [
    text("Time (us),t1,p1", MICRO),
    text("Time (\xb5s),t1 (V),p1 (V)", MICRO).encode("cp1252"),
    text("time[\u03bcs];t1[V];p1[V]", MICRO, delimiter=";").replace(".", ",").encode("utf-16"),
    text("time/ns\tv(t1)/mV\tv(p1)/V", MILLI, delimiter="\t").replace(".", ","),
    text("time_ns,t1_mV,p1_V", MILLI).encode("utf-16-be"),
    text('"Time in ns","V(t1) (mV)","V(p1)"', MILLI),
    text("# Time (ns)  t1 [mV]  p1 [V]", MILLI, delimiter="  "),
    text("time,t1,p1\nns,mV,V", MILLI),
    text("time t1 p1\n(ns) (mV) (V)\n-----------", MILLI, delimiter=" "),
    text("time,t1,p1\n# units: nanoseconds,millivolts,Volt", MILLI),
    text("time,t1,p1\n\n[us],[V],[V]", MICRO),
    text("time,t1,p1", newline=",\n"),
    text("time;t1;p1", delimiter=";", newline=";\r\n").replace("p1;", "p1"),
    text("Title: run 3\nTime,12:30,UTC\nPoints,3000\n48,1\n\ntime,t1,p1", footer="# end"),
    text("time t1 p1", delimiter="\t", newline="\t\n"),
    text("time,t1,p1", rows=ROWS[:1500]) + text("time,t1,p1", rows=ROWS[1500:]),
]


@pytest.mark.parametrize("content", LAYOUTS, ids=range(len(LAYOUTS)))
def test_units_headings_and_separators(tmp_path, content):
    names, rows = read(tmp_path / "wave", content)
    assert [name.lower().strip("v()") for name in names[-2:]] == ["t1", "p1"]
    assert np.allclose(rows[:, [0, -2, -1]], ROWS, rtol=1e-10, atol=0)


UNEVEN = np.column_stack([TIMES * (1 + TIMES / TIMES[-1]), ROWS[:, 1:]])
REFUSED = [
    (text("time (min),t1,p1"), "time in the unit 'min'"),
    (text("time,t1 (dBV),p1"), "t1 in the unit 'dBV'"),
    (text("time,t1,p1\ns,mA,V"), "t1 in the unit 'mA'"),
    (text("time (us),t1,p1\nns,V,V"), "units under the header"),
    (text("time t1 p1\nmV V", delimiter=" "), "units under the header"),
    (text("time,t1"), "one for each column"),
    (text("time,t1,p1", rows=UNEVEN, fmt=["%.2e", "%.9e", "%.9e"]), "time has too few digits"),
    (text("time,t1,p1", fmt="%.6f"), "time has too few digits"),
    (text("time,t1,p1", fmt=["%.11e", "%.2e", "%.2e"]), "p1 has too few digits"),
    (text("time,t1,p1", fmt=["%.11e", "%.2f", "%.2f"]), "t1 has too few digits"),
]


@pytest.mark.parametrize(("content", "words"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusals_name_the_column(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "wave", content)


@pytest.mark.parametrize("clock", ["%.2e", "%.3e", "%.4g", "%.10f"])
def test_a_uniform_grid_is_recovered(tmp_path, clock):
    _, rows = read(tmp_path / "wave", text("time,t1,p1", fmt=[clock, "%.9e", "%.9e"]))
    assert len(rows) > 2950
    assert np.abs(rows[:, 0] - TIMES[-len(rows) :]).max() < 0.02 * (TIMES[1] - TIMES[0])


def test_a_changed_step_is_not_taken_for_a_uniform_one(tmp_path):
    rows = np.delete(ROWS, 2000, axis=0)
    with pytest.raises(InputError, match="no uniform step"):
        read(tmp_path / "wave", text("time,t1,p1", rows=rows, fmt=["%.2e", "%.9e", "%.9e"]))


def test_a_right_circuit_passes_with_few_digits(tmp_path):
    pair = Problem.from_terms("maxcut", 2, [(0, 1)], [1])
    netlist = parametron.netlist(pair, spin_times=3, anneal=False, output=tmp_path)
    command = [ngspice.executable(), "-b", "-r", "out.raw", "testbench.cir"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    names, rows = read(tmp_path / "out.raw")
    (tmp_path / "wave").write_text(text(",".join(names), rows=rows, fmt="%.3e"))
    exact, rounded = (parametron.validate(netlist, tmp_path / f) for f in ("out.raw", "wave"))
    assert rounded.verdict == "pass"
    errors = [result.validation.comparison.signal_error for result in (exact, rounded)]
    assert errors[1] == pytest.approx(errors[0], abs=1e-3)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("plot", ["tran", "Transient Analysis `tran': time = (0 s -> 1 s)"])
@pytest.mark.parametrize("rows", [ROWS, np.array([[0, 0, 1], [0.5, 0, 2]])])
def test_the_byte_order_is_told_by_the_data(tmp_path, order, plot, rows):
    header = (
        f"Title: x\nPlotname: {plot}\nFlags: real\nNo. Variables: 3\nNo. Points: {len(rows)}\n"
        "Variables:\n\t0\ttime\ts\n\t1\tt1\tV\n\t2\tp1\tV\nBinary:\n"
    )
    _, found = read(tmp_path / "wave", header.encode() + rows.astype(f"{order}f8").tobytes())
    assert np.array_equal(found, rows)
