"""Reads generated files of known truth with this code and with each release, taken from git."""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.common import ROOT, header, parser, row
from benchmarks.files.saved_files import SavedFile, saved_files

RELEASES = ("6bcd621", "a7891f6")
VERDICTS = ("right", "refused", "misread with a note", "misread")
"""The note is one that names --header."""


def unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def verdicts(code: Path, files: list[SavedFile]) -> list[str]:
    """How the checkout in `code` reads each file, in a process of its own."""
    return subprocess.check_output(
        [sys.executable, Path(__file__).with_name("reading_child.py"), code],
        input=json.dumps([file._asdict() for file in files]),
        env=os.environ | {"PYTHONPATH": str(code)},
        text=True,
    ).splitlines()


def is_twin(text: str) -> bool:
    """Whether it starts with pandas' numbers, and never uses 0 again or has only decimal weights.

    This is the manual's definition, written without the readers' code.
    """
    start = re.search(r"^\ufeff?(?:0([,;\t]) ?1(\1 ?2)?| 0  1( +2)?)\r?\n", text, re.M)
    if not start or re.search(r"^\d", text[: start.start()], re.M):
        return False
    rows = [
        [cell.strip() for cell in line.split(start[1])] for line in text[start.end() :].splitlines()
    ]
    decimal = all(len(cells) == 3 and re.search("[.,]", cells[2]) for cells in rows)
    return decimal or all("0" not in cells[:2] for cells in rows)


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("--each", type=int, default=50, help="files in each layout")
    arguments.add_argument("--seed", type=int, default=0)
    arguments.add_argument("--show", action="store_true", help="print the files that are lost")
    options = arguments.parse_args()
    files = list(saved_files(options.seed, options.each))
    with tempfile.TemporaryDirectory() as folder:
        before = {name: verdicts(unpacked(name, Path(folder)), files) for name in RELEASES}
    now = verdicts(ROOT, files)
    told = [f._replace(options=f.options | {"header": f.header}) for f in files if f.header]
    print(f"{len(files)} files in {len({file.layout for file in files})} layouts\n")
    header("Reader", *VERDICTS)
    for name, found in {
        **before,
        "this code": now,
        "this code, the lists with --header": verdicts(ROOT, told),
    }.items():
        row([name, *map(found.count, VERDICTS)])

    print()
    outcomes = [
        "refused as a twin" if verdict == "refused" and is_twin(file.text) else verdict
        for file, verdict in zip(files, now, strict=True)
    ]
    columns = ("right", "refused as a twin", *VERDICTS[1:])
    header("Of the files that", *(f"now {column}" for column in columns))
    kept = ["right" in found for found in zip(*before.values(), strict=True)]
    groups = {f"{name} read rightly": [v == "right" for v in before[name]] for name in RELEASES}
    groups |= {"either read rightly": kept, "neither read rightly": [not k for k in kept]}
    for name, members in groups.items():
        counts = Counter(o for o, member in zip(outcomes, members, strict=True) if member)
        row([name, *(counts[column] for column in columns)])

    print()
    header("Layout", "Outcome", "A release read it", "Files")
    faults = [
        (file, outcome, was_right)
        for file, outcome, was_right in zip(files, outcomes, kept, strict=True)
        if outcome in VERDICTS[1:]
    ]
    for key, count in sorted(Counter((f.layout, *rest) for f, *rest in faults).items()):
        row([*key, count])
    lost = [(file, outcome) for file, outcome, was_right in faults if was_right]
    for file, outcome in lost * options.show:
        print(f"\n{file.layout}, {file.options}, {outcome}:\n{file.text}")
    sys.exit(bool(lost))
