"""From a problem to a design and its netlist."""

import os
from pathlib import Path
from typing import Any

from circuitgen.bundle.contents import read_bundle
from circuitgen.design.design import Design, board_of
from circuitgen.design.settings import overridden
from circuitgen.netlist.dialects import check_dialect
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of
from circuitgen.presets.idle_settings import checked_settings
from circuitgen.problem.readers import ReadOptions, load
from circuitgen.support.errors import InputError, whole_number
from circuitgen.synthesis.synthesiser import synthesise
from parametron.api.arguments import (
    StrPath,
    checked_seed,
)
from parametron.files import board_layout, output_folder
from parametron.files.lock import locked


def design(problem: object, *, layout: object = None, **settings: object) -> Design:
    """Choose the value of every part of a machine for a problem.

    Args:
        problem: Anything that `load` takes, or a `Design`, which is given back as it is.
        layout: A programmable board that is laid out, to run the problem on: the folder that
            `netlist --pcb` wrote, or its netlist or design. The new design has that board's settings
            and parasitics. Further settings may change its draw, temperature and run, but not its parts.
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
        if layout is None:
            return synthesise(load(problem, **reading), checked_settings(settings))
        board = _laid_out(layout)
        own = board.settings.changed() | {"spins": len(board_of(board).padding)}
        settings = overridden(own, settings)
        return synthesise(load(problem, **reading), checked_settings(settings), board)
    if layout is not None:
        settings["layout"] = layout
    if settings:
        raise InputError(
            f"A finished design takes no settings ({', '.join(settings)}). Give them with the problem."
        )
    return problem


def _laid_out(layout: object) -> Design:
    if isinstance(layout, str | os.PathLike):
        layout = read_bundle(Path(layout))
    if isinstance(layout, Netlist):
        layout = layout.design
    if not isinstance(layout, Design) or not hardware_of(layout).is_laid_out:
        raise InputError(
            "`layout` is not a board that is laid out. Give the folder that `netlist --pcb` wrote."
        )
    return layout


def netlist(
    problem: object,
    *,
    seed: int = 0,
    run: int = 0,
    dialect: str = "ngspice",
    output: StrPath | None = None,
    force: bool = False,
    kicad: bool = False,
    pcb: bool = False,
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
        pcb: Add that project, and a programmable board's layout, its parasitics, the files for an
            assembly house and the controller's program. A layout that you have edited stays, even
            with `force`, and those files are made from it.
        **settings: As for `design`.

    Returns:
        The netlist, which `validate` takes. With `pcb` it has the layout's parasitics.

    Examples:
        >>> netlist = parametron.netlist(networkx.cycle_graph(3), output="triangle")
        >>> pathlib.Path("triangle/machine.sub").read_text() == netlist.files()["machine.sub"]
        True
    """
    if (kicad or pcb) and output is None:
        raise InputError("A KiCad project is files. Give `output` a folder for them.")
    check_dialect(dialect)
    run = whole_number("The run", run, 0, 2**31)
    circuit = Netlist(design(problem, **settings), checked_seed(seed), run, dialect)
    if pcb:
        board_layout.check_can_lay_out(circuit.design)
    if output is not None:
        with locked(Path(output)):
            return output_folder.write_bundle(circuit, Path(output), force, kicad=kicad, pcb=pcb)
    return circuit
