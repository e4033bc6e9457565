"""The errors that users see. Each message names the cause and the remedy."""

import difflib
import numbers
from collections.abc import Iterable


class ParametronError(Exception):
    """A failure that the command line reports as one message, without a traceback."""

    exit_status = 1


class InputError(ParametronError, ValueError):
    """A file, setting or argument cannot be used."""

    exit_status = 2


class SimulatorError(ParametronError, RuntimeError):
    """The simulator is missing, or did not finish its run."""

    exit_status = 3


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt choice, with the nearest valid one."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not low <= int(value) <= high
    ):
        raise InputError(f"{name} is {value!r}. Give a whole number from {low} to {high}.")
    return int(value)
