"""From a problem to a design and its netlist."""

from pathlib import Path
from typing import Any

from circuitgen.design.design import Design
from circuitgen.netlist.dialects import check_dialect
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets.idle_settings import checked_settings
from circuitgen.problem.readers import ReadOptions, load
from circuitgen.support.errors import InputError, whole_number
from circuitgen.synthesis.synthesiser import synthesise
from parametron.api.arguments import (
    StrPath,
    checked_seed,
)
from parametron.files import output_folder
from parametron.files.lock import locked


def design(problem: object, **settings: object) -> Design:
    """Choose the value of every part of a machine for a problem.

    Args:
        problem: Anything that `load` takes, or a `Design`, which is given back as it is.
        **settings: Any setting, and the options of `load`. A value is a number in SI units, or text
            with a unit, such as `time="50us"`.

    Returns:
        The design, which `netlist`, `validate` and `solve` take.

    Examples:
        >>> parametron.design(networkx.cycle_graph(5), frequency="10MHz").f0
        10000000.0
    """
    if not isinstance(problem, Design):
        reading: Any = {
            key: settings.pop(key) for key in settings.keys() & ReadOptions.__annotations__
        }
        return synthesise(load(problem, **reading), checked_settings(settings))
    if settings:
        raise InputError(
            f"A finished design takes no settings ({', '.join(settings)}). Give them with the problem."
        )
    return problem


def netlist(
    problem: object,
    *,
    seed: int = 0,
    run: int = 0,
    dialect: str = "ngspice",
    output: StrPath | None = None,
    force: bool = False,
    kicad: bool = False,
    **settings: object,
) -> Netlist:
    """Make the circuit. This needs no simulator.

    Args:
        problem: Anything that `design` takes.
        seed: With `run`, it decides the testbench's initial state and noise.
        run: Which of the seed's runs the testbench holds.
        dialect: `ngspice`, `vacask`, `ltspice`, `xyce`, `spectre` or `hspice`.
        output: A folder for the bundle. Without one, nothing is written.
        force: Replace other work and edited files in that folder.
        kicad: Add a KiCad project to the bundle of a board.
        **settings: As for `design`.

    Returns:
        The netlist, which `validate` takes.

    Examples:
        >>> netlist = parametron.netlist(networkx.cycle_graph(3), output="triangle")
        >>> pathlib.Path("triangle/machine.sub").read_text() == netlist.files()["machine.sub"]
        True
    """
    if kicad and output is None:
        raise InputError("A KiCad project is files. Give `output` a folder for them.")
    check_dialect(dialect)
    run = whole_number("The run", run, 0, 2**31)
    circuit = Netlist(design(problem, **settings), checked_seed(seed), run, dialect)
    if output is not None:
        with locked(Path(output)):
            output_folder.write_bundle(circuit, Path(output), force, kicad=kicad)
    return circuit
