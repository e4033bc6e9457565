"""The `parametron` command."""

import signal
import sys
from collections.abc import Sequence

from circuitgen.support.errors import ParametronError
from parametron.cli.commands import app
from parametron.cli.terminal import complain


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 if done, 1 if a validation failed, 2 for bad input, 3 if the simulator failed."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # A polite kill cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(arguments, prog_name="parametron", obj=arguments)
    except ParametronError as error:
        complain(f"Error: {error}")
        sys.exit(error.exit_status)
    except MemoryError:
        complain("Error: out of memory. Ask for fewer --runs or a shorter --time.")
        sys.exit(2)
    except OSError as error:
        complain(
            f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}."
        )
        sys.exit(2)
