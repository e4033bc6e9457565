"""The extraction against closed forms, on shapes of its own. The benchmarks have field solvers."""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy.special import ellipk

import parametron
from circuitgen.pcb.extraction import with_layout
from circuitgen.pcb.extraction.capacitance import Field
from circuitgen.pcb.extraction.copper import Copper, Dielectric, Fill, Pad, Stack, Track
from circuitgen.pcb.extraction.inductors import coupling_coefficients
from circuitgen.pcb.extraction.reading import read_copper
from circuitgen.pcb.extraction.wiring import Wiring
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError

EPSILON = 8.854e-15
HEIGHT = 0.2
_MASK = (Dielectric(0.015, 3.8),)
_PREPREG = (Dielectric(0.2104, 4.4),)
ORDERED = Stack(
    (0.035, 0.0152, 0.0152, 0.035), (_MASK, _PREPREG, (Dielectric(1.065, 4.6),), _PREPREG, _MASK)
)
"""The stack-up of our layout, for which benchmarks/layout/parasitics.py gave the other solvers' figures."""


def stack(permittivity=4.4, thickness=0.0):
    sheets = ((Dielectric(height, permittivity),) for height in (HEIGHT, 1.1, HEIGHT))
    return Stack((thickness,) * 4, ((), *sheets, ()))


def square(half):
    return half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1.0]])


def planes(half=12, hole=None):
    outline = square(half) if hole is None else np.vstack([square(half), hole[::-1]])
    return [Fill("GND", layer, outline) for layer in (1, 2)]


def per_millimetre(layers, fills, lines, angle=0.3):
    """The matrix of parallel tracks, each (net, offset, width), without the effect of their ends."""
    nets = [net for net, _, _ in lines if net != "GND"]

    def farads(half):
        def at(x, y):
            point = complex(x, y) * np.exp(1j * angle)
            return point.real, point.imag

        tracks = [Track(net, 0, at(-half, y), at(half, y), width) for net, y, width in lines]
        return Field(Copper(layers, tracks, [], fills), nets).capacitances()

    return (farads(8) - farads(4)) / 8


def microstrip(width, permittivity):
    """Wheeler's formula of 1977, which is good to 2%."""

    def ohms(e):
        a = (14 + 8 / e) / 11 * 4 * HEIGHT / width
        inner = 4 * HEIGHT / width * (a + math.sqrt(a**2 + math.pi**2 * (1 + 1 / e) / 2))
        return 42.4 / math.sqrt(e + 1) * math.log(1 + inner)

    return ohms(1) / ohms(permittivity) ** 2 / 2.998e11


@pytest.mark.parametrize("width", [0.15, 0.5, 2.0])
def test_a_track_over_a_plane_is_a_microstrip(width):
    found = per_millimetre(stack(), planes(), [("a", 0, width)])
    assert found[0, 0] / microstrip(width, 4.4) == pytest.approx(1, abs=0.05)


def test_thick_copper_and_its_mask_add_what_atlc_finds():
    """atlc gives 80.5 fF/mm for this track, and 87.4 between two grounded ones."""
    lines = [("a", 0, 0.15), ("GND", 0.325, 0.15), ("GND", -0.325, 0.15)]
    assert per_millimetre(ORDERED, planes(), lines[:1])[0, 0] / 80.5e-15 == pytest.approx(
        1, abs=0.04
    )
    assert per_millimetre(ORDERED, planes(), lines)[0, 0] / 87.4e-15 == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("fills", [[], planes(20, square(14))], ids=["no planes", "an opening"])
def test_two_tracks_without_a_plane_are_coplanar_strips(fills):
    found = per_millimetre(stack(), fills, [("a", 0, 0.15), ("b", 0.35, 0.15)])
    ratio = (0.2 / 0.5) ** 2
    exact = EPSILON * (1 + 4.4) / 2 * ellipk(1 - ratio) / ellipk(ratio)
    assert (found[0, 1] + found[0, 0] / 2) / exact == pytest.approx(1, abs=0.06)


def test_a_plane_of_panels_acts_as_the_solid_one(monkeypatch):
    """Half of these tracks lie near an opening, so their coupling comes from both kinds of window."""
    lines = [("a", 0, 0.15), ("b", 0.4, 0.15)]
    solid = per_millimetre(stack(), planes(), lines, angle=0)
    for near in (0.2, -20):
        monkeypatch.setattr(Field, "_opening_is_felt", lambda _, __, at, y=near: at[:, 1] > y)
        ratios = per_millimetre(stack(), planes(), lines, angle=0) / solid
        assert ratios.diagonal() == pytest.approx(1, abs=0.05)
        # The plane's panels are as wide as these tracks are apart, which is the method's worst case.
        assert ratios[0, 1] == pytest.approx(1, abs=0.25)


