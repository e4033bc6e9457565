"""A circuit's waveform does not depend on how the circuit is divided into cells."""

import random

import pytest

from benchmarks.decks.against_ngspice import (
    DECKS,
    circuit_of,
    differences,
    in_fastspice,
    in_ngspice,
)


def random_deck(seed):
    """Return a deck with instances of two random subcircuits, and weak and strong links of every kind."""
    draw, lines = random.Random(seed), ["Random", f'.include "{DECKS[0].with_name("parts.lib")}"']

    def element(name, nodes, kinds):
        a, b, c = draw.sample(nodes, 3)
        ohms = f"{10 ** draw.uniform(1.5, 5):.4g}"
        return {
            "R": f"R{name} {a} {b} {ohms}",
            "C": f"C{name} {a} {b} {10 ** draw.uniform(-11, -9):.4g}",
            "L": f"L{name} {a} m{name} 1m\nRm{name} m{name} {b} {ohms}",
            "D": f"D{name} {a} {b} fast",
            "Q": f"Q{name} {a} {b} {c} {draw.choice('np')}",
            "V": f"V{name} {a} m{name} 0.3\nRm{name} m{name} {b} {ohms}",
            "E": f"E{name} m{name} 0 {a} {b} 0.4\nRm{name} m{name} {c} 20k",
            "G": f"G{name} {a} {b} {c} 0 20u",
            "B": f"B{name} {a} {b} I=1m*tanh(v({a},{b}))+10u*v({c})*sin(1e5*time)",
        }[draw.choice(kinds)]

    for cell in "uv":
        nodes = ["a", "b", "s", "x", "0"]
        lines += [f".subckt {cell} a b s", "Dd a x fast", "Rs s a 2k"]
        lines += [f"Rg{n} {n} 0 5k\nCg{n} {n} 0 300p" for n in "abx"]
        lines += [*(element(k, nodes, "RCLDQQVEGB") for k in range(4)), ".ends"]
    nodes = [f"{port}{k}" for k in range(4) for port in "ab"]
    lines += [f"X{k} a{k} b{k} s {draw.choice('uuv')}" for k in range(4)]
    lines += [element(k, [*nodes, "0"], "RRRCCLDQVEGB") for k in range(6)]
    lines += ["Vs s0 0 SIN(0.5 3 50k)", f"Rs s0 s {draw.choice((1, 300))}"]
    return "\n".join(
        [*lines, f".save {' '.join(nodes)}", f".tran 5n 20u {draw.choice(('', 'uic'))}", ""]
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_random_circuit_agrees_with_ngspice(seed, tmp_path):
    (deck := tmp_path / "deck.cir").write_text(random_deck(seed))
    (ours,) = in_fastspice(circuit_of(deck))
    assert max(differences(ours, in_ngspice(deck)).values()) < 0.003
