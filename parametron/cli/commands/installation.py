"""The command `doctor`."""

import typer

from circuitgen.support.errors import SimulatorError
from parametron.cli.options import Json
from parametron.cli.terminal import print_json, print_stdout


def doctor(json: Json = False) -> None:
    """Say which simulators work, and how to get the missing ones."""
    from parametron.cli.doctor import examine

    findings = examine()
    if json:
        print_json({f.name: {"works": f.works, "detail": f.detail} for f in findings})
    else:
        for finding in findings:
            state = "ok" if finding.works else "missing"
            print_stdout(f"{finding.name:<10} {state:<8} {finding.detail}")
    ngspice = findings[0]
    if not ngspice.works:
        raise typer.Exit(SimulatorError.exit_status)
