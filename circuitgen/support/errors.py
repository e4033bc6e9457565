"""The errors that users see. Each message names the cause and the remedy."""

import difflib
import numbers
from collections.abc import Iterable


class ParametronError(Exception):
    """The base of Parametron's own errors. The message names the cause and the remedy.

    Examples:
        >>> issubclass(parametron.InputError, parametron.ParametronError)
        True
    """

    exit_status = 1
    """The status with which the command line exits, after it has printed the message."""


class InputError(ParametronError, ValueError):
    """A file, setting or argument cannot be used.

    Examples:
        >>> try:
        ...     parametron.design(networkx.cycle_graph(3), preset="bord")
        ... except parametron.InputError as error:
        ...     print(error)
        Unknown preset 'bord'. Did you mean 'board'? ...
    """

    exit_status = 2


class SimulatorError(ParametronError, RuntimeError):
    """The simulator is missing, or a run gave nothing to read.

    Examples:
        >>> try:
        ...     parametron.ParametronSampler(drive_scale=0).sample_ising({}, {(0, 1): 1})
        ... except parametron.SimulatorError as error:
        ...     print(error)
        No run oscillated, so there is no sample. ...
    """

    exit_status = 3


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a misspelt choice, which suggests the nearest valid one."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or raise InputError unless it is a whole number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not low <= int(value) <= high
    ):
        raise InputError(f"{name} is {value!r}. Give a whole number from {low} to {high}.")
    return int(value)
