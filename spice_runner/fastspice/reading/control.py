"""Finds what a `.control` block means for the transient. Its text is only looked at, and never run."""

from typing import NamedTuple

from circuitgen.spice.statements import Refusal, Remarks, Statement, quoted
from spice_runner.fastspice.reading.options import CIRCUIT_OPTIONS, option_settings

_CHANGE_THE_RUN = (
    *("alter", "altermod", "alterparam", "source", "mc_source", "circbyline", "setcirc", "remcirc"),
    *("stop", "step", "resume", "snload", "alias", "goto", "optran"),
)
_SET_OPTIONS = ("set", "unset", "option", "options")
_OPEN_A_BLOCK = ("if", "while", "dowhile", "repeat", "foreach")
_HARMLESS = (
    *("op", "ac", "dc", "noise", "tf", "sens", "pz", "disto", "sp", "pss", "run", "reset"),
    *("print", "plot", "asciiplot", "hardcopy", "gnuplot", "iplot", "write", "wrdata", "echo"),
    *("meas", "fourier", "fft", "spec", "psd", "linearize", "let", "unlet", "define", "compose"),
    *("save", "delete", "destroy", "setplot", "setscale", "settype", "display", "load", "diff"),
    *("listing", "show", "showmod", "status", "rusage", "version", "sysinfo", "inventory"),
    *("shell", "cd", "strcmp", "setseed", "else", "end", "break", "continue", "quit", "exit"),
    *_SET_OPTIONS,
    *_OPEN_A_BLOCK,
)
"""The commands known to leave the circuit as it is. Any other word may name a script."""


class Control(NamedTuple):
    transients: list[Statement]
    """Its `tran` lines, and those of the deck's `.tran` lines that it runs."""
    options: list[Statement]
    """Its `option` lines that come before the transient."""


def _needs_script(reason: str) -> Refusal:
    return Refusal(f"{reason}, and fastspice runs no script. Remove it, or use ngspice.")


def _check_leaves_circuit(statement: Statement) -> None:
    if statement.name in _CHANGE_THE_RUN:
        raise _needs_script("it changes the circuit or its run")
    if statement.name in _SET_OPTIONS:
        for name, _ in option_settings(statement.text):
            if name in CIRCUIT_OPTIONS:
                raise _needs_script(f"it changes the circuit's option {quoted(name)}")


def read_control(lines: list[Statement], dot_trans: list[Statement], remarks: Remarks) -> Control:
    """Return what the lines ask of the transient. `dot_trans` are the deck's `.tran` lines."""
    control = Control([], [])
    depth = 0
    unknown: Statement | None = None
    for statement in lines:
        name = statement.name
        runs_transient = name == "tran" or (name == "run" and bool(dot_trans))
        if runs_transient and unknown:
            with unknown.locating_errors():
                raise _needs_script("this command before the transient may change the circuit")
        with statement.locating_errors():
            _check_leaves_circuit(statement)
            if runs_transient and depth:
                raise _needs_script("it stands in a loop or a condition")
            if name == "tran" and "$" in statement.text:
                raise _needs_script("it uses a variable of the script")
        if runs_transient:
            control.transients.extend([statement] if name == "tran" else dot_trans)
        elif name in ("option", "options") and not control.transients:
            control.options.append(statement)
        elif not name.startswith("#"):
            remarks.not_done("the .control block's other commands")
            if name not in _HARMLESS:
                unknown = unknown or statement
        if name in _OPEN_A_BLOCK:
            depth += 1
        elif name == "end":
            depth = max(depth - 1, 0)
    return control
