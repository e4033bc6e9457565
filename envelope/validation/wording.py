"""The messages for faulty and unchecked quantities. Each is appended to its element's name."""

from collections.abc import Mapping

from circuitgen.design.design import Design
from circuitgen.support.units import format_quantity
from envelope.validation.measured import Measured

_MAX_NAMED_PARTS = 14
_LEAST_SHOWN_ERROR = 0.01
_MISSING_RATIO = 0.2
"""The share of its designed conductance below which a part counts as missing."""


def element_name(design: Design, group: Measured, index: int) -> str:
    labels = (design.problem.labels[spin] for spin in group.spins[index])
    return f"{group.element} {'-'.join(labels)}"


def fault_words(group: Measured, designed: float, measured: float, error: float) -> str:
    def amount(value: float, digits: int = 2) -> str:
        return format_quantity(value, group.unit, digits)

    uncertainty = f"(± {amount(error)})"
    match group.quantity:
        case "resonance" | "frequency":
            shift = (measured - designed) / designed
            side = "above" if shift > 0 else "below"
            verb = "resonates" if group.quantity == "resonance" else "runs"
            return f"{verb} {100 * abs(shift):.2g}% {side} its design (± {100 * error / designed:.1g}%)"
        case "loss":
            side = "more" if measured > designed else "less"
            return f"loses {amount(abs(measured - designed))} {side} than its design {uncertainty}"
        case "DC level":
            return f"rests at {amount(measured)}, and not at ground"
        case "high level" | "low level":
            sign = "+1" if designed else "-1"
            return f"gives {measured:.2f} V for a spin of {sign}, and not {designed:.2f} V"
        case "wrong share":
            return f"does not show its steady signal {measured:.0%} of the time"
        case "leak":
            way = "leaks" if measured > 0 else "runs away"
            return f"{way} with a time constant of {format_quantity(1 / abs(measured), 's', 2)}"
        case "reference" if measured < 0:
            return "lowers its drive even while its signal is silent"
        case "conductance" if not designed:
            wiring = "straight" if measured > 0 else "crossed"
            return f"is not in the design, but conducts {amount(abs(measured))}, {wiring} {uncertainty}"
    ratio = measured / designed
    verbs = {"conductance": "conducts", "start": "starts at"}
    verb = verbs.get(group.quantity, f"has a {group.quantity} of")
    shown_error = max(error / abs(designed), _LEAST_SHOWN_ERROR)
    words = f"{verb} {ratio:z.2f} times its design (± {shown_error:.2f})"
    if group.quantity == "conductance" and ratio < -_MISSING_RATIO:
        return f"{words}: it is the wrong way round"
    if group.quantity == "conductance" and ratio < _MISSING_RATIO:
        return f"{words}: it is missing"
    return words


def unchecked_words(group: Measured, designed: float) -> str:
    if group.quantity == "conductance" and not designed:
        return "the design has none, and the run cannot rule one out"
    if group.quantity == "wrong share":
        return "its signal was too seldom steady to compare the pin with it"
    return f"the run does not show its {group.quantity} well enough"


def advice(suspects: Mapping[str, list[str]]) -> str:
    """Return where to look: the likeliest block with its parts, and then the other blocks."""
    (block, parts), *others = suspects.items()
    named = f"{parts[0]} to {parts[-1]}" if len(parts) > _MAX_NAMED_PARTS else ", ".join(parts)
    words = f"Check its {block} ({named})"
    later = [name for name, _ in others]
    if len(later) > 1:
        return f"{words}, then its {', '.join(later[:-1])} and {later[-1]}"
    if later:
        return f"{words}, then its {later[0]}"
    return words
