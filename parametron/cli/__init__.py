"""The `parametron` command."""

import os
import signal
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

from circuitgen.support.errors import InputError, SimulatorError
from parametron.cli.terminal import print_stderr, showing_log

_FAILED_VALIDATION = 1
_BAD_INPUT = 2
_UNEXPECTED = 4
_CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit with 0 if done, 1 if a validation failed, 2 for bad input, 3 if a simulator failed.

    Any other error gives 4, so that a script never takes it for a verdict.
    """
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Our matrices are small. On a busy machine OpenBLAS's threads make a validation ten times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # SIGTERM cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with showing_log():
            _run(arguments)
    except (InputError, SimulatorError) as error:
        print_stderr(f"Error: {error}")
        sys.exit(error.exit_status)
    except MemoryError:
        print_stderr("Error: out of memory. Ask for fewer --runs or a shorter --time.")
        sys.exit(_BAD_INPUT)
    except BrokenPipeError:
        sys.exit(_CLOSED_PIPE)
    except OSError as error:
        cause = error.strerror or str(error)
        if error.filename:
            cause += f": {error.filename}"
        print_stderr(f"Error: {cause}.")
        sys.exit(_BAD_INPUT)
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        print_stderr(
            f"Error: unexpected {type(error).__name__} in {Path(frame.filename).name}, line "
            f"{frame.lineno}: {error}\nCheck the installation with `parametron doctor`. If that is "
            "sound, the fault is Parametron's: please report it with this message."
        )
        sys.exit(_UNEXPECTED)


def _run(arguments: list[str]) -> None:
    # Imported here, since a broken installation is an unexpected error too.
    import typer

    from parametron.cli.commands import app

    try:
        app(arguments, prog_name="parametron", obj=arguments)
    except SystemExit as exit_request:
        # Only our own commands may exit with 1, which is a verdict. Typer does so too on a closed
        # pipe and on EOFError, and so may a library: then the cause is raised in its place.
        cause = exit_request.__context__
        if isinstance(cause, typer.Exit):
            raise
        if isinstance(exit_request.code, int) and exit_request.code != _FAILED_VALIDATION:
            raise
        if isinstance(cause, typer.Abort):
            cause = cause.__context__
        raise (cause or RuntimeError(f"an exit with {exit_request.code!r}")) from None
