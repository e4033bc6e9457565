"""Three independent field solvers, fed with the copper that the extraction reads.

FastCap (`pip install fastcap2`) solves thin copper in a vacuum, in three dimensions. atlc (Debian's
package) solves a cross-section with its dielectrics. The finite differences here solve both at once.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

from circuitgen.pcb.extraction.copper import PLATING, Copper, Dielectric, Pad, Stack
from circuitgen.pcb.extraction.medium import VACUUM_PERMITTIVITY
from circuitgen.pcb.extraction.wiring import outlines

_GROUND = "ground"
_RIM = 0.03


def _shapes(
    copper: Copper, layer: int, nets: Sequence[str], window: shapely.Polygon
) -> dict[str, shapely.Geometry]:
    """Return the copper of each of the nets on one layer, and all the rest as the ground."""
    pads = [pad for pad in copper.pads if layer in pad.layers]
    items = [(pad.net, shape.buffer(0)) for pad, shape in zip(pads, outlines(pads), strict=True)]
    for track in copper.tracks:
        if track.layer == layer:
            line = shapely.LineString([track.start, track.end])
            items.append((track.net, line.buffer(track.width / 2, quad_segs=2)))
    for fill in copper.fills:
        if fill.layer == layer:
            items.append((fill.net, shapely.Polygon(fill.outline).buffer(0)))
    items = [(net, shape.intersection(window)) for net, shape in items if window.intersects(shape)]
    return {
        name: shapely.union_all(
            [shape for net, shape in items if (net if net in nets else _GROUND) == name]
        ).simplify(0.015)
        for name in (*nets, _GROUND)
    }


def _faces(shape: shapely.Geometry, near: shapely.Geometry, finest: float) -> Iterator[np.ndarray]:
    """Yield triangles and quadrangles that cover the shape. They are `finest` at `near`, and else larger."""
    if shape.is_empty:
        return
    shapely.prepare(near)
    left, top = shape.bounds[:2]
    pending = [(shape, left - 0.013, top - 0.017, finest * 2**10)]
    while pending:
        piece, x, y, side = pending.pop()
        cell = shapely.box(x, y, x + side, y + side)
        piece = piece.intersection(cell)
        if piece.area < 1e-5:
            continue
        # FastCap's multipoles fail on panels of very different sizes.
        if side > 2.01 * finest or (side > 1.01 * finest and near.dwithin(cell, finest)):
            half = side / 2
            pending += [(piece, x + i, y + j, half) for i in (0, half) for j in (0, half)]
            continue
        for part in shapely.get_parts(piece.simplify(2e-3)):
            corners = shapely.get_coordinates(part)[:-1]
            if part.area < 1e-4:
                continue
            if len(corners) <= 4 and part.convex_hull.area < 1.0001 * part.area:
                yield corners
                continue
            for triangle in shapely.get_parts(shapely.constrained_delaunay_triangles(part)):
                if triangle.area > 1e-4:
                    yield shapely.get_coordinates(triangle)[:-1]


def _tube(pad: Pad, stack: Stack) -> Iterator[np.ndarray]:
    ring = shapely.Point(pad.centre).buffer(1.05 * (pad.drill / 2 + PLATING), quad_segs=2)
    for layer in range(pad.layers[0], pad.layers[-1]):
        top, bottom = stack.depth(layer), stack.depth(layer + 1)
        for high, low in pairwise(np.linspace(top, bottom, 2 + int((bottom - top) / 0.3))):
            for one, other in pairwise(shapely.get_coordinates(ring)):
                yield np.array([[*one, low], [*other, low], [*other, high], [*one, high]])


def in_vacuum(copper: Copper) -> Copper:
    """Return the copper as thin sheets, with no dielectric: what `fastcap` solves."""
    stack = copper.stack
    gaps = [tuple(sheet._replace(permittivity=1.0) for sheet in gap) for gap in stack.dielectrics]
    return replace(copper, stack=Stack((0.0,) * len(stack.copper), tuple(gaps)))


def fastcap(
    copper: Copper, nets: Sequence[str], window: shapely.Polygon, finest: float
) -> np.ndarray:
    """Return Maxwell's matrix of the nets in farads, for the copper in the window, as `in_vacuum` has it."""
    import fastcap2

    stack = copper.stack
    layers = [_shapes(copper, layer, nets, window) for layer in range(len(stack.copper))]
    live = shapely.union_all([shapes[net] for shapes in layers for net in nets])
    panels: list[tuple[str, np.ndarray]] = []
    for layer, shapes in enumerate(layers):
        for name, shape in shapes.items():
            pieces = [shape]
            if name in nets:  # The charge crowds at the edges.
                core = shape.buffer(-_RIM, join_style="mitre")
                pieces = [core, shape.difference(core)]
            for piece in pieces:
                for face in _faces(piece, live, finest):
                    depths = np.full(len(face), stack.depth(layer))
                    panels.append((name, np.column_stack([face, depths])))
    for pad in copper.pads:
        if pad.drill and window.contains(shapely.Point(pad.centre)):
            name = pad.net if pad.net in nets else _GROUND
            panels += [(name, corners) for corners in _tube(pad, stack)]
    lines = (
        f"{'TQ'[len(corners) - 3]} {name} {' '.join(f'{v:.6f}' for v in corners.ravel())}\n"
        for name, corners in panels
    )
    problem = fastcap2.Problem()
    problem.iter_tol = 0.003
    print(f"FastCap has {len(panels)} panels.", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "board.qui")
        file.write_text("0 board\n" + "".join(lines))
        problem.load(str(file))
        matrix = np.array(problem.solve()) * 1e-3  # It took the millimetres for metres.
    names = [name.partition("%")[0] for name in problem.conductors()]
    order = [names.index(net) for net in nets]
    return matrix[np.ix_(order, order)]


