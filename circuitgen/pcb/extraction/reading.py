"""Reads the copper of a KiCad board file. What cannot be read is refused, and never skipped."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from circuitgen.pcb.extraction.copper import Copper, Dielectric, Fill, Pad, Stack, Track
from circuitgen.pcb.geometry import Point
from circuitgen.pcb.sexpr import Node, child, children, numbers, parse, words
from circuitgen.support.errors import InputError

_DEFAULT_MASK = Dielectric(thickness=0.01, permittivity=3.3)
"""What KiCad takes a solder mask to be, where the file does not say."""
_ARC_STEP = math.radians(15)
_MAX_SIDE = 1000.0
_DRAWINGS = tuple(
    f"{owner}_{shape}"
    for owner in ("gr", "fp")
    for shape in ("line", "arc", "circle", "rect", "poly", "curve", "text", "text_box")
)


def refusal(reason: str) -> InputError:
    return InputError(f"The layout's parasitics cannot be extracted: {reason}")


def read_copper(text: str) -> Copper:
    try:
        board = parse(text)
        if board[:1] != ["kicad_pcb"]:
            raise ValueError("it does not start with kicad_pcb")
        copper = _Reader(board).copper()
        _check_extent(copper)
    except (ValueError, IndexError, KeyError, ZeroDivisionError) as error:
        raise refusal(
            f"its file is damaged, or no KiCad board ({error}). Save it again from KiCad 9."
        ) from None
    return copper


def _check_extent(copper: Copper) -> None:
    points = [point for track in copper.tracks for point in (track.start, track.end)]
    points += [pad.centre for pad in copper.pads]
    corners = np.vstack([np.reshape(points, (-1, 2)), *(fill.outline for fill in copper.fills)])
    if not len(corners):
        raise refusal("it has no copper. Remove it, and a new one is made.")
    if not np.ptp(corners, axis=0).max() <= _MAX_SIDE:
        raise refusal(f"its copper spans over {_MAX_SIDE:g} mm. Delete what lies off the board.")


def _point(node: Node, name: str) -> Point:
    x, y = numbers(child(node, name))[:2]
    return x, y


def _angle(node: Node) -> float:
    """Return a footprint's or pad's angle, in radians. KiCad counts degrees from x towards -y."""
    return -math.radians(sum(numbers(child(node, "at"))[2:3]))


def _size(node: Node, name: str) -> float:
    size = numbers(child(node, name))[0]
    if not 0 < size < _MAX_SIDE:
        raise ValueError(f"a {name} is {size:g}")
    return size


def _dielectrics(layer: Node, default: Dielectric | None) -> Iterator[Dielectric]:
    """Yield the sheets of one layer of the stack-up."""
    thicknesses = [float(words(one)[0]) for one in children(layer, "thickness")]
    permittivities = [numbers(one)[0] for one in children(layer, "epsilon_r")]
    if default:
        thicknesses = thicknesses or [default.thickness]
        permittivities = permittivities or [default.permittivity]
    if not thicknesses or len(thicknesses) != len(permittivities) or min(permittivities) < 1:
        raise refusal(
            f"the layer {words(layer)[0]!r} lacks its thickness or its permittivity. "
            "Give both in KiCad's Board Setup, under Physical Stackup."
        )
    for sheet in map(Dielectric, thicknesses, permittivities):
        if sheet.thickness > 0:
            yield sheet


def _stack(board: Node) -> tuple[Stack, list[str]]:
    """Return the stack-up, and the names of its copper layers."""
    names = []
    thicknesses = []
    gaps: list[list[Dielectric]] = [[]]
    for layer in children(child(child(board, "setup"), "stackup"), "layer"):
        name = words(layer)[0]
        if name.endswith(".Cu"):
            names.append(name)
            thicknesses.append(_size(layer, "thickness"))
            gaps.append([])
        elif name.endswith(".Mask"):
            gaps[-1] += _dielectrics(layer, _DEFAULT_MASK)
        elif name.startswith("dielectric"):
            gaps[-1] += _dielectrics(layer, None)
    if len(names) < 2 or not all(gaps[1:-1]):
        raise refusal(
            "it has no whole stack-up. Give one in KiCad's Board Setup, under Physical Stackup."
        )
    return Stack(tuple(thicknesses), tuple(map(tuple, gaps))), names


def _arc_points(arc: Node) -> list[Point]:
    """Return points along the arc through its `start`, `mid` and `end`."""
    start, mid, end = (complex(*_point(arc, name)) for name in ("start", "mid", "end"))
    ratio = (end - start) / (mid - start)
    if abs(ratio.imag) < 1e-6:
        return [(start.real, start.imag), (end.real, end.imag)]
    centre = start + (mid - start) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag)
    sweep = cmath.phase((end - centre) / (start - centre)) % math.tau
    if ratio.imag < 0:
        sweep -= math.tau
    turns = np.linspace(0, sweep, math.ceil(abs(sweep) / _ARC_STEP) + 1)
    return [(z.real, z.imag) for z in (centre + (start - centre) * np.exp(1j * turns)).tolist()]


def _corners(shape: Node) -> list[Point]:
    corners: list[Point] = []
    for item in children(child(shape, "pts"), "xy", "arc"):
        if item[0] == "arc":
            corners += _arc_points(item)
        else:
            x, y = numbers(item)
            corners.append((x, y))
    return corners


def _custom_bounds(pad: Node) -> tuple[complex, tuple[float, float]]:
    """Return the centre and the size of the rectangle around a pad of a custom shape."""
    half = np.array(_point(pad, "size")) / 2
    points = [half, -half]
    for shape in children(child(pad, "primitives"), *_DRAWINGS):
        own = _corners(shape)
        own += [_point(shape, name) for name in ("start", "mid", "end") if child(shape, name)]
        reach = sum(numbers(child(shape, "width"))) / 2
        if shape[0] == "gr_circle":
            reach += math.dist(_point(shape, "center"), own[0])
            own = [_point(shape, "center")]
        points += [*(np.array(own) - reach), *(np.array(own) + reach)]
    low = np.min(points, axis=0)
    high = np.max(points, axis=0)
    width, height = (high - low).tolist()
    return complex(*(low + high) / 2), (width, height)


class _Reader:
    def __init__(self, board: Node) -> None:
        self._board = board
        self._stack, self._layer_names = _stack(board)
        self._net_names = {words(net)[0]: words(net)[-1] for net in children(board, "net")}

    def copper(self) -> Copper:
        board = self._board
        copper = Copper(self._stack)
        for track in children(board, "segment", "arc"):
            copper.tracks.extend(self._tracks(track))
        copper.pads.extend(map(self._via, children(board, "via")))
        footprints = list(children(board, "footprint"))
        for footprint in footprints:
            copper.pads.extend(self._pads(footprint))
        for owner in (board, *footprints):
            self._refuse_drawings(owner)
            for zone in children(owner, "zone"):
                copper.fills.extend(self._fills(zone))
        return copper

    def _net(self, item: Node) -> str:
        """Return the name of an item's net, which it may give by its number."""
        given = words(child(item, "net"))
        if len(given) == 1:
            return self._net_names.get(given[0], given[0])
        return given[1] if given else ""

    def _layers(self, item: Node) -> list[int]:
        """Return the copper layers that an item names."""
        layers: set[int] = set()
        count = len(self._layer_names)
        for name in words(child(item, "layer") or child(item, "layers")):
            if name == "*.Cu":
                layers.update(range(count))
            elif name == "F&B.Cu":
                layers.update((0, count - 1))
            elif name in self._layer_names:
                layers.add(self._layer_names.index(name))
            elif name.endswith(".Cu"):
                raise refusal(f"its stack-up lacks the layer {name}. Add it in Board Setup.")
        return sorted(layers)

    def _refuse_drawings(self, owner: Node) -> None:
        for drawing in children(owner, *_DRAWINGS):
            if layers := self._layers(drawing):
                raise refusal(
                    f"it has a drawing or a text ({drawing[0]}) on {self._layer_names[layers[0]]}. "
                    "Move it to the silkscreen, or make it of tracks or a zone."
                )

    def _tracks(self, track: Node) -> Iterator[Track]:
        points = [_point(track, "start"), _point(track, "end")]
        if track[0] == "arc":
            points = _arc_points(track)
        layer = self._layers(track)[0]
        for start, end in pairwise(points):
            if start != end:
                yield Track(self._net(track), layer, start, end, _size(track, "width"))

    def _lands(self, item: Node, layers: list[int]) -> tuple[int, ...]:
        """Return the layers on which a via or a pad has copper."""
        if child(item, "padstack"):
            raise refusal(
                "a pad or via has different shapes on different layers. Give it a normal padstack."
            )
        if words(child(item, "remove_unused_layers")) == ["yes"]:
            return tuple(sorted({layers[0], layers[-1]}))
        return tuple(layers)

    def _via(self, via: Node) -> Pad:
        first, last = self._layers(via)
        diameter = _size(via, "size")
        return Pad(
            net=self._net(via),
            layers=self._lands(via, list(range(first, last + 1))),
            centre=_point(via, "at"),
            size=(diameter, diameter),
            corner_radius=diameter / 2,
            drill=_size(via, "drill"),
        )

    def _pads(self, footprint: Node) -> Iterator[Pad]:
        properties = {words(one)[0]: words(one)[-1] for one in children(footprint, "property")}
        origin = complex(*_point(footprint, "at"))
        turn = cmath.rect(1, _angle(footprint))
        for pad in children(footprint, "pad"):
            _, kind, shape = words(pad)[:3]
            layers = self._layers(pad)
            if kind == "np_thru_hole" or not layers:
                continue
            drill = child(pad, "drill")
            offset = complex(*numbers(child(drill, "offset")))
            size = _point(pad, "size")
            if shape == "custom":
                middle, size = _custom_bounds(pad)
                offset += middle
            if not 0 < min(size) <= max(size) < _MAX_SIDE:
                raise ValueError(f"a pad's size is {size}")
            rounding = sum(numbers(child(pad, "roundrect_rratio")))
            if shape in ("circle", "oval"):
                rounding = 0.5
            # A pad's place is relative to its footprint, but its angle is not.
            centre = (
                origin + turn * complex(*_point(pad, "at")) + offset * cmath.rect(1, _angle(pad))
            )
            hole = [float(word) for word in words(drill) if word != "oval"]
            yield Pad(
                net=self._net(pad),
                layers=self._lands(pad, layers),
                centre=(centre.real, centre.imag),
                size=size,
                angle=_angle(pad),
                corner_radius=rounding * min(size),
                drill=sum(hole) / len(hole) if kind == "thru_hole" else 0.0,
                reference=properties.get("Reference") or "?",
            )

    def _fills(self, zone: Node) -> Iterator[Fill]:
        if child(zone, "keepout") or not self._layers(zone):
            return
        pieces = list(children(zone, "filled_polygon"))
        if not pieces:
            raise refusal(
                f"a zone of the net {self._net(zone)!r} is not filled. "
                "Fill all zones in KiCad (the key B), and save."
            )
        for piece in pieces:
            yield Fill(self._net(zone), self._layers(piece)[0], np.array(_corners(piece)))
