"""The router, the fills and KiCad's syntax, on small cases that Shapely judges."""

import random
import re
from itertools import combinations

import pytest
import shapely

from circuitgen.pcb import sexpr
from circuitgen.pcb.footprints import Footprint, Pad
from circuitgen.pcb.geometry import Box, point_of
from circuitgen.pcb.layout import Layout, NoRoomError, Placed, Via, Zone
from circuitgen.pcb.parts import BoardPart
from circuitgen.pcb.routing.filling import fill_zones
from circuitgen.pcb.routing.router import route
from circuitgen.pcb.writing.fabrication import parts_csv, positions_csv
from circuitgen.pcb.writing.slits import without_holes


def pad_at(net, cell):
    box = Box.centred((0, 0), 0.8, 0.6)
    footprint = Footprint("pad", [], (Pad("1", (0, 0), box),), box, ())
    return Placed(BoardPart(f"P{cell}", footprint, {}, {"1": net}), cell)


def copper(layout, net, layer):
    shapes = [t.line.buffer(t.width / 2) for t in layout.tracks if (t.net, t.layer) == (net, layer)]
    shapes += [shapely.Point(point_of(v.at)).buffer(0.25) for v in layout.vias if v.net == net]
    shapes += [shapely.box(*p.box) for p in layout.pads if p.net == net and layer == "F.Cu"]
    return shapely.union_all(shapes)


@pytest.mark.parametrize("seed", range(8))
def test_tangled_nets_are_joined_and_keep_their_distance(seed):
    cells = [(x, y) for x in range(5, 50, 8) for y in range(5, 50, 8)]
    random.Random(seed).shuffle(cells)
    nets = [f"n{k}" for k in range(12)]
    layout = Layout(
        (50, 50), [pad_at(net, cell) for net, cell in zip(nets * 3, cells, strict=True)]
    )
    route(layout, layout.parts, wide=nets[:3])
    sides = {net: [copper(layout, net, layer) for layer in ("F.Cu", "B.Cu")] for net in nets}
    for first, second in combinations(nets, 2):
        assert not (shapely.distance(sides[first], sides[second]) < 0.1499).any()
    assert {shapely.union_all(both).geom_type for both in sides.values()} == {"Polygon"}


def test_a_pad_that_is_walled_in_is_no_success():
    layout = Layout((30, 10), [pad_at("a", (4, 5)), pad_at("a", (26, 5))])
    with pytest.raises(NoRoomError, match="walled in"):
        route(layout, layout.parts, wide=(), closed=[Box.of_cells((14, 0), (16, 10))])


def test_a_plane_that_misses_one_of_its_vias_is_no_success():
    ring = [(x, y) for x in (8, 10, 12) for y in (8, 10, 12) if (x, y) != (10, 10)]
    vias = [Via("GND", (10, 10)), Via("GND", (3, 3)), *(Via("a", cell) for cell in ring)]
    layout = Layout((20, 20), vias=vias)
    layout.zones.append(Zone("GND", "In1.Cu", layout.outline, 0.2))
    with pytest.raises(NoRoomError, match="does not reach"):
        fill_zones(layout)


def test_a_pin_joins_its_plane_by_spokes():
    box = Box.centred((0, 0), 1.7, 1.7)
    footprint = Footprint("pin", [], (Pad("1", (0, 0), box, is_drilled=True),), box, ())
    pin = Placed(BoardPart("J1", footprint, {}, {"1": "GND"}), (10, 10))
    layout = Layout((20, 20), [pin], vias=[Via("a", (3, 3))])
    layout.zones.append(Zone("GND", "In1.Cu", layout.outline, 0.2))
    fill_zones(layout)
    (plane,) = layout.zones[0].fill
    ring = shapely.box(*pin.courtyard.grown(0.15)).exterior
    assert (plane & ring).length == pytest.approx(4 * 0.5, abs=0.01)


def test_slit_holes_stay_holes():
    chance = random.Random(1)
    centres = [(chance.randrange(1, 20), chance.randrange(1, 20)) for _ in range(150)]
    holes = [
        shapely.Point(centre).buffer(0.4, quad_segs=chance.choice((1, 2))) for centre in centres
    ]
    plane = shapely.box(0, 0, 20, 20).difference(shapely.union_all(holes))
    outline = shapely.Polygon(without_holes(plane))
    assert outline.area == pytest.approx(plane.area)
    assert plane.buffer(1e-6).contains(outline.exterior)


def test_text_survives_writing_and_reading():
    node = ["a", sexpr.Quoted('say "(x)"\\\n'), ["at", "1", "-2.5"], sexpr.Quoted("")]
    assert sexpr.parse(sexpr.written(node)) == node
    for text in ("(a", "a)", "(a) (b)", ""):
        with pytest.raises(ValueError, match="bracket"):
            sexpr.parse(text)


def test_the_lists_are_as_an_assembly_house_takes_them():
    def footprint(reference, more=""):
        return f'(footprint "L:R" (layer "B.Cu") (at 12 5 -90) (property "Reference" "{reference}") {more})'

    many = " ".join(footprint(f"R{k}") for k in range(201))
    header = footprint(
        "J1", '(pad "1" thru_hole (at 0 0)) (pad "2" thru_hole (at 0 4)) (property "Value" "J")'
    )
    unfitted = footprint("X1", "(attr smd dnp)")
    board = sexpr.parse(f"(kicad_pcb (setup (aux_axis_origin 2 20)) {header} {many} {unfitted})")
    assert [len(re.findall(r"R\d", line)) for line in parts_csv(board).splitlines()[2:]] == [200, 1]
    assert positions_csv(board).splitlines()[1] == "J1,8.0,15.0,270.0,Bottom"
    assert "X1" not in parts_csv(board) + positions_csv(board)