def _sheets(stack: Stack) -> tuple[list[Dielectric], list[list[int]]]:
    """Return the grid's steps from the top, and the grid's surfaces that each copper layer fills."""
    air = [Dielectric(0.04 * 1.5**k, 1.0) for k in range(14)]

    def beside_copper(layer: int, mask: Sequence[Dielectric]) -> Dielectric:
        extra = sum(one.thickness * (one.permittivity - 1) for one in mask)
        return Dielectric(stack.copper[layer], 1 + extra / stack.copper[layer])

    steps = [*air[::-1], beside_copper(0, stack.dielectrics[0])]
    surfaces = [[len(air), len(steps)]]
    for gap in stack.dielectrics[1:-1]:
        for sheet in gap:
            steps += [sheet._replace(thickness=sheet.thickness * k) for k in (0.2, 0.3, 0.3, 0.2)]
        surfaces.append([len(steps)])
    steps.append(beside_copper(-1, stack.dielectrics[-1]))
    surfaces[-1].append(len(steps))
    return steps + air, surfaces


def finite_differences(
    copper: Copper, nets: Sequence[str], window: shapely.Polygon, pixel: float
) -> np.ndarray:
    """Return Maxwell's matrix of the nets, from Laplace's equation on a grid in a grounded box.

    The copper is thick, and the dielectrics are as they are. The grid's equations are solved by sine
    transforms, and the charges that hold the copper's points at their voltages by conjugate gradients.
    """
    steps, surfaces = _sheets(copper.stack)
    left, top, right, bottom = window.bounds
    counts = [
        fft.next_fast_len(round(side / pixel), real=True) for side in (right - left, bottom - top)
    ]
    x, y = np.meshgrid(
        left + pixel * np.arange(1, counts[0]), top + pixel * np.arange(1, counts[1])
    )
    used = np.arange(surfaces[0][0], surfaces[-1][-1] + 1)
    owner = np.full((len(used), *x.shape), -1, np.int8)
    names = [*nets, _GROUND]
    for layer, filled in enumerate(surfaces):
        for name, shape in _shapes(copper, layer, nets, window).items():
            # The last point lies on average half a step inside an edge, and acts a quarter further out.
            inside = shapely.contains_xy(shape.buffer(pixel / 4), x, y)
            for surface in filled:
                owner[surface - used[0]][inside] = names.index(name)
    for pad in copper.pads:
        if pad.drill and window.contains(shapely.Point(pad.centre)):
            inside = np.hypot(x - pad.centre[0], y - pad.centre[1]) < pad.drill / 2 + PLATING
            span = np.s_[
                surfaces[pad.layers[0]][0] - used[0] : surfaces[pad.layers[-1]][-1] - used[0]
            ]
            owner[span, inside] = names.index(pad.net if pad.net in nets else _GROUND)

    thickness, permittivity = np.transpose(steps)
    upward = permittivity / thickness
    vertical = (
        np.diag(upward[1:] + upward[:-1]) - np.diag(upward[1:-1], 1) - np.diag(upward[1:-1], -1)
    )
    sideways = (permittivity * thickness)[1:] / 2 + (permittivity * thickness)[:-1] / 2
    rates, modes = linalg.eigh(vertical, np.diag(sideways))
    modes = modes[used - 1].astype(np.float32)
    along, down = (4 / pixel**2 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2 for n in counts)
    inverse = (1 / (rates[:, None] + (down[:, None] + along).ravel())).astype(np.float32)
    is_copper = owner >= 0

    def volts_of(charges: np.ndarray) -> np.ndarray:
        grid = np.zeros(owner.shape, np.float32)
        grid[is_copper] = charges
        waves = fft.dstn(grid, 1, axes=(1, 2)).reshape(len(used), -1)
        waves = modes @ (inverse * (modes.T @ waves))
        return fft.idstn(waves.reshape(owner.shape), 1, axes=(1, 2))[is_copper].astype(float)

    volts = np.array([owner[is_copper] == k for k in range(len(nets))], float)
    operator = LinearOperator((volts.shape[1],) * 2, volts_of, dtype=float)
    charges = np.array([cg(operator, one, rtol=3e-3, maxiter=400)[0] for one in volts])
    # This form's error is of second order in that of the charges.
    matrix = (
        volts @ charges.T + charges @ volts.T - charges @ np.transpose([*map(volts_of, charges)])
    )
    return VACUUM_PERMITTIVITY * pixel**2 * matrix


