"""How long a short run of a large, new deck takes: with error control, and compiled for a uniform step.

python -m benchmarks.speed.first_run
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

GATES = """\
.model d D
.model n NPN(bf=75 rb=100 cje=1p cjc=3p)
.subckt nand a b y vcc
Qa phase base a n
Qb phase base b n
Da 0 a d
Db 0 b d
Rbase vcc base 4k
Rup vcc up 1.6k
Qsplit up phase down n
Rdown down 0 1k
Rlimit vcc top 130
Qup top up shift n
Dshift shift y d
Qdown y down 0 n
.ends
.subckt bit a b carry_in sum carry vcc
X1 a b n1 vcc nand
X2 a n1 n2 vcc nand
X3 b n1 n3 vcc nand
X4 n2 n3 n4 vcc nand
X5 carry_in n4 n5 vcc nand
X6 n4 n5 n6 vcc nand
X7 carry_in n5 n7 vcc nand
X8 n6 n7 sum vcc nand
X9 n1 n5 carry vcc nand
.ends"""


def adder(options):
    """Return a four-bit adder of 180 transistors in one subcircuit, with a run of 50 print steps."""
    ports = " ".join(f"a{k} b{k} s{k}" for k in range(4)) + " c0 c4 vcc"
    lines = ["A four-bit adder", GATES, f".subckt adder {ports}"]
    lines += [f"X{k} a{k} b{k} c{k} s{k} c{k + 1} vcc bit" for k in range(4)]
    lines += [".ends", f"X1 {ports} adder", "Vcc vcc 0 5", "Vc c0 0 0", "Rc c4 0 1k"]
    for k in range(4):
        lines.append(f"Va{k} a{k} 0 PULSE(0 3 0 10n 10n {10 * 4**k}n {50 * 4**k}n)")
        lines.append(f"Vb{k} b{k} 0 PULSE(0 3 0 10n 10n {20 * 4**k}n {100 * 4**k}n)")
        lines.append(f"Rs{k} s{k} 0 1k")
    return "\n".join([*lines, options, ".tran 1n 50n", ""])


def processor_seconds(text):
    """Return the time of the whole command, with no compiled deck in its cache."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(text)
        command = [sys.executable, "-m", "parametron", "simulate", "deck.cir", "-o", "out.raw"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        environment = os.environ | {"PARAMETRON_CACHE": folder}
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


if __name__ == "__main__":
    uniform = ".options trtol=1000"
    for options in ("", uniform):  # The solvers themselves are compiled once after installing.
        processor_seconds(
            f"Warm\nV1 a 0 1\nD1 a b d\nR1 b 0 1k\n.model d D\n{options}\n.tran 1 9\n"
        )
    controlled, compiled = processor_seconds(adder("")), processor_seconds(adder(uniform))
    print(
        f"With error control {controlled:.1f} s, compiled {compiled:.1f} s: {compiled / controlled:.1f} times"
    )
