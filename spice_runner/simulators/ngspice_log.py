"""Classifies ngspice's messages as routine, harmless, or a reason not to trust the run."""

import re
import signal
from collections.abc import Callable
from pathlib import Path

from circuitgen.support.errors import SimulatorError

# Routine lines are dropped first, since the title and the file's path may hold any word, even "error".
_ROUTINE = re.compile(
    r"^(Circuit:|Reference value|\w+ raw file \"|Using (SPARSE|KLU|transient)|Doing analysis"
    r"|No\. of Data|Note: (No compat|Compat|Simulation executed|no resource usage)|or no active circ"
    # Its search for the operating point ends in an error if no method finds one.
    r"|Trying gmin|Supplies reduced|(Note|Warning): .*(gmin (step|increment)|source step)"
    r"|(Total|Maximum|Current|Shared|Text|Library|DRAM|Stack) .*= *[\d.]+ ?(.?B\.|bytes\.)?$).*\n",
    re.M,
)
# A maker's name and ratings, which no simulator computes with. Any other ignored parameter means
# that the circuit is not the one that was written.
_LABELS = "mfg|manufacturer|type|pn|part|iave|irms|ipk|vpk|vceo|icrating|diss|pwr"
# Only messages that are known not to affect the waveform. A missing code model fails later if it is used.
_HARMLESS = re.compile(
    r"^(?:.*can't find the initiali[sz]ation file.*"
    r"|Warning: memory required(?:.*\n){0,2}?.*memory available.*(?:\nSwapping .*)?"
    rf"|(?:Warning: Model issue on line.*\n\.model .*\n)?(unrecognized parameter \((?:{_LABELS})\).*)"
    r"|.*no DC value, transient time 0 value used.*"
    r"|Error opening (?:code model|osdi lib).*|.*Library .* couldn't be loaded.*"
    r"|.*(?:no graphics interface|can't open (?:X display|viewport)|initialize display device).*"
    r"(?:\n(?:please check if X-server|or ngspice is compiled).*)*)\n",
    re.I | re.M,
)
_TROUBLE = re.compile(
    r"warning|error|singular|too small|abort|could not|can't|cannot|unknown|undefined|unrecognized"
    r"|out of memory",
    re.I,
)
_FIRST_LINES = 6
_LAST_LINES = 3


class Log:
    """The log of one ngspice run.

    Standard output and standard error go to separate files, since in one file a buffered stream
    would cut the other's lines.
    """

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self.stdout = folder / "stdout"
        self.stderr = folder / "stderr"
        self._warn = warn
        self._reported: set[str] = set()

    def check(self, status: int | None, reached: float) -> None:
        """Raise if the run is spoilt. `status` is None while ngspice runs."""
        errors, printed = (self._lines(path, status is None) for path in (self.stderr, self.stdout))
        # ngspice's account of a fault often has no _TROUBLE word before its last line, so all of
        # standard error is kept. Standard output is kept from its first such word.
        first = next((k for k, line in enumerate(printed) if _TROUBLE.search(line)), len(printed))
        messages = list(dict.fromkeys(errors + printed[first:]))
        has_trouble = any(map(_TROUBLE.search, messages))
        if not status and not has_trouble:
            for line in messages if status == 0 else []:
                self._warn_once(line)
            return
        messages = messages or printed[-_LAST_LINES:] or ["(it printed nothing)"]
        if len(messages) > _FIRST_LINES + _LAST_LINES:
            messages[_FIRST_LINES:-_LAST_LINES] = ["..."]
        outcome = (
            f"failed with exit status {status}" if status else "warned, so its run is not trusted"
        )
        remedy = "Mend the netlist if you edited it; else check ngspice with `parametron doctor`."
        if status and status < 0:
            outcome = f"was killed ({signal.strsignal(-status)}) at {reached:.4g} s of circuit time"
            # Some versions print the cause of a fault in the netlist, and then crash.
            if not has_trouble:
                remedy = (
                    "If it ran out of memory, use fewer runs at once or --engine native; else run "
                    "it again."
                )
        quoted = "".join(f"  {line[:200]}\n" for line in messages)
        raise SimulatorError(f"ngspice {outcome}:\n{quoted}{remedy}")

    def _lines(self, path: Path, running: bool) -> list[str]:
        """Return the lines that are neither routine nor harmless, and warn of the harmless ones."""
        lines = re.split(r"[\r\n]", path.read_bytes().decode(errors="replace"))
        text = "".join(
            f"{line.strip()}\n" for line in lines[: len(lines) - running] if line.strip()
        )
        text = _ROUTINE.sub("", text)
        for found in _HARMLESS.finditer(text):
            self._warn_once(found[1] or found[0])
        return _HARMLESS.sub("", text).splitlines()

    def _warn_once(self, message: str) -> None:
        message = "ngspice: " + " ".join(message.split())[:300]
        if message not in self._reported:
            self._reported.add(message)
            self._warn(message)
