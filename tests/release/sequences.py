"""Sequences of commands that a release must keep running, and their recorder.

Run this file at a release, with its number: `python tests/release/sequences.py 4`. It writes each
command's exit status and JSON keys to `recorded/sequences-4.json`, and the folders that a later
release has to continue to `recorded/folders-4.zip`. Never record a release again.
"""

import contextlib
import io
import json
import sys
import tempfile
import zipfile
from pathlib import Path

from interface import DECK, keys

from parametron.cli import main

RECORDED = Path(__file__).resolve().parent / "recorded"
STUDY = 'seeds = 1\ninstances = ["p.txt"]\ndesign.spin_times = 10\n'
INPUTS = {
    "p.txt": "2 1\n1 2 1\n",
    "ring.txt": "12 12\n" + "".join(f"{k} {k % 12 + 1} 1\n" for k in range(1, 13)),
    "s.toml": STUDY,
    "board.toml": f'{STUDY}design.preset = "board"\n',
    "deck.cir": DECK,
}

IDEAL = "p.txt --preset ideal --set spin_times=3"
OTHER = "p.txt --preset ideal --set spin_times=3 --set loaded_q=600"
BOARD = "--preset board"

# A line is a command, or `edit FILE`, which adds a comment to a file or makes it.
SEQUENCES = {
    "a validation with other settings": [
        "netlist p.txt -o out",
        f"validate {OTHER} -o out",
    ],
    "a solve of another preset": [
        "netlist p.txt -o out",
        f"solve {IDEAL} --engine ngspice --runs 1 -o out",
    ],
    "a kept waveform of another seed": [
        f"netlist {IDEAL} -o out",
        f"validate {IDEAL} --keep-raw --seed 1 -o out",
        "validate --from out --raw out/waveform.raw --seed 1",
        "report out",
    ],
    "a bundle after a result that was added to it": [
        "netlist p.txt --dialect spectre -o out",
        f"solve {IDEAL} -o out",
        f"validate {IDEAL} --engine native -o out",
        "netlist p.txt --preset practical -o out",
    ],
    "a copy into another bundle": [
        f"netlist {IDEAL} -o out",
        "netlist p.txt -o copy",
        "edit out/machine.sub",
        "validate --from out -o copy",
    ],
    "notes in the parts list": [
        f"netlist {IDEAL} -o out",
        "edit out/bom.csv",
        f"validate {IDEAL} --seed 2 -o out",
    ],
    "a solve beside an edited netlist": [
        f"netlist {IDEAL} -o out",
        "edit out/machine.sub",
        "edit out/notes.txt",
        f"solve {IDEAL} -o out",
    ],
    "a board's short validation": [f"validate ring.txt {BOARD} --set spin_times=8"],
    "a board's short solve": [
        f"solve ring.txt {BOARD} --engine ngspice --runs 1 --set spin_times=5"
    ],
    "a case of a board's short study": [
        "study board.toml --export 0 -o out",
        "validate --from out",
    ],
    "no folder": ["inspect p.txt", "solve p.txt --time 1ns", "simulate deck.cir -o deck.raw"],
}
# The recorded release runs the first command. A later one continues, each time in a fresh copy.
CONTINUED = {
    f"netlist {IDEAL} -o out": [
        ["validate --from out", f"validate {OTHER} --engine native -o out"],
        [f"solve {IDEAL} -o out", "netlist p.txt -o out"],
    ],
    f"validate {IDEAL} -o out": [
        ["report out", "validate --from out --engine native"],
        [f"netlist {IDEAL} --seed 1 -o out", f"solve {IDEAL} --engine ngspice --runs 1 -o out"],
    ],
    f"netlist p.txt {BOARD} --set spin_times=8 --kicad -o out": [
        [f"validate p.txt {BOARD} --set spin_times=8 -o out"],
    ],
    "netlist p.txt --preset programmable --set spin_times=5 -o out": [
        ["solve p.txt --preset programmable --runs 1 -o out", f"netlist {IDEAL} -o out"],
    ],
    "study s.toml -o out": [["study s.toml -o out", "report out"]],
}


def run(line):
    """Run a line in this process. Return its exit status, its JSON keys and its standard error."""
    words = line.split()
    if words[0] == "edit":
        with Path(words[1]).open("a") as file:
            file.write("* mine\n")
        return 0, {}, ""
    prints_json = words[0] != "report" and "--export" not in words
    out, err, status = io.StringIO(), io.StringIO(), None
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([*words, "--json"] if prints_json else words)
        except SystemExit as ending:
            status = ending.code
    printed = keys(json.loads(out.getvalue())) if prints_json and ran(status) else {}
    return status, printed, err.getvalue()


def ran(status):
    return status in (0, 1)


@contextlib.contextmanager
def fresh_folder(files=None):
    """Work in a new folder that holds the inputs, and these files."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in INPUTS.items():
            Path(name).write_text(text)
        for name, data in (files or {}).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(data)
        yield


def record_steps(lines, files=None):
    """Return the steps before the first that is refused. A refusal is no promise."""
    steps = []
    with fresh_folder(files):
        for line in lines:
            status, printed, said = run(line)
            if not ran(status):
                print(f"Not recorded: {line}\n  {said.strip()}")
                break
            steps.append({"line": line, "status": status, "keys": printed})
    return steps


def folder_after(line):
    """Return the files that a command writes, without the pictures; none if it is refused."""
    with fresh_folder():
        run(line)
        files = (path for path in sorted(Path("out").rglob("*")) if path.is_file())
        return {p.as_posix(): p.read_bytes() for p in files if p.suffix not in (".svg", ".html")}


def record(release):
    sequences = [{"name": name, "steps": record_steps(lines)} for name, lines in SEQUENCES.items()]
    RECORDED.mkdir(exist_ok=True)
    with zipfile.ZipFile(RECORDED / f"folders-{release}.zip", "x", zipfile.ZIP_LZMA) as archive:
        for number, (first, continuations) in enumerate(CONTINUED.items()):
            files = folder_after(first)
            if not files:
                continue
            for name, data in files.items():
                archive.writestr(f"{number}/{name}", data)
            for lines in continuations:
                steps = record_steps(lines, files)
                sequences.append({"name": f"after {first}", "folder": number, "steps": steps})
    rows = ",\n".join(json.dumps(sequence) for sequence in sequences if sequence["steps"])
    (RECORDED / f"sequences-{release}.json").write_text(f"[\n{rows}\n]\n")


if __name__ == "__main__":
    record(sys.argv[1])
