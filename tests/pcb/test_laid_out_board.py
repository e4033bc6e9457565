"""The smallest board's layout: KiCad's verdict, the manual's layout rules, and the files to order it."""

import csv
import math
from collections import defaultdict

import numpy as np
import pytest
import shapely
from gerbonara.graphic_objects import Flash

from benchmarks.layout import checks
from circuitgen.circuit.elements import Role
from circuitgen.pcb.geometry import GRID, point_of
from circuitgen.presets import hardware_of


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def named(layout, tile):
    return {one.part.fields.get("Netlist name"): one for one in layout.parts if one.tile == tile}


def apart(first, second):
    return math.dist(first.courtyard.centre, second.courtyard.centre)


def test_kicad_finds_nothing_wrong(laid_out):
    assert laid_out.findings == {"error": [], "warning": [], "unrouted": [], "parity": []}


def test_every_budget_holds_and_the_testbench_has_the_parasitics(laid_out):
    verdicts = [budget.verdict for budget in hardware_of(laid_out.netlist.design).budgets()]
    assert "holds" in verdicts
    assert "exceeded" not in verdicts
    assert "parasitics.sub" in (laid_out.folder / "testbench.cir").read_text()
    assert (laid_out.folder / "controller.py").is_file()


@pytest.mark.parametrize("layer", ["In1_Cu", "In2_Cu"])
def test_an_independent_reader_finds_copper_in_the_planes(laid_out, layer):
    assert 0.8 < checks.plane_cover(laid_out.folder, layer) < 0.95


def test_each_position_is_among_its_parts_pads_in_the_gerbers(laid_out):
    pads = defaultdict(list)
    for flash in checks.plot(laid_out.folder, "F_Cu").objects:
        if isinstance(flash, Flash) and ".P" in flash.attrs:
            pads[flash.attrs[".P"][0]].append((flash.x, flash.y))
    positions = table(laid_out.folder / "fabrication" / "positions.csv")
    assert list(positions[0]) == ["Designator", "Mid X", "Mid Y", "Rotation", "Layer"]
    for row in positions:
        corners = np.min(pads[row["Designator"]], 0), np.max(pads[row["Designator"]], 0)
        error = math.dist(np.mean(corners, 0), (float(row["Mid X"]), float(row["Mid Y"])))
        is_regulator = row["Designator"][0] == "U" and len(pads[row["Designator"]]) == 3
        assert error < (2 if is_regulator else 0.01), row
    holes = {
        (round(one.x, 2), round(one.y, 2)) for one in checks.plot(laid_out.folder, ".drl").objects
    }
    assert {(round(x, 2), round(y, 2)) for x, y in pads["J1"]} <= holes


def test_the_lists_have_every_bought_part_once(laid_out):
    def designators(path):
        return sorted(name for row in table(path) for name in row["Designator"].split(","))

    bought = designators(laid_out.folder / "kicad" / "assembly.csv")
    assert designators(laid_out.folder / "fabrication" / "bom.csv") == bought
    assert designators(laid_out.folder / "fabrication" / "positions.csv") == bought


def test_the_tanks_are_symmetric_over_a_window(laid_out):
    layout = laid_out.layout
    parts = named(layout, "spin 2")
    axis = parts["Ls"].at[1]
    bridge = [pad for one in parts.values() if one.part.role is Role.VARACTOR for pad in one.pads]
    mirrored = {"t2": "b2", "b2": "t2"}
    assert {(pad.net, *pad.cell) for pad in bridge} == {
        (mirrored.get(pad.net, pad.net), pad.cell[0], 2 * axis - pad.cell[1]) for pad in bridge
    }
    assert (parts["Ls"].angle - parts["Lp"].angle) % 180 == 90
    assert apart(parts["Ls"], parts["Lq"]) > 15
    fills = shapely.STRtree([piece for zone in layout.zones for piece in zone.fill])
    for pad in layout.pads:
        if pad.net in ("t2", "b2", "p2", "q2"):
            assert not len(fills.query(shapely.box(*pad.box), "intersects"))


def test_stoppers_are_at_their_bases_and_the_detector_is_together(laid_out):
    pads = defaultdict(list)
    for pad in laid_out.layout.pads:
        if pad.net.endswith("_stop"):
            pads[pad.net].append(pad.box.centre)
    assert len(pads) > 15
    assert max(math.dist(a, b) for ends in pads.values() for a in ends for b in ends) < 5
    parts = named(laid_out.layout, "spin 1")
    detector = [parts[f"Q{name}{k}"] for name in ("sig", "ref", "mir") for k in (1, 2)]
    assert max(apart(a, b) for a in detector for b in detector) < 18
    assert (
        max(apart(parts[f"Q{name}1"], parts[f"Q{name}2"]) for name in ("sig", "ref", "mir")) < 8.5
    )
    assert min(apart(one, parts["Qtail"]) for one in detector) > 25
    assert max(apart(parts[name], parts["Qtail"]) for name in ("Cvcc", "Cvee")) < 15


def test_supplies_are_wide_and_most_signal_vias_have_a_ground_via_near(laid_out):
    layout = laid_out.layout
    assert min(track.width for track in layout.tracks if track.net in ("vcc", "vee", "GND")) >= 0.4
    assert max(track.width for track in layout.tracks if track.net == "vccraw") >= 1
    grounds = shapely.MultiPoint([point_of(via.at) for via in layout.vias if via.net == "GND"])
    signals = [point_of(via.at) for via in layout.vias if via.net not in ("vcc", "vee", "GND")]
    assert np.mean(shapely.distance(shapely.points(signals), grounds) < 8 * GRID) > 0.5


def test_test_points_and_the_power_pins_are_labelled(laid_out):
    def label_at(point):
        return min(laid_out.layout.labels, key=lambda label: math.dist(label.centre, point)).text

    for one in laid_out.layout.parts:
        if one.part.letter == "TP":
            assert label_at(point_of(one.at)) == one.part.fields["Value"]
    pins = {pad.net: pad.box.centre for pad in laid_out.layout.pads if pad.is_drilled}
    assert [label_at(pins[net]) for net in ("vccin", "veein", "noise2")] == ["+9V", "-9V", "2"]


def test_each_regulators_tab_has_copper_on_both_sides_and_vias_between(laid_out):
    layout = laid_out.layout
    tabs = [pad for pad in layout.pads if pad.is_tab]
    assert len(tabs) == 2
    for tab in tabs:
        around = shapely.box(*tab.box.grown(4))
        for layer in ("F.Cu", "B.Cu"):
            zones = [zone for zone in layout.zones if (zone.net, zone.layer) == (tab.net, layer)]
            assert sum((piece & around).area for zone in zones for piece in zone.fill) > 100
        vias = shapely.points([point_of(via.at) for via in layout.vias if via.net == tab.net])
        assert around.contains(vias).sum() >= 10


def test_the_fiducials_tell_which_way_round_the_board_lies(laid_out):
    width, height = laid_out.layout.size
    marks = {one.at for one in laid_out.layout.parts if one.part.reference.startswith("FID")}
    assert len(marks) >= 3
    assert marks != {(width - x, height - y) for x, y in marks}
