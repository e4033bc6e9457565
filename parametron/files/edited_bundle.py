"""Checks on a bundle that the user may have edited."""

from pathlib import Path

from circuitgen.bundle.contents import PROGRAM_FILE, bundle_names, unlike_ours
from circuitgen.netlist.dialects import PARASITICS_FILE
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError
from parametron.engines import ENGINES, Engine
from parametron.files.manifest import untouched_files
from spice_runner.simulators import SIMULATORS, deck

_DECK_FILES = ("machine.sub", PARASITICS_FILE, "testbench.cir")


def deck_files(bundle: Path, circuit: Netlist) -> list[str]:
    """Return the names of the circuit's netlist files that the bundle has."""
    own = bundle_names(circuit.design)
    return [name for name in _DECK_FILES if name in own and (bundle / name).is_file()]


def edited_deck(bundle: Path, circuit: Netlist) -> list[str]:
    """Return the names of the netlist files that are neither as we wrote them nor as we would now."""
    unedited = untouched_files(bundle)
    candidates = [name for name in deck_files(bundle, circuit) if name not in unedited]
    differing = unlike_ours(bundle, circuit) if candidates else []
    return [name for name in candidates if name in differing]


def check_runnable(bundle: Path, circuit: Netlist, engine: str, runs: int) -> None:
    """Raise an InputError if the engine cannot run the bundle as it stands, with its edits."""
    _check_program(bundle, circuit)
    edited = edited_deck(bundle, circuit)
    if edited:
        _check_edits_apply(edited, circuit.dialect, ENGINES[engine], runs)
    if engine == circuit.dialect:
        SIMULATORS[engine].refuse_commands(bundle / "testbench.cir")
    # An unedited bundle in the default dialect is simply written again, in the engine's.
    elif edited or circuit.dialect != "ngspice":
        _check_dialect(bundle, circuit.dialect, ENGINES[engine])


def _check_program(bundle: Path, circuit: Netlist) -> None:
    program = bundle / PROGRAM_FILE
    expected = hardware_of(circuit.design).extra_files().get(PROGRAM_FILE)
    if expected is not None and program.is_file() and program.read_bytes() != expected:
        raise InputError(
            f"{program} is not the program that this bundle's testbench sets. To try other bits, put "
            "the file back and edit the parameters of testbench.cir. For another problem, write "
            "its own bundle."
        )


def _check_edits_apply(edited: list[str], dialect: str, engine: Engine, runs: int) -> None:
    """Raise if one of the runs would be made without the edits."""
    if not engine.runs_netlist:
        if dialect in SIMULATORS:
            remedy = f"Use --engine {dialect}"
        else:
            remedy = f"Run it in {dialect}, and give its waveform with --raw"
        raise InputError(
            f"{' and '.join(edited)} has been edited, and the {engine.name} engine simulates only "
            f"the stored design. {remedy}."
        )
    if runs > 1 and not engine.carries_edits:
        raise InputError(
            "An edited netlist holds one run's initial state. Leave out --runs, or use --engine fastspice."
        )


def _check_dialect(bundle: Path, dialect: str, engine: Engine) -> None:
    if engine.runs_netlist and engine.dialect != dialect:
        remedy = f"Add --engine {dialect}; or run" if dialect in SIMULATORS else "Run"
        raise InputError(
            f"{bundle} is written for {dialect}. {remedy} testbench.cir in that simulator, "
            "and give its waveform with --raw."
        )


def stop_time(bundle: Path | None, circuit: Netlist) -> float:
    """Return the time at which this circuit's waveform should end, in seconds."""
    if bundle and (bundle / "testbench.cir").is_file():
        return deck.stop_time(bundle / "testbench.cir") or circuit.design.duration
    return circuit.design.duration