def atlc(
    stack: Stack, width: float, gap: float | None, pixel: float = 0.005
) -> tuple[float, float]:
    """Return the farads and henries per millimetre of a top track over the first plane.

    With a `gap`, it has a grounded track of its own width on either side. The mask coats the copper.
    """
    from PIL import Image

    (mask,), (prepreg,) = stack.dielectrics[:2]
    x, y = np.meshgrid(np.arange(-2, 2, pixel) + pixel / 2, np.arange(2, -0.3, -pixel) - pixel / 2)
    height = round(prepreg.thickness / pixel) * pixel

    def tracks(centres: Sequence[float], growth: float) -> np.ndarray:
        across = np.any([abs(x - centre) < width / 2 + growth for centre in centres], axis=0)
        return across & (y > 0) & (y < stack.copper[0] + growth)

    beside = [] if gap is None else [-width - gap, width + gap]
    picture = np.full((*x.shape, 3), 255, np.uint8)
    picture[(y < mask.thickness) | tracks([0, *beside], mask.thickness)] = (1, 2, 3)
    picture[y < 0] = (4, 5, 6)
    picture[tracks([0], 0)] = (255, 0, 0)
    picture[(y < -height) | (abs(x) > 2 - pixel) | (y > 2 - pixel)] = (0, 255, 0)
    if beside:
        picture[tracks(beside, 0)] = (0, 255, 0)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "line.bmp")
        Image.fromarray(picture).save(file)
        colours = ["-d", f"010203={mask.permittivity}", "-d", f"040506={prepreg.permittivity}"]
        command = ["atlc", "-s", "-S", "-c", "0.0003", *colours, str(file)]
        output = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    found = re.search(r"C=\s*([\d.]+) pF/m L=\s*([\d.]+) nH/m", output.stdout)
    assert found, output.stdout
    return float(found[1]) * 1e-15, float(found[2]) * 1e-12
