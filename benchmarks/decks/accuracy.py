"""Whether fastspice is right: against ngspice on machines and other decks, and on decks that are broken."""

import os
import random
import re
import resource
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import parametron
from benchmarks.common import cli, header, parser, row
from benchmarks.decks.against_ngspice import (
    DECKS,
    Waveform,
    circuit_of,
    differences,
    in_fastspice,
    in_ngspice,
    tight_testbench,
)
from benchmarks.decks.mutations import mutated
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.problem.random_problems import random_problem

NUDGE, PARTED = 1e-5, 1e-3
MEMORY_CAP = 2 << 30


def across_tanks(wave):
    """Return each spin's signal and pump, and a board's pins."""
    names, columns = [], []
    for name in wave.names:
        if match := re.fullmatch(r"v\((t|p|out)(\d+)\)", name):
            other = {"t": "b", "p": "q"}.get(match[1])
            names.append(name)
            columns.append(
                wave.column(name) - (wave.column(f"v({other}{match[2]})") if other else 0)
            )
    return Waveform(names, wave.times, np.column_stack(columns))


def until_chaotic(ours, deck):
    """Return the waveform until a change of NUDGE in the couplers has changed it by PARTED of its rms."""
    machine = (deck.parent / "machine.sub").read_text()
    machine, count = re.subn(
        r"(\.param rbit\d+=)\{?([^}\s]+)\}?", rf"\1{{\2*{1 + NUDGE}}}", machine
    )
    assert count
    (twin,) = in_fastspice(
        circuit_of(deck, deck.read_text().replace(".include machine.sub", machine))
    )
    apart = np.abs(across_tanks(twin).values - ours.values) / ours.values.std(axis=0)
    parted = (apart[:, [name[2] == "t" for name in ours.names]] > PARTED).any(axis=1)
    end = np.argmax(parted) if parted.any() else len(parted)
    return Waveform(ours.names, ours.times[:end], ours.values[:end])


def presets(options):
    header(
        "Preset",
        "Share of the run",
        "Signal",
        "Pump",
        "Pins",
        "Signal, at ngspice's default tolerance",
    )
    for name, preset in ((name, PUMPED_PRESETS[name]) for name in options.presets):
        is_board = "tolerances" in preset.own_settings
        drawn = (
            {"tolerances": True}
            if is_board
            else {"mismatch_coupling": 0.05, "mismatch_drive": 0.02}
        )
        shares, errors, loose = [], [], None
        for seed, (parts, kelvin) in enumerate(
            (p, k) for p in ({}, drawn) for k in (273.15, 333.15)
        ):
            with tempfile.TemporaryDirectory() as folder:
                settings = {
                    "preset": name,
                    "temperature": kelvin,
                    "spin_times": 25 if is_board else 10,
                }
                parametron.netlist(
                    random_problem(5 - is_board, seed),
                    output=folder,
                    seed=seed,
                    **settings,
                    **parts,
                )
                # On a cold board ngspice finds no operating point at the tight tolerance.
                deck = Path(folder, "testbench.cir") if is_board else tight_testbench(Path(folder))
                whole = across_tanks(in_fastspice(circuit_of(deck))[0])
                ours = until_chaotic(whole, deck)
                shares.append(len(ours.times) / len(whole.times))
                errors += differences(ours, across_tanks(in_ngspice(deck))).items()
                loose = loose or differences(
                    ours, across_tanks(in_ngspice(deck.with_name("testbench.cir")))
                )

        def worst(pairs, letter):
            found = [share for column, share in pairs if column[2] == letter]
            return f"{max(found):.3%}" if found else ""

        row(
            [
                f"`{name}`",
                f"{min(shares):.0%} to {max(shares):.0%}",
                *(worst(errors, k) for k in "tpo"),
                worst(loose.items(), "t"),
            ]
        )


def decks(_):
    header("Deck", "Largest difference")
    for deck in DECKS:
        row(
            [
                deck.stem,
                f"{max(differences(*in_fastspice(circuit_of(deck)), in_ngspice(deck)).values()):.3%}",
            ]
        )


