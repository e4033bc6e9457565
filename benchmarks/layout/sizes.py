"""Lays out the programmable board at each size, and has KiCad and gerbonara judge it."""

import csv
import os
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import networkx

import parametron
from benchmarks.common import cli, header, parser, row, timed
from benchmarks.layout import checks
from benchmarks.layout.checks import LAYOUT
from circuitgen.bundle.contents import write_files
from circuitgen.bundle.kicad.project import project_files
from circuitgen.pcb.files import layout_files

SIZES = [f"spins={spins}" for spins in (*range(2, 9), 16)]


def counted(kinds):
    return ", ".join(f"{count} {kind}" for kind, count in Counter(kinds).items()) or "0"


def measured(case, bundle):
    problem = bundle.with_name("pair.txt")
    problem.write_text("2 1\n1 2 1\n")
    settings = [word for setting in case.split(",") for word in ("--set", setting)]
    command = cli("netlist", problem, "--preset", "programmable", *settings, "--pcb", "-o", bundle)
    before = os.times()
    seconds, done = timed(lambda: subprocess.run(command, capture_output=True, text=True))
    after = os.times()
    if not (bundle / "fabrication").is_dir():
        return [case, done.stderr.splitlines()[-1]]
    used = sum(after[2:4]) - sum(before[2:4])
    size = "{:.0f} by {:.0f}".format(*checks.board_size((bundle / LAYOUT).read_text()))
    cover = ", ".join(f"{checks.plane_cover(bundle, layer):.0%}" for layer in ("In1_Cu", "In2_Cu"))
    with (bundle / "parasitics.csv").open() as file:
        exceeded = [
            one["parasitic"] for one in csv.DictReader(file) if one["verdict"] == "exceeded"
        ]
    found = map(counted, checks.findings(bundle).values())
    return [
        case,
        size,
        f"{seconds:.0f}",
        f"{used:.0f}",
        *found,
        cover,
        "; ".join(exceeded) or "none",
    ]


def copper_only(case, bundle):
    """Without the parasitics and the exports, which take most of the time."""
    settings = dict(setting.split("=") for setting in case.split(","))
    design = parametron.design(networkx.path_graph(2), preset="programmable", **settings)
    started = time.process_time()
    files = layout_files(design)
    used = time.process_time() - started
    bundle.mkdir(exist_ok=True)
    write_files(bundle, project_files(design) | files)
    size = "{:.0f} by {:.0f}".format(*checks.board_size(files[LAYOUT]))
    return [case, size, "", f"{used:.0f}", *map(counted, checks.findings(bundle).values()), "", ""]


def planted(bundle):
    header("Planted", "Errors", "Warnings", "Unrouted", "Parity")
    for plant in (checks.with_short, checks.with_swapped_nets):
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch)
            shutil.copytree(bundle / "kicad", copy / "kicad")
            (copy / LAYOUT).write_text(plant((copy / LAYOUT).read_text()))
            row([plant.__name__, *map(counted, checks.findings(copy).values())])


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("cases", nargs="*", default=SIZES, help="such as spins=4,bits=6")
    arguments.add_argument("--keep", type=Path, help="folder that keeps the bundles")
    arguments.add_argument("--plant", action="store_true", help="plant faults in the first case")
    arguments.add_argument("--copper", action="store_true", help="only place, route and check")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        header(
            *("Settings", "Size (mm)", "Time (s)", "Processor (s)"),
            *("Errors", "Warnings", "Unrouted", "Parity", "Planes' cover", "Budgets exceeded"),
        )
        for case in options.cases:
            row((copper_only if options.copper else measured)(case, folder / Path(case).name))
        if options.plant:
            print()
            planted(folder / Path(options.cases[0]).name)
