"""The refusal of what ngspice would run."""

from circuitgen.spice.statements import Refusal


def needs_ngspice(what: str) -> Refusal:
    """Return the refusal of something that ngspice has. A plain mistake gets a plain `Refusal`."""
    return Refusal(f"fastspice does not take {what}. Remove it, or use ngspice.")
