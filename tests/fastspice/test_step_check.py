"""A uniform step that is too long for a user's circuit gets a warning, with the node."""

import pytest
from support import SMALL, edit

import parametron

TANK = "V1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n.options trtol=1000\n.tran 10u 5m"


@pytest.mark.parametrize(
    ("added", "finding"),
    [
        ("V2 a 0 PULSE(0 1 1.003m 1u 1u 200u 1)\nR2 a 0 1k", None),
        ("V2 a 0 PULSE(0 1 1.003m 1u 1u 2u 1)\nR2 a 0 1k", "node a gets a pulse"),
        ("V2 a 0 PULSE(0 1 33u 1n 1n 1 2)\nC2 a b 1n\nR2 b 0 100k", None),
        ("V2 a 0 PULSE(0 1 33u 1n 1n 1 2)\nC2 a b 1n\nR2 b 0 100", "node b goes"),
        ("L2 a 0 1u\nC2 a 0 1n\nR2 a 0 1k", None),
        ("L2 a 0 1u\nC2 a 0 1n\nR2 a 0 -1k", "node a oscillates at 5.03 MHz"),
    ],
)
def test_what_lies_between_the_steps_is_named(tmp_path, added, finding):
    (tmp_path / "deck.cir").write_text(f"A test\n{added}\n{TANK}\n")
    done = parametron.simulate(tmp_path / "deck.cir", tmp_path / "out.raw")
    assert (done.is_uniform, done.points) == (True, 501)
    if finding:
        assert finding in done.warnings[-1]
    else:
        assert done.warnings == []


@pytest.mark.parametrize(("siemens", "is_named"), [("1m", False), ("-1m", True)])
def test_an_edit_that_needs_a_shorter_step_is_named_in_a_validation(bundle, siemens, is_named):
    """The added tank is far too fast for the step. It matters only if it would oscillate."""
    tank = f"Lfast fast 0 10p\nCfast fast 0 10f\nGfast fast 0 fast 0 {siemens}"
    edit(bundle / "testbench.cir", "\n.tran", f"\n{tank}\n.tran")
    result = parametron.validate(bundle, engine="fastspice")
    named = [warning for warning in result.warnings if "node fast oscillates" in warning]
    assert len(named) == is_named


def test_a_harmless_edit_of_a_board_gets_no_warning(tmp_path):
    parametron.netlist(SMALL, preset="board", spin_times=3, output=tmp_path / "board")
    edit(tmp_path / "board" / "machine.sub", "\nCs t b", "\nRprobe t 0 10meg\nCs t b")
    done = parametron.simulate(tmp_path / "board" / "testbench.cir", tmp_path / "out.raw")
    assert (done.is_uniform, done.warnings) == (True, [])


def test_a_circuit_that_is_too_large_to_check_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("spice_runner.fastspice.adaptive.step_check._MAX_ENTRIES", 2)
    monkeypatch.delattr("spice_runner.fastspice.adaptive.step_check.system_of")  # It would be slow.
    (tmp_path / "deck.cir").write_text(f"A test\n{TANK}\n")
    (warning,) = parametron.simulate(tmp_path / "deck.cir", tmp_path / "out.raw").warnings
    assert "too large to check" in warning
