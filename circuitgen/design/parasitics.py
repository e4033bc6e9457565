"""What a layout's copper adds to a board, and the limits that it is held to."""

import re
from dataclasses import dataclass

_NODE = re.compile(r"\w+", re.ASCII)


@dataclass(frozen=True)
class Rail:
    """The copper of a supply or of the ground."""

    has_plane: bool
    resistance: float
    """The most ohms between two of its pads."""
    inductance: float
    """The most henries between two of its pads."""
    impedance: float
    """The most volts on a pad, for an ampere at the carrier from each spin. It is 0 for the ground."""


@dataclass(frozen=True)
class Parasitics:
    """The values that were extracted from one layout. Nodes are named as in `parasitics.sub`."""

    to_ground: dict[str, float]
    """Each node's farads to the ground, the supplies, and whatever else `between` does not list."""
    between: dict[str, float]
    """The farads between two nodes, by their names with a space between them."""
    inductances: dict[str, float]
    """The most henries between two pads of each net."""
    rails: dict[str, Rail]
    inductor_couplings: dict[str, float]
    """For each spin's signal inductor, its coupling coefficient with the one that couples most."""

    def __post_init__(self) -> None:
        # A stored record's names go into a netlist.
        for node in self.to_ground:
            if not _NODE.fullmatch(node):
                raise ValueError(f"{node!r} is no node's name")
        for pair in self.between:
            first, _, second = pair.partition(" ")
            if first not in self.to_ground or second not in self.to_ground:
                raise ValueError(f"{pair!r} is no pair of its nodes")


@dataclass(frozen=True)
class Budget:
    """The largest parasitic of one kind, beside its limit."""

    name: str
    found: float | None
    """None if it was not checked."""
    limit: float | None
    """None if it has no limit, and is only listed."""
    unit: str
    where: str = ""
    note: str = ""

    @property
    def is_exceeded(self) -> bool:
        return self.found is not None and self.limit is not None and self.found > self.limit

    @property
    def verdict(self) -> str:
        if self.found is None:
            return "unchecked"
        if self.limit is None:
            return "listed"
        return "exceeded" if self.is_exceeded else "holds"
