"""From the bytes of `program.bin`, through KiCad's own netlist, to the problem's weights."""

import re
import shutil

import pytest
from kicad_netlists import exported, fingerprint, parts_in_kicad, parts_in_spice, violations
from register_chain import Board
from support import edit

import parametron

pytestmark = pytest.mark.skipif(
    not shutil.which("kicad-cli"), reason="kicad-cli is not installed: run scripts/install-kicad"
)
COUPLINGS, FIELDS = {(0, 1): 7, (0, 2): -3, (0, 3): 1, (1, 3): -6, (2, 3): 4}, [2, 0, -5, 1]
# The energy is minimised, so a negative weight wants its spins alike, and is wired straight.
WANTED = {(i + 1, j + 1): -w for pair, w in COUPLINGS.items() for i, j in (pair, pair[::-1])}
WANTED |= {(k + 1, 0): -field for k, field in enumerate(FIELDS) if field}


def written(folder, couplings, fields, **settings):
    problem = parametron.Problem.from_terms(
        "ising", len(fields), list(couplings), list(couplings.values()), fields
    )
    parametron.netlist(problem, preset="programmable", kicad=True, output=folder, **settings)
    return folder


def programmed(bundle):
    return Board(exported(bundle / "kicad")).shift_in((bundle / "program.bin").read_bytes())


def weights(board):
    """In units of the weakest, which is 1 in this problem."""
    found = board.conductances()
    return {place: siemens / min(map(abs, found.values())) for place, siemens in found.items()}


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """It has a spare spin, and two register outputs to spare."""
    return written(tmp_path_factory.mktemp("five"), COUPLINGS, FIELDS, spins=5)


@pytest.fixture(scope="module")
def export(bundle):
    return exported(bundle / "kicad")


def test_the_rules_hold_and_the_program_puts_the_problems_weights_on_the_resistors(bundle, export):
    assert violations(bundle / "kicad") == []
    board = Board(export).shift_in((bundle / "program.bin").read_bytes())
    assert weights(board) == pytest.approx(WANTED, rel=0.025)
    joined = board.closed()
    assert [joined[f"/Oscillator {k}/hold"] for k in range(1, 6)] == ["limit"] * 4 + ["vee"]
    assert len({joined[f"col{k}"].rpartition("/")[2] for k in range(1, 5)}) == 1


def test_a_program_that_is_sent_twice_comes_back_on_the_readback_pin(bundle, export):
    program = (bundle / "program.bin").read_bytes()
    seen = Board(export).shift_in(2 * program).read_back[8 * len(program) :]
    assert "".join(map(str, seen)) == "".join(f"{byte:08b}" for byte in program)


def test_the_rules_know_that_two_registers_may_not_drive_one_wire(bundle, tmp_path):
    joined = shutil.copytree(bundle, tmp_path / "joined")
    edit(joined / "kicad" / "program.kicad_sch", '"j1_3b1"', '"j1_3b2"')
    assert {"pin_to_pin", "pin_not_driven"} <= set(violations(joined / "kicad"))


def test_two_swapped_control_wires_give_other_weights(bundle, tmp_path):
    swapped = shutil.copytree(bundle, tmp_path / "swapped")
    sheet, other = swapped / "kicad" / "program.kicad_sch", {"j1_3b1": "j1_3b2", "j1_3b2": "j1_3b1"}
    sheet.write_text(re.sub("j1_3b[12]", lambda wire: other[wire[0]], sheet.read_text()))
    found = weights(programmed(swapped))
    assert found == pytest.approx(WANTED | {(1, 3): 5, (3, 1): 5}, rel=0.025)


def test_the_closed_switches_make_the_circuit_that_is_simulated(tmp_path):
    """Every weight is set, since the nets behind open switches cannot be told apart."""
    written(tmp_path, {(0, 1): 1, (0, 2): -1, (1, 2): 1}, [1, -1, -1], spins=3, bits=1)
    export = exported(tmp_path / "kicad")
    closed = Board(export).shift_in((tmp_path / "program.bin").read_bytes()).closed()
    components = export.find("components")
    for part in list(components):
        name = part.findtext("fields/field[@name='Netlist name']")
        if re.fullmatch(
            r"C([jh]|row)\w+v(cc|ee)|C(register\d|program)|R(serial0?|(shift|latch)\w*|back\w+)",
            name,
        ):
            components.remove(part)  # The netlist has no logic, and no rails that need bypassing.
    drawn = parts_in_kicad(export) + [("R", "6.000e+01", list(ends)) for ends in closed.items()]

    states = dict(re.findall(r"\.param (\w+)=([01])\b", (tmp_path / "testbench.cir").read_text()))
    text = re.sub(
        r"=\{(\w+)\}", lambda p: f"={states[p[1]]}", (tmp_path / "machine.sub").read_text()
    )
    text = re.sub(r"(?m)^C(row[tb]0?|col|(s0|gain|hold)[yz]\w*) .*\n", "", text)
    simulated = [part for part in parts_in_spice(text) if part[1] != "1.000e+09"]
    assert fingerprint(drawn) == fingerprint(simulated)
