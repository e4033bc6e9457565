"""The readers, on a divider whose waveform is known exactly."""

import re
import subprocess
import tracemalloc

import numpy as np
import pytest
from support import read_waveform

from circuitgen.support.errors import InputError
from spice_runner.simulators import ngspice
from spice_runner.waveforms.external import open_waveform

DIVIDER = "divider\nV1 a 0 sin(0.5 1 1e6)\nR1 a b 3\nR2 b 0 1\n"
SPECTRE = (
    "Title: t\nPlotname: Transient Analysis `waveform': time = (0 s -> 1 us)\nFlags: real\n"
    "No. Variables:   2\nNo. Points:   {}\nVariables:\t0\ttime\ts\n\t\t1\tb\tV plot=0 grid=0\n"
)


def divided(times):
    return (0.5 + np.sin(2e6 * np.pi * times)) / 4


def simulate(folder, cards, *arguments):
    (folder / "deck.cir").write_text(f"{DIVIDER}{cards}\n.end\n")
    subprocess.run(
        [ngspice.executable(), "-b", *arguments, "deck.cir"], cwd=folder, capture_output=True
    )
    return folder / "wave"


def assert_holds_the_divider(path, name):
    names, rows = read_waveform(path)
    assert rows[-1, 0] * 1e6 == pytest.approx(1)
    assert rows[:, names.index(name)] == pytest.approx(divided(rows[:, 0]), abs=1e-6)


@pytest.mark.parametrize("kind", ["binary", "ascii"])
def test_ngspices_operating_point_is_skipped(tmp_path, kind):
    path = simulate(tmp_path, f".options filetype={kind}\n.op\n.tran 10n 1u", "-r", "wave")
    assert path.read_bytes().count(b"Plotname:") == 2
    assert_holds_the_divider(path, "v(b)")


@pytest.mark.parametrize("option", ["", "set wr_singlescale"])
def test_ngspices_wrdata(tmp_path, option):
    commands = f"set wr_vecnames\n{option}\ntran 10n 1u\nwrdata wave v(a) v(b)"
    assert_holds_the_divider(simulate(tmp_path, f".control\n{commands}\n.endc"), "v(b)")


def test_a_killed_runs_count_of_zero_is_named(tmp_path):
    path = simulate(tmp_path, ".tran 10n 1u", "-r", "wave")
    path.write_bytes(re.sub(rb"(No. Points: )\d+", rb"\g<1>0", path.read_bytes()))
    with pytest.raises(InputError, match="wave is truncated"):
        assert_holds_the_divider(path, "v(b)")


def write_spectre(path, points, kind):
    times = np.linspace(0, 1e-6, points)
    rows = np.column_stack([times, divided(times)])
    if kind == "Binary":
        body = rows.astype(">f8").tobytes()
    else:
        body = "".join(f"{k}\t{t!r}\t{v!r}\n" for k, (t, v) in enumerate(rows.tolist())).encode()
    path.write_bytes(f"{SPECTRE.format(points)}{kind}:\n".encode() + body)


@pytest.mark.parametrize("kind", ["Binary", "Values"])
def test_spectres_layout(tmp_path, kind):
    write_spectre(tmp_path / "wave", 101, kind)
    assert_holds_the_divider(tmp_path / "wave", "b")


def test_a_long_file_is_streamed(tmp_path):
    path, points = tmp_path / "wave", 2_000_000
    write_spectre(path, points, "Binary")
    tracemalloc.start()
    try:
        with open_waveform(path) as table:
            assert sum(map(len, table.blocks)) == points
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()
