"""How many of other people's decks `simulate` takes, and how near it comes to ngspice.

python -m benchmarks.decks.public FOLDER...    reads every .cir under the folders
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import parametron
from benchmarks.decks.against_ngspice import read_waveform
from spice_runner.simulators import ngspice

LIMIT = 0.01
MAX_SECONDS = 60
TIGHT = ".options reltol=1e-6 vntol=1e-8 trtol=1 itl4=100"
REFERENCES = (
    (TIGHT, 20),
    (f"{TIGHT} method=gear", 200),
    (TIGHT, 10_000),
    (".options reltol=1e-5", 200),
    (".options reltol=1e-4", 50),
)
"""ngspice's options, each with how many times shorter its longest step is than the deck's.

A later one is tried if ngspice fails or disagrees, since its trapezoidal rule can ring.
"""
_CONTROL = re.compile(r"^\s*\.control\b.*?^\s*\.endc\b", re.I | re.M | re.S)
_TRAN = re.compile(r"^[ \t]*\.?tran[ \t]+([^;$\r\n]*)", re.I | re.M)
_OTHER_COMMANDS = re.compile(
    r"^[ \t]*(\*#|\.(tran|ac|dc|op|tf|noise|pz|sens|disto|four|meas\w*|print|plot|probe|save|end)\b)"
    r".*(\n\+.*)*",
    re.I | re.M,
)


class TooSlowError(Exception):
    pass


def in_ngspice_alone(deck, options="", max_step=None, timeout=60):
    """Return ngspice's transient of a deck, or None. A .control block is never run: only its `tran` is."""
    title, _, text = deck.read_text(encoding="latin-1").partition("\n")
    found = _TRAN.findall(text) or _TRAN.findall(title)
    if not found:
        return None
    words = re.findall(r"\{[^}]*\}|[^\s,]+", found[-1].lower())
    numbers = [word for word in words if word != "uic"]
    if max_step:
        numbers = [*[*numbers, "0"][:3], f"{max_step:.6g}"]
    tran = " ".join([".tran", *numbers, *set(words) & {"uic"}])
    circuit = _OTHER_COMMANDS.sub("", _CONTROL.sub("", text)).replace("\x1a", "")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "deck.cir"
        copy.write_text("\n".join([title, circuit, options, tran, ".end", ""]), encoding="latin-1")
        command = [ngspice.executable(), "-b", "-n", "-r", f"{folder}/out.raw", copy]
        try:
            done = subprocess.run(command, cwd=deck.parent, capture_output=True, timeout=timeout)
            if re.search(rb"aborted|too small", done.stdout + done.stderr):
                return None
            return read_waveform(Path(folder) / "out.raw")
        except (subprocess.TimeoutExpired, parametron.ParametronError, OSError, ValueError):
            return None


def worst_difference(ours, reference):
    """Return the largest rms difference of a column over its swing, and that column's name.

    Both waveforms are straight between their points. A swing counts as at least 1% of the column's
    size, 10 uV or 1 nA.
    """
    times = np.union1d(ours.times, reference.times)
    times = times[(times >= max(ours.times[0], reference.times[0])) & (times <= ours.times[-1])]
    middles, weights = (times[1:] + times[:-1]) / 2, np.diff(times)
    differences = {}
    for name in set(ours.names) & set(reference.names):
        mine, theirs = (np.interp(middles, w.times, w.column(name)) for w in (ours, reference))
        swing = min(np.ptp(mine), np.ptp(theirs))
        floor = 0.01 * np.abs(theirs).mean() + (1e-5 if name[0] == "v" else 1e-9)
        error = np.sqrt(np.average((mine - theirs) ** 2, weights=weights))
        differences[name] = error / max(swing, floor)
    name = max(differences, key=differences.get)
    return differences[name], name


def compare(deck):
    """Return what `simulate` reported, and its difference from the nearest reference, or None."""
    deadline = time.process_time() + MAX_SECONDS

    def give_up_when_late(_):
        if time.process_time() > deadline:
            raise TooSlowError

    with tempfile.TemporaryDirectory() as folder:
        done = parametron.simulate(deck, Path(folder) / "ours.raw", progress=give_up_when_late)
        ours = read_waveform(done.output)
    nearest = None
    for options, shorter in REFERENCES:
        max_step = max(min(done.step, done.circuit_time / 200) / shorter, done.circuit_time / 2e6)
        reference = in_ngspice_alone(deck, options, min(max_step, done.step))
        if reference is not None:
            difference = worst_difference(ours, reference)
            nearest = min(nearest or difference, difference)
            if nearest[0] < LIMIT:
                break
    return done, nearest


def outcome(deck):
    """Return the deck's row of the table, and the details."""
    if in_ngspice_alone(deck) is None:
        return "ngspice does not run it", ""
    try:
        done, difference = compare(deck)
    except parametron.InputError as error:
        return "refused", str(error).replace(str(deck), "")
    except parametron.SimulatorError as error:
        return "stopped", str(error)
    except TooSlowError:
        return f"not done in {MAX_SECONDS} s", ""
    warnings = [warning for warning in done.warnings if "Not done" not in warning]
    details = " ".join([f"{done.wall_time:.1f} s", *warnings]).replace(str(deck), "")
    if difference is None:
        return "no reference at tight tolerances", details
    details = f"{difference[1]} {difference[0]:.3%}, {details}"
    if difference[0] < LIMIT:
        return "within 1%", details
    return "differs, with a warning" if warnings else "DIFFERS IN SILENCE", details


if __name__ == "__main__":
    if not shutil.which(ngspice.executable()) or len(sys.argv) < 2:
        sys.exit(__doc__)
    counts = Counter()
    for given in map(Path, sys.argv[1:]):
        for deck in sorted(given.resolve().rglob("*.cir")) or [given.resolve()]:
            row, details = outcome(deck)
            counts[row] += 1
            print(f"{deck.parent.name}/{deck.name}: {row}. {details}", flush=True)
    for row, count in counts.most_common():
        print(f"{count:4} {row}")
