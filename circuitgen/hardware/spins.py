"""Values of which each spin has its own."""

from dataclasses import dataclass

from circuitgen.circuit.elements import Parameter
from circuitgen.circuit.quantities import Quantity
from circuitgen.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class SpinValue:
    """A value that is a global parameter if all spins share it, and else set on each instance."""

    quantity: Quantity
    values: Floats

    @property
    def is_shared(self) -> bool:
        return bool((self.values == self.values[0]).all())

    @property
    def parameter(self) -> Parameter:
        return self.quantity.parameter(float(self.values[0]))


def global_parameters(table: list[SpinValue]) -> list[Parameter]:
    return [entry.parameter for entry in table if entry.is_shared]


def subcircuit_parameters(table: list[SpinValue]) -> list[Parameter]:
    """Return the parameters that differ between spins, with the first spin's values as defaults."""
    return [entry.parameter for entry in table if not entry.is_shared]


def instance_parameters(table: list[SpinValue]) -> list[dict[str, float]]:
    """Return, for each spin, the values that differ between spins and so are set on its instance."""
    varying = {entry.quantity.name: entry.values.tolist() for entry in table if not entry.is_shared}
    spins = range(len(table[0].values))
    return [{name: values[spin] for name, values in varying.items()} for spin in spins]
