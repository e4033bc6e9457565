"""Finds the wiring faults that leave a circuit's equations without a unique solution."""

from collections.abc import Iterable

from circuitgen.support.errors import SimulatorError
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import Pair


class DisjointSets:
    """A union-find structure over variables. Each set is represented by its lowest member.

    SciPy's DisjointSet takes 2.6 times as long, and 0.16 s to import.
    """

    def __init__(self, pairs: Iterable[Pair] = ()) -> None:
        self._parents: dict[int, int] = {}
        for pair in pairs:
            self.join(*pair)

    def find(self, member: int) -> int:
        parents = self._parents
        while (parent := parents.get(member, member)) != member:
            parents[member] = parents.get(parent, parent)
            member = parents[member]
        return member

    def join(self, first: int, second: int) -> bool:
        """Return whether the two members were in different sets, and merge their sets."""
        low, high = sorted((self.find(first), self.find(second)))
        self._parents[high] = low
        return low != high


def check_wiring(
    circuit: Circuit, nodes: Iterable[int], paths: list[Pair], shorts: dict[int, Pair]
) -> None:
    """Raise if voltage sources or inductors form a loop, or if a node floats.

    `paths` are the node pairs that can carry a current when the run starts. `shorts` are the pairs
    whose voltage is fixed at that time, keyed by their branch variable.
    """
    groups = DisjointSets()
    for branch, ends in shorts.items():
        if not groups.join(*ends):
            elements = (
                "voltage sources" if circuit.analysis.uic else "voltage sources and inductors"
            )
            raise SimulatorError(
                f"At 0 s the matrix is singular: {circuit.describe(branch)}, at "
                f"{circuit.describe(max(ends))}, "
                f"closes a loop of {elements}. Put a resistor in that loop."
            )
    for ends in paths:
        groups.join(*ends)
    for node in nodes:
        if groups.find(node):
            path = "path" if circuit.analysis.uic else "DC path"
            raise SimulatorError(
                f"At 0 s {circuit.describe(node)} floats: it has no {path} to the ground. "
                "Check its name, or give it a large resistor to the ground."
            )
