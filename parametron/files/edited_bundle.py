"""Checks on a bundle that the user may have edited."""

from pathlib import Path

from circuitgen.bundle.contents import PROGRAM_FILE
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError
from parametron.engines import ENGINES
from parametron.files.manifest import untouched_files
from spice_runner.simulators import SIMULATORS, deck

_DECK_FILES = ("machine.sub", "testbench.cir")


def edited_deck(bundle: Path, circuit: Netlist) -> list[str]:
    """Return the names of the netlist files that are neither as we wrote them nor as we would now."""
    unedited = untouched_files(bundle)
    candidates = [
        name for name in _DECK_FILES if name not in unedited and (bundle / name).is_file()
    ]
    fresh = circuit.files() if candidates else {}
    return [name for name in candidates if (bundle / name).read_bytes() != fresh[name].encode()]


def check_runnable(bundle: Path, circuit: Netlist, engine: str, runs: int) -> None:
    """Raise an InputError if the engine cannot run the bundle as it stands, with its edits."""
    program = bundle / PROGRAM_FILE
    expected = hardware_of(circuit.design).extra_files().get(PROGRAM_FILE)
    if expected is not None and program.is_file() and program.read_bytes() != expected:
        raise InputError(
            f"{program} is not the program that this bundle's testbench sets. To try other bits, put "
            "the file back and edit the parameters of testbench.cir. For another problem, write "
            "its own bundle."
        )
    edited, chosen = edited_deck(bundle, circuit), ENGINES[engine]
    if edited and not chosen.runs_netlist:
        remedy = (
            f"Use --engine {circuit.dialect}"
            if circuit.dialect in SIMULATORS
            else f"Run it in {circuit.dialect}, and give its waveform with --raw"
        )
        raise InputError(
            f"{' and '.join(edited)} has been edited, and the {engine} engine simulates only the "
            f"stored design. {remedy}."
        )
    if edited and runs > 1 and not chosen.carries_edits:
        raise InputError(
            "An edited netlist holds one run's initial state. Leave out --runs, or use --engine fastspice."
        )
    if engine == circuit.dialect:
        SIMULATORS[engine].refuse_commands(bundle / "testbench.cir")
    elif (
        chosen.runs_netlist
        and chosen.dialect != circuit.dialect
        and (edited or circuit.dialect != "ngspice")
    ):
        # An unedited bundle in the default dialect is simply written again, in the engine's.
        direct = (
            f"Add --engine {circuit.dialect}; or run" if circuit.dialect in SIMULATORS else "Run"
        )
        raise InputError(
            f"{bundle} is written for {circuit.dialect}. {direct} testbench.cir in that simulator, "
            "and give its waveform with --raw."
        )


def stop_time(bundle: Path | None, circuit: Netlist) -> float:
    """Return the time at which this circuit's waveform should end, in seconds."""
    testbench = bundle / "testbench.cir" if bundle else None
    stated = deck.stop_time(testbench) if testbench and testbench.is_file() else None
    return stated or circuit.design.duration
