"""Random circuits with random print steps, from fine to absurd, against ngspice at tight tolerances.

python -m benchmarks.decks.random_circuits COUNT [FIRST_SEED]
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.decks.public import outcome

STOP = 100e-6
MODELS = """\
.model fast D(is=2n n=1.7 rs=0.6 cjo=4p tt=6n)
.model slow D(is=10n n=1.8 cjo=30p tt=2u)
.model zener D(is=1p rs=2 bv=3.3 ibv=1m)
.model n NPN(is=10f bf=200 vaf=80 ikf=0.1 rb=20 cje=10p cjc=4p tf=0.4n tr=50n)
.model p PNP(is=5f bf=120 vaf=40 rc=2 cje=8p cjc=8p tf=0.5n)
.model nm NMOS(vto=0.8 kp=2m lambda=0.02 gamma=0.4 cbd=2p cgso=20n cgdo=10n)
.model pm PMOS(vto=-0.9 kp=1m lambda=0.03 cbs=1p cgso=20n)
.model nj NJF(vto=-1.5 beta=1m cgs=3p cgd=2p)
.model relay SW(vt=1 vh=0.3 ron=50 roff=1meg)"""


def random_deck(seed):
    """Return a deck of a few nodes, with a supply, two sources, and elements of random kinds."""
    draw = random.Random(seed)

    def between(low, high):
        return float(f"{low * (high / low) ** draw.random():.3g}")

    def shape():
        volts = between(1, 8)
        delay, edge, width = between(1e-7, 3e-5), between(1e-9, 2e-6), between(2e-8, 2e-5)
        return draw.choice(
            [
                f"SIN(0.5 {volts} {between(1e4, 3e5)} {draw.choice((0, delay))})",
                f"PULSE(0 {volts} {delay} {edge} {edge} {width} {between(2.5e-5, 2e-4)})",
                f"PULSE(0 {volts} {delay} {edge} {edge} {width} {between(2.5e-5, 5e-5)})",
                f"PWL(0 0 {delay} 0 {delay + edge} {volts} {delay + edge + width} {-volts / 2})",
                f"EXP(0 {volts} {delay} {edge} {delay + width} {between(1e-7, 1e-5)})",
            ]
        )

    nodes = [f"n{k}" for k in range(draw.randint(3, 6))]

    def element(k):
        a, b, c = draw.sample([*nodes, "0"], 3)
        ohms = between(10, 3e4)
        return {
            "R": f"R{k} {a} {b} {ohms}",
            "C": f"C{k} {a} {b} {between(1e-11, 1e-7)}",
            "L": f"L{k} {a} m{k} {between(1e-5, 1e-2)}\nRm{k} m{k} {b} {between(3, 300)}",
            "D": f"D{k} {a} {b} {draw.choice(('fast', 'slow', 'zener'))}",
            "Q": f"Q{k} {a} {b} {c} {draw.choice('np')}",
            "M": f"M{k} {a} {b} {c} {draw.choice(('0 nm', 'supply pm'))} w=100u l=10u",
            "J": f"J{k} {a} {b} {c} nj",
            "S": f"S{k} {a} {b} in0 0 relay",
            "E": f"E{k} m{k} 0 {a} {b} 0.4\nRm{k} m{k} {c} 20k",
            "G": f"G{k} {a} {b} {c} 0 20u",
            "B": f"B{k} {a} {b} I=1m*tanh(v({a},{b}))+10u*v({c})*sin(1e5*time)",
        }[draw.choice("RCCLLDDQQMMJSEGB")]

    lines = ["Random", MODELS, "Vsupply supply 0 5"]
    for k in range(2):
        lines += [f"Vin{k} in{k} 0 {shape()}", f"Rin{k} in{k} {nodes[k]} {between(20, 3e3)}"]
    for node in nodes:
        lines.append(f"R{node} {node} {draw.choice(('0', 'supply'))} {between(500, 2e4)}")
        if draw.random() < 0.6:
            lines.append(f"C{node} {node} 0 {between(1e-11, 1e-8)}")
    lines += map(element, range(draw.randint(3, 9)))
    print_step = between(STOP / 5000, 3 * STOP)
    return "\n".join([*lines, f".tran {print_step} {STOP} {draw.choice(('', '', 'uic'))}", ""])


if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:], 0][:2])
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            (deck := Path(folder) / "deck.cir").write_text(random_deck(seed))
            row, details = outcome(deck)
            counts[row] += 1
            print(f"{seed}: {row}. {details}", flush=True)
    for row, number in counts.most_common():
        print(f"{number:4} {row}")