def test_a_zone_is_a_plate_and_a_plane_shields():
    plates = [Fill("top", 0, square(4)), Fill("bottom", 3, square(4))]
    found = Field(Copper(stack(), [], [], planes() + plates), ["top", "bottom"]).capacitances()
    fringe = (microstrip(8, 4.4) - EPSILON * 4.4 * 8 / HEIGHT) * 16
    assert found[0, 0] / (EPSILON * 4.4 * 64 / HEIGHT + fringe) == pytest.approx(1, abs=0.05)
    assert found[0, 1] < 1e-4 * found[0, 0]


def test_a_via_adds_what_finite_differences_find():
    """They give 0.366 pF."""
    ring = 0.45 * np.exp(1j * np.linspace(0, math.tau, 33))
    via = Pad("a", (0, 1, 2, 3), (0, 0), (0.5, 0.5), corner_radius=0.25, drill=0.3)
    copper = Copper(ORDERED, [], [via], planes(hole=np.column_stack([ring.real, ring.imag])))
    assert Field(copper, ["a"]).capacitances()[0, 0] * 1e12 == pytest.approx(0.366, rel=0.1)


def test_a_track_in_a_planes_layer_is_not_lost():
    slot = square(1) * (5, 0.3)
    copper = Copper(stack(), [Track("a", 1, (-4.8, 0), (4.8, 0), 0.2)], [], planes(hole=slot))
    ratio = (0.2 / 0.6) ** 2
    in_dielectric = 9.6 * 4 * EPSILON * 4.4 * ellipk(ratio) / ellipk(1 - ratio)
    assert 0.6 < Field(copper, ["a"]).capacitances()[0, 0] / in_dielectric < 1.1


def wiring(tracks, points, fills=(), vias=(), plane=None):
    pads = [Pad("a", (0,), at, (0.2, 0.2), reference=f"R{k}") for k, at in enumerate(points)]
    tracks = [Track("a", layer, start, end, 0.15) for layer, start, end in tracks]
    layers = stack(thickness=0.001)
    field = Field(Copper(layers, tracks, pads, plane or planes()), ["a"])
    return Wiring(Copper(layers, tracks, [*pads, *vias], list(fills)), field.planes)


HENRIES = 1 / (2.998e11**2 * microstrip(0.15, 1.0))
"""A millimetre of track has this, since its wave would travel at the speed of light in a vacuum."""


def test_tracks_join_in_their_middles_and_loops_share_a_current():
    tee = wiring([(0, (-10, 0), (10, 0)), (0, (4, 0), (4, 9))], [(-10, 0), (10, 0), (4, 9)])
    assert tee.inductances()[[0, 0, 1], [1, 2, 2]] / HENRIES == pytest.approx(
        [20, 23, 15], rel=0.03
    )
    assert tee.resistances()[0, 1] == pytest.approx(20 * 1.72e-5 / 0.15e-3, rel=0.02)
    corners = square(5)
    ring = wiring(
        [(0, tuple(corners[k]), tuple(corners[k + 1])) for k in range(4)], [(-5, -5), (5, 5)]
    )
    assert ring.inductances().max() / HENRIES == pytest.approx(10, rel=0.03)


def test_an_opening_raises_a_tracks_inductance():
    line = [(0, (-4, 0), (4, 0))], [(-4, 0), (4, 0)]
    over_opening = wiring(*line, plane=planes(hole=square(1) * (11, 3))).inductances().max()
    assert over_opening / 8 == pytest.approx(2e-10 * math.log(4 * 3 / (0.15 / 4)), rel=0.05)


def test_layers_join_only_at_vias_and_a_zone_has_no_inductance():
    tracks = [(0, (-9, 0), (-5, 0)), (0, (5, 0), (9, 0))]
    ends = [(-9, 0), (9, 0)]
    zone = [Fill("a", 3, square(3.5) + np.array([x, 0])) for x in (-3, 3)]
    vias = [Pad("a", (0, 3), (x, 0), (0.5, 0.5), 0, 0.25, 0.3) for x in (-5, 5)]
    assert len(wiring(tracks, ends, zone).unreached) == 1
    extra = wiring(tracks, ends, zone, vias).inductances().max() - 7.5 * HENRIES
    assert 0.7e-9 < extra / 2 < 1.4e-9


