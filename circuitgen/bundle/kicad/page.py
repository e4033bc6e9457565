"""One `.kicad_sch` file. Places are in steps of KiCad's grid, with y downwards."""

import uuid
from collections.abc import Mapping, Sequence
from itertools import pairwise

from circuitgen.bundle.kicad.symbols import GRID, LIBRARY, Symbol, mm, quoted
from circuitgen.circuit.part import Spot

PROJECT = "machine"
_ANGLES = {"right": 0, "above": 90, "left": 180, "below": 270}
_PAPERS = (
    ("A4", 297, 210),
    ("A3", 420, 297),
    ("A2", 594, 420),
    ("A1", 841, 594),
    ("A0", 1189, 841),
)
_MARGIN_MM = 14
_TITLE_BLOCK_MM = 46
_FIELD_MM = 1.1
_HALF_LETTER = 0.47
"""Half of the width of a letter, as a fraction of its height."""
_SHOWN_FIELDS = ("Reference", "Value")


def identifier(*key: object) -> str:
    """Return a UUID that depends only on the key, so that a layout keeps its links to the schematic."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, repr((LIBRARY, *key))))


ROOT = f"/{identifier('file', PROJECT)}"


def _at(spot: tuple[float, float]) -> str:
    return f"{mm(spot[0])} {mm(spot[1])}"


def _font(size: float, *more: str) -> str:
    return f"(effects (font (size {size} {size})){''.join(' ' + word for word in more)})"


class Page:
    def __init__(self, name: str, title: str, paths: Sequence[str]) -> None:
        """Start an empty page. `paths` lead to each use of this file in the hierarchy."""
        self.name = name
        self._title = title
        self._paths = paths
        self.symbols: dict[str, Symbol] = {}
        self.local_labels: set[str] = set()
        self._items: list[str] = []
        self._corner = (0.0, 0.0)

    def _add(
        self, extent: tuple[float, float], head: str, tail: str = "", key: object = None
    ) -> None:
        self._corner = (max(self._corner[0], extent[0]), max(self._corner[1], extent[1]))
        self._items.append(
            f'  ({head} (uuid "{identifier(self.name, key or len(self._items))}"){tail})'
        )

    def wire(self, *spots: Spot) -> None:
        for start, end in pairwise(spots):
            if start != end:
                ends = f"(pts (xy {_at(start)}) (xy {_at(end)}))"
                self._add(max(start, end), f"wire {ends} (stroke (width 0) (type default))")

    def dots(self, *spots: Spot) -> None:
        for spot in spots:
            self._add(spot, f"junction (at {_at(spot)}) (diameter 0) (color 0 0 0 0)")

    def no_connects(self, *spots: Spot) -> None:
        for spot in spots:
            self._add(spot, f"no_connect (at {_at(spot)})")

    def text(self, text: str, spot: Spot, size: float = 1.27) -> None:
        extent = (spot[0] + 0.9 * len(text) * size / GRID, spot[1])
        self._add(extent, f"text {quoted(text)} (at {_at(spot)} 0) {_font(size, '(justify left)')}")

    def label(self, kind: str, name: str, spot: Spot, side: str, size: float = 1.27) -> None:
        """Add a net label. `kind` is `label`, `hierarchical_label` or `global_label`."""
        if kind == "label":
            self.local_labels.add(name)
        justify = "(justify left)" if side in ("right", "above") else "(justify right)"
        shape = "" if kind == "label" else " (shape passive)"
        head = (
            f"{kind} {quoted(name)}{shape} (at {_at(spot)} {_ANGLES[side]}) {_font(size, justify)}"
        )
        self._add((spot[0] + len(name) + 2, spot[1]), head)

    def place(
        self,
        symbol: Symbol,
        spot: Spot,
        references: Sequence[str],
        fields: Mapping[str, str],
        *,
        anchor: tuple[str, float, float] | None = None,
        angle: int = 0,
        mirrored: bool = False,
        unit: int = 1,
    ) -> None:
        """Add a symbol. `anchor` aligns its reference and value, and gives their x and y from `spot`.

        The alignment is `left`, `right` or `centre`. Without an anchor, both texts are hidden.
        """
        self.symbols[symbol.name] = symbol
        properties = []
        side, across, down = anchor or ("centre", 0, 0)
        for key, value in {"Reference": references[0], **fields}.items():
            letters = len(value)
            if key == "Reference" and len(symbol.units) > 1:
                letters += 1  # KiCad adds the unit's letter.
            # Centred text is the one kind that KiCad does not flip with its symbol.
            half_width = _HALF_LETTER * letters * _FIELD_MM / GRID
            x = across + {"left": half_width, "right": -half_width, "centre": 0}[side]
            y = down - 0.75 if key == "Reference" else down + 0.75
            at = _at((spot[0] + x, spot[1] + y))
            is_shown = anchor and key in _SHOWN_FIELDS
            font = _font(_FIELD_MM) if is_shown else _font(_FIELD_MM, "(hide yes)")
            properties.append(
                f"\n    (property {quoted(key)} {quoted(value)} (at {at} {angle % 180}) {font})"
            )
        uses = "".join(
            f'\n      (path "{path}" (reference "{reference}") (unit {unit}))'
            for path, reference in zip(self._paths, references, strict=True)
        )
        bought = "no" if symbol.letter in ("TP", "H", "#PWR", "#FLG") else "yes"
        mirror = " (mirror y)" if mirrored else ""
        head = (
            f'symbol (lib_id "{LIBRARY}:{symbol.name}") (at {_at(spot)} {angle}){mirror} '
            f"(unit {unit}) (exclude_from_sim no) (in_bom {bought}) (on_board yes) (dnp no)"
        )
        tail = f'{"".join(properties)}\n    (instances (project "{PROJECT}"{uses}))'
        self._add((spot[0] + 10, spot[1] + 3), head, tail, (references[0], unit))

    def supply(self, symbol: Symbol, spot: Spot, angle: int = 0) -> None:
        """Add a ground or a power flag. KiCad needs a reference even for these symbols."""
        tags = (
            int(identifier(path, len(self._items))[:13].replace("-", ""), 16) % 10**9
            for path in self._paths
        )
        references = [f"{symbol.letter}0{tag}" for tag in tags]
        self.place(symbol, spot, references, {"Value": symbol.name}, angle=angle)

    def subsheet(
        self, name: str, file: str, corner: Spot, size: Spot, page: int, pins: Mapping[str, Spot]
    ) -> None:
        def field(key: str, value: str, y: float) -> str:
            font = _font(1.27, "(justify left)")
            return f'\n    (property "{key}" {quoted(value)} (at {_at((corner[0], y))} 0) {font})'

        def pin(label: str, spot: Spot) -> str:
            angle, justify = (180, "left") if spot[0] == corner[0] else (0, "right")
            attributes = f'(uuid "{identifier(name, label)}") {_font(1.27, f"(justify {justify})")}'
            return f'\n    (pin "{label}" passive (at {_at(spot)} {angle}) {attributes})'

        tail = field("Sheetname", name, corner[1] - 1.2) + field(
            "Sheetfile", file, corner[1] + size[1] + 1.2
        )
        tail += "".join(pin(*entry) for entry in pins.items())
        tail += f'\n    (instances (project "{PROJECT}" (path "{ROOT}" (page "{page}"))))'
        style = "(stroke (width 0.15) (type solid)) (fill (color 0 0 0 0))"
        head = f"sheet (at {_at(corner)}) (size {_at(size)}) {style}"
        self._add((corner[0] + size[0], corner[1] + size[1] + 2), head, tail, name)

    def _paper(self) -> str:
        width = self._corner[0] * GRID + _MARGIN_MM
        height = self._corner[1] * GRID + _TITLE_BLOCK_MM
        for name, long, short in _PAPERS:
            if width <= long and height <= short:
                return f'"{name}"'
            if width <= short and height <= long:
                return f'"{name}" portrait'
        return f'"User" {width:.0f} {height:.0f}'

    def file_text(self) -> str:
        library = "\n".join(symbol.text(f"{LIBRARY}:") for symbol in self.symbols.values())
        root = '  (sheet_instances (path "/" (page "1")))\n' if self.name == PROJECT else ""
        return (
            f'(kicad_sch (version 20250114) (generator "{LIBRARY}")\n'
            f'  (uuid "{identifier("file", self.name)}")\n'
            f"  (paper {self._paper()}) (title_block (title {quoted(self._title)}))\n"
            f"  (lib_symbols\n{library})\n" + "\n".join(self._items) + f"\n{root})\n"
        )


def sheet_path(name: str) -> str:
    """Return the hierarchical path of a sheet that is placed on the top sheet."""
    return f"{ROOT}/{identifier(PROJECT, name)}"
