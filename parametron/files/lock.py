"""A lock that lets only one command at a time write a folder.

The lock is the operating system's, on the folder itself, so it ends with its process however that
ends, and leaves no file.
"""

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from circuitgen.support.errors import InputError
from parametron.files.staging import cannot_write, remove_abandoned_stages

_log = logging.getLogger(__name__)


@contextmanager
def locked(output: Path | None, source: Path | None = None) -> Iterator[None]:
    """Lock `output` exclusively and `source` for reading. Raise if another command's lock conflicts.

    `output` is made if it is missing, and is then removed again if it stays empty.
    """
    with ExitStack() as stack:
        in_place = source and output and output.exists() and output.samefile(source)
        if source and not in_place:
            _acquire(stack, source, shared=True)
        if output:
            try:
                created = [path for path in (output, *output.parents) if not path.exists()]
                output.mkdir(parents=True, exist_ok=True)
                if _acquire(stack, output, shared=False):
                    remove_abandoned_stages(output)
            except OSError as error:
                raise cannot_write(output, error) from None
            stack.callback(_remove_if_empty, created)
        yield


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _acquire(stack: ExitStack, folder: Path, *, shared: bool) -> bool:
    """Lock the folder until the stack closes, and return True; return False if locks are unsupported."""
    busy = InputError(
        f"Another command is using {folder}. Wait for it to end, stop it, or choose another folder."
    )
    try:
        if sys.platform == "win32":
            raise OSError(errno.ENOTSUP, "Windows locks no folders")
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, handle)
        fcntl.flock(handle, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        # Closing is not enough where the caller has forked meanwhile.
        stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)
        # The last holder may have removed the folder, empty, after we had opened it.
        if not os.path.samestat(os.fstat(handle), folder.stat()):
            raise busy
    except (BlockingIOError, FileNotFoundError):
        raise busy from None
    except OSError as error:
        _log.info(f"{folder} cannot be locked ({error.strerror}). Run one command at a time on it.")
        return False
    return True
