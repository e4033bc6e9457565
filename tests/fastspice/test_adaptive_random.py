"""Whatever the print step, a waveform is ngspice's."""

import pytest

from benchmarks.decks.public import LIMIT, compare
from benchmarks.decks.random_circuits import random_deck


@pytest.mark.parametrize("seed", range(12))
def test_a_random_circuit_with_a_random_print_step(seed, tmp_path):
    (deck := tmp_path / "deck.cir").write_text(random_deck(seed))
    _, (difference, _) = compare(deck)
    assert difference < LIMIT
