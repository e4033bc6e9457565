"""Writes into an output folder without losing anything that is there.

New files go to a scratch folder inside it, the stage, and are moved into place at the end.
"""

import errno
import logging
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from circuitgen.support.errors import InputError
from parametron.files.manifest import (
    MANIFEST,
    STAGING_PREFIX,
    digest,
    files_in,
    read_manifest,
    untouched_files,
    write_manifest,
)

_STAGE_NAME = re.compile(re.escape(STAGING_PREFIX) + "[a-z0-9_]{8}")
"""What `tempfile` makes of our prefix."""
_log = logging.getLogger(__name__)


@contextmanager
def staging(
    folder: Path,
    *,
    stale: Iterable[str] = (),
    user_files: Iterable[str] = (),
    warn: Callable[[str], None] | None = None,
) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if the block ends without an error.

    Our earlier files with the names in `stale` are then removed, unless they were edited. Every file
    that is replaced or removed is named in the log.
    Files named in `user_files` are copies of the user's work, and are not listed as ours.
    A file that changes while the block runs is never replaced, and `warn` is told of it.
    """
    warn = warn or warnings.warn
    try:
        with tempfile.TemporaryDirectory(
            prefix=STAGING_PREFIX, dir=folder, ignore_cleanup_errors=True
        ) as scratch:
            stage = Path(scratch)
            before = _stamps(folder)
            yield stage
            changed = {name for name, stamp in _stamps(folder).items() if before.get(name) != stamp}
            changed_of_ours = changed.intersection([*read_manifest(folder), *files_in(stage)])
            _publish(stage, folder, stale=set(stale), user_files=set(user_files), changed=changed)
            for name in sorted(changed_of_ours):
                warn(
                    f"{folder / name} changed during the run, and is kept as it is. The run knew "
                    "nothing of that change."
                )
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(folder, error) from None


def remove_abandoned_stages(folder: Path) -> None:
    """Remove what killed commands had begun to write. The caller holds the folder's lock."""
    for path in folder.iterdir():
        if _STAGE_NAME.fullmatch(path.name) and path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
            _log.info(f"Removed {path}, the scratch folder of a command that was killed.")


def cannot_write(folder: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space, or choose" if full else "Choose"
    return InputError(
        f"Cannot write to {folder}: {error.strerror or error}. {remedy} another folder."
    )


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    """Return each file's modification time and size."""
    stamps = {}
    for name in files_in(folder):
        # An editor's scratch file may be gone already.
        with suppress(FileNotFoundError):
            status = (folder / name).stat()
            stamps[name] = (status.st_mtime_ns, status.st_size)
    return stamps


def _publish(
    stage: Path, folder: Path, *, stale: set[str], user_files: set[str], changed: set[str]
) -> None:
    """Move the staged files into the folder, remove the stale ones, and update the manifest.

    Files in `changed` are left as they are. The manifest has our digest for them, so they count as
    edited.
    """
    old = read_manifest(folder)
    new = {name: digest(stage / name) for name in files_in(stage)}
    untouched = untouched_files(folder)
    outdated = stale.intersection(old).difference(new)
    to_move = [name for name in new if name not in changed]
    replaced = {
        name for name in to_move if (folder / name).is_file() and digest(folder / name) != new[name]
    }

    # Whatever can fail comes before the first move, so that the folder is never half updated.
    unlisted = outdated | user_files.intersection(new)
    write_manifest(
        stage, {name: text for name, text in (old | new).items() if name not in unlisted}
    )
    for name in to_move:
        (folder / name).parent.mkdir(exist_ok=True)
        if (folder / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, f"{name} there is a folder")

    for name in to_move:
        (stage / name).replace(folder / name)
    for name in outdated & untouched:
        (folder / name).unlink()
    (stage / MANIFEST).replace(folder / MANIFEST)

    kept = {name for name in outdated - untouched if (folder / name).exists()}
    _tell(folder, "replaced", replaced & untouched, logging.INFO)
    _tell(folder, "--force overwrote what was edited, or not ours:", replaced - untouched)
    _tell(folder, "removed what is now out of date:", outdated & untouched)
    _tell(folder, "kept what you edited, though it is now out of date:", kept)


def _tell(folder: Path, action: str, names: set[str], level: int = logging.WARNING) -> None:
    if names:
        _log.log(level, f"In {folder}, {action} {', '.join(sorted(names))}.")