def fuzz(options):
    """Damaged decks are read, and a tenth of those that can be are run for their first steps."""
    library = (DECKS[0].parent / "parts.lib").read_text()
    texts = [deck.read_text().replace(".include parts.lib", library) for deck in DECKS]
    generator, outcomes, slowest = random.Random(options.seed), Counter(), 0.0
    for _ in range(options.count):
        text, started = mutated(generator.choice(texts), generator), time.process_time()
        try:
            circuit = circuit_of("deck.cir", text)
            slowest = max(slowest, time.process_time() - started)
            if generator.random() < 0.1:
                circuit.analysis = circuit.analysis._replace(
                    stop=50 * circuit.analysis.step, start=0.0
                )
                assert np.isfinite(in_fastspice(circuit)[0].values).all()
                outcomes["run"] += 1
            outcomes["read"] += 1
        except parametron.ParametronError as error:
            outcomes[type(error).__name__] += 1
        except Exception as error:
            outcomes["crashed"] += 1
            print(f"{error!r}, on:\n{text}")
    print(dict(outcomes), f"The slowest took {slowest:.2f} s to read.")


def _hostile_decks():
    tail = "\nV0 a 0 1\n.tran 1 50\n"
    fan = "".join(
        f".subckt s{k} a\n" + "".join(f"X{j} a s{k + 1}\n" for j in range(10)) + ".ends\n"
        for k in range(20)
    )
    small_fan = fan[: fan.index(".subckt s5 ")] + ".subckt s5 a\n"
    return {
        "includes itself": ".include deck.cir",
        "includes a device": ".include /dev/zero",
        "a subcircuit holds itself": ".subckt s a\nX1 a s\n.ends\nX1 a s",
        "10^20 instances": fan + ".subckt s20 a\nR1 a 0 1\n.ends\nX1 a s0",
        "10^5 instances of 10^4 parameters": small_fan
        + "".join(f".param p{k}={k}\n" for k in range(10**4))
        + "R1 a 0 1\n.ends\nX1 a s0",
        "10^5 instances of a long formula": small_fan
        + "B1 a 0 I="
        + "+".join(["v(a)"] * 10**4)
        + "\n.ends\nX1 a s0",
        "10^5 brackets": "B1 a 0 I=" + "(" * 10**5 + "1" + ")" * 10**5,
        "a chain of 10^5 parameters": "".join(f".param p{k}={{p{k + 1}}}\n" for k in range(10**5)),
        "a formula of 10^6 terms": "B1 a 0 I=" + "+".join(["v(a)"] * 10**6),
        "a tower of powers": "R1 a 0 {9^9^9^9^9^9}",
        "a line of 100 MB": "R1 " + "a " * 50_000_000,
        "200 MB": "* " + "x" * 200_000_000,
        "10^7 empty lines": "\n" * 10**7,
        "2 million resistors": "".join(f"R{k} a 0 1\n" for k in range(2 * 10**6)),
        "a ladder of 10^5 nodes": "".join(f"R{k} n{k} n{k + 1} 1\n" for k in range(10**5))
        + "Ra a n0 1",
        "a dense mesh of 300 nodes": "".join(
            f"R{j}_{k} n{j} n{k} 1\n" for j in range(300) for k in range(j)
        )
        + "Ra a n0 1",
        "10^15 steps": ".tran 1f 1",
    }, tail


def hostile(_):
    """The command `simulate`, with its address space capped."""
    header("Deck", "Status", "Seconds", "Message")
    texts, tail = _hostile_decks()
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            (Path(folder) / "deck.cir").write_text(
                f"title\n{text}" + tail[: None if ".tran" not in text else 10]
            )
            started = time.perf_counter()
            done = subprocess.run(
                cli("simulate", "deck.cir", "-o", "out.raw"),
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=60,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
            )
            row(
                [
                    name,
                    done.returncode,
                    f"{time.perf_counter() - started:.1f}",
                    done.stderr.strip()[:130],
                ]
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (presets, decks, fuzz, hostile)}
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument(
        "--presets", nargs="*", default=list(PUMPED_PRESETS), help="for `presets`"
    )
    arguments.add_argument("--count", type=int, default=30_000, help="for `fuzz`")
    arguments.add_argument("--seed", type=int, default=1, help="for `fuzz`")
    options = arguments.parse_args()
    parts[options.part](options)