def test_inductors_couple_as_dipoles():
    def at(x, y):
        return tuple(Pad("", (0,), (x + dx, y), (1, 1)) for dx in (-2, 2))

    found = coupling_coefficients([at(0, 0), at(0, 20), at(20, 0), at(0, -40)])[0]
    assert found == pytest.approx([0, 1.5e-3, 3e-3, 1.5e-3 / 8])


STACK_UP = """(setup (stackup (layer "F.Mask" (thickness 0.01)) (layer "F.Cu" (thickness 0.035))
  (layer "dielectric 1" (thickness 0.2) (epsilon_r 4.4)) (layer "In1.Cu" (thickness 0.015))
  (layer "dielectric 2" (thickness 0.5 locked) (epsilon_r 4.6) addsublayer (thickness 0.6) (epsilon_r 4))
  (layer "In2.Cu" (thickness 0.015)) (layer "dielectric 3" (thickness 0.2) (epsilon_r 4.4))
  (layer "B.Cu" (thickness 0.035))))"""
DRAWN = f"""(kicad_pcb {STACK_UP} (net 0 "") (net 1 "a")
  (segment (start 0 0) (end 1 0) (width 0.2) (layer "B.Cu") (net 1))
  (arc (start 1 0) (mid -1 0) (end 0 -1) (width 0.2) (layer "F.Cu") (net 1))
  (via (at 3 4) (size 0.6) (drill 0.3) (layers "F.Cu" "In2.Cu") (net 1))
  (footprint "x" (at 10 20 90) (property "Reference" "R1")
    (pad "1" smd rect (at 2 0 90) (size 1 0.5) (layers "F.Cu" "F.Mask") (net 1 "a"))
    (pad "" np_thru_hole circle (at 0 0) (size 1 1) (drill 1) (layers "*.Cu"))
    (pad "2" thru_hole custom (at 0 0) (size 1 1) (drill oval 0.4 0.6) (layers "*.Cu")
      (primitives (gr_poly (pts (xy 0 0) (xy 1.5 0) (xy 1.5 0.5)) (width 0)))))
  (zone (net 0) (layers "F.Cu") (keepout (tracks not_allowed)))
  (zone (net 1) (layer "In1.Cu") (filled_polygon (layer "In1.Cu") (pts (xy 0 0) (xy 2 0) (xy 0 2)))))"""


def test_each_kind_of_copper_is_read():
    copper = read_copper(DRAWN)
    assert copper.stack.depth(2) == pytest.approx(1.3)
    assert [len(gap) for gap in copper.stack.dielectrics] == [1, 1, 2, 1, 0]
    straight, *arc = copper.tracks
    assert straight == Track("a", 3, (0, 0), (1, 0), 0.2)
    assert sum(math.dist(one.start, one.end) for one in arc) == pytest.approx(
        1.5 * math.pi, rel=0.01
    )
    assert arc[0].end[1] > 0
    via, turned, custom = copper.pads
    assert (via.layers, via.drill, via.reference) == ((0, 1, 2), 0.3, "")
    assert turned.centre == pytest.approx((10, 18))  # KiCad turns against the clock, with y down.
    assert abs(turned.angle) == pytest.approx(math.pi / 2)
    assert (custom.centre, custom.size, custom.drill) == ((10.5, 20), (2, 1), 0.5)
    assert [(fill.net, fill.layer) for fill in copper.fills] == [("a", 1)]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("(kicad_pcb", "(kicad_sch", "no KiCad board"),
        ("(end 1 0)", "(end 1", "damaged"),
        ("(width 0.2)", "(width -1)", "damaged"),
        ("(end 1 0)", "(end nan 0)", "spans"),
        ("(end 1 0)", "(end 5000 0)", "spans"),
        ("(stackup", "(nothing", "no whole stack-up"),
        ("(epsilon_r 4.4)", "", "'dielectric 1' lacks"),
        ("filled_polygon", "polygon", "'a' is not filled"),
        ('"B.Cu") (net 1)', '"In5.Cu") (net 1)', "lacks the layer In5.Cu"),
        ("(via", '(gr_text "v2" (layer "F.Cu")) (via', "gr_text. on F.Cu"),
        ("(drill 0.3)", "(drill 0.3) (padstack)", "different shapes"),
    ],
)
def test_what_cannot_be_read_is_refused(old, new, reason):
    with pytest.raises(InputError, match=reason):
        read_copper(DRAWN.replace(old, new, 1))


def _kicad_net(assembly, sheet, spin, net):
    if sheet is assembly.oscillator and net != "0":
        if net in assembly.own_ports:
            return f"{net}{spin}"
        return assembly.shared_ports.get(net, f"/Oscillator {spin}/{net}")
    return "GND" if net == "0" else net


