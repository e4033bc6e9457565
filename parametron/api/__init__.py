"""The steps from a problem to a validated answer, as functions.

Heavy libraries load inside the functions that need them, so that importing this is quick.
"""

from parametron.api.characterising import characterise
from parametron.api.designing import design, netlist
from parametron.api.reporting import report
from parametron.api.solving import solve
from parametron.api.validating import validate

__all__ = ["characterise", "design", "netlist", "report", "solve", "validate"]