def comb(design, beside=None):
    """A layout in which each net is one straight track, far from all but the net that it is `beside`."""
    assembly = hardware_of(design).assembly()
    references = {}
    for sheet in (assembly.shared, assembly.oscillator, *assembly.couplers, assembly.program):
        for spin, components in enumerate(sheet.uses, 1):
            for one in components:
                for net in {net for part in one.parts for net in part.pins.values()}:
                    name = _kicad_net(assembly, sheet, spin, net)
                    references.setdefault(name, []).append(one.reference)
    rows = dict(zip(references, count(3, 3), strict=False))
    for net, neighbour in (beside or {}).items():
        rows[net] = rows[neighbour] + 0.4
    lines = [f"(kicad_pcb {STACK_UP}"]
    for net, own in references.items():
        y = rows[net]
        lines.append(
            f'(segment (start 3 {y}) (end 13 {y}) (width 0.2) (layer "F.Cu") (net "{net}"))'
        )
        for x, reference in zip(np.linspace(3, 13, len(own)), own, strict=True):
            pad = f'(pad "1" smd rect (at 0 0) (size 0.05 0.05) (layers "F.Cu") (net "{net}"))'
            lines.append(f'(footprint "x" (at {x} {y}) (property "Reference" "{reference}") {pad})')
    end = 3 * len(rows) + 3
    corners = f"(pts (xy 0 0) (xy 16 0) (xy 16 {end}) (xy 0 {end}))"
    lines.append(f'(zone (net "GND") (layer "In1.Cu") (filled_polygon (layer "In1.Cu") {corners}))')
    return "\n".join([*lines, ")"])


@pytest.fixture(scope="module")
def design():
    return parametron.design(np.array([[0, 1], [1, 0]]), preset="programmable", spins=2, bits=1)


def test_a_layouts_nets_become_the_netlists_nodes(design):
    beside = {
        "div4": "/Oscillator 2/summed",
        "/Oscillator 1/ctl": "/Oscillator 1/lim",
        "out1": "out2",
    }
    laid_out = with_layout(design, comb(design, beside))
    found = laid_out.board.parasitics
    pairs = {frozenset(pair.split()): farads for pair, farads in found.between.items()}
    # The pins' coupling is too small to keep, and spin 2 keeps what spin 1 needs.
    assert pairs.keys() == set(
        map(frozenset, [("div4", "summed_2"), ("ctl_1", "lim_1"), ("ctl_2", "lim_2")])
    )
    coupling = pairs[frozenset(("div4", "summed_2"))]
    assert pairs[frozenset(("ctl_2", "lim_2"))] < 1e-3 * coupling
    assert (found.to_ground["div4"] + coupling) / found.to_ground["out1"] == pytest.approx(
        1, abs=0.02
    )
    assert found.to_ground["out2"] / found.to_ground["out1"] == pytest.approx(1, abs=0.02)
    # Each has one track, but t also has that from a stopper to its base.
    assert found.to_ground["t1"] / found.to_ground["m1"] == pytest.approx(2, abs=0.05)
    assert found.inductances["col1"] == pytest.approx(4e-9, rel=0.1)

    budgets = {one.name: one for one in hardware_of(laid_out).budgets()}
    assert budgets["Divider to a tank"].found == pytest.approx(coupling, abs=0)
    assert budgets["Divider to a tank"].verdict == "exceeded"
    assert budgets["Rails without a plane"].where == "vcc and vee"
    # The rows of two spins and of the reference draw on 100 nF capacitors, which are all close together.
    capacitors = [one for one in hardware_of(design).assembly().bought if one.item.value == 100e-9]
    count = sum({"vcc", "0"} == set(one.parts[0].pins.values()) for one in capacitors)
    assert found.rails["vcc"].impedance == pytest.approx(
        3 / (0.9 * design.omega * count * 100e-9), rel=0.15
    )


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"L1001"', '"L9"', "lacks this board's part L1001"),
        ('"t2"', '"t9"', "lacks this board's net t2"),
        (
            '(width 0.2) (layer "F.Cu") (net "ck")',
            '(width 0.2) (layer "B.Cu") (net "ck")',
            "ck does not reach",
        ),
    ],
)
def test_a_layout_of_another_circuit_is_refused(design, old, new, reason):
    with pytest.raises(InputError, match=reason):
        with_layout(design, comb(design).replace(old, new))


def test_a_larger_boards_layout_is_refused(design):
    larger = parametron.design(design.problem, **replace(design.settings, spins=3).changed())
    with pytest.raises(InputError, match="more than this board's 2 spins"):
        with_layout(design, comb(larger))
