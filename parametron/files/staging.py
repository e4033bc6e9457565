"""Writes into an output folder without losing anything that is there."""

import errno
import hashlib
import logging
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from circuitgen.support.errors import InputError
from circuitgen.support.records import read_versioned, versioned_json

MANIFEST = "manifest.json"
_STAGING_PREFIX = ".staging-"
_FORCE_HINT = "Choose another folder, or add --force to overwrite it."
_log = logging.getLogger(__name__)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_inside(name: str) -> bool:
    """Return whether a relative path stays inside its folder, at most one level down."""
    parts = name.split("/")
    return len(parts) <= 2 and all(Path(part).name == part not in ("", "..") for part in parts)


def _files(folder: Path) -> list[str]:
    """Return the files in a folder and one level below it, without those of a staging folder."""
    found = (
        path.relative_to(folder).as_posix()
        for path in (*folder.glob("*"), *folder.glob("*/*"))
        if path.is_file()
    )
    return sorted(name for name in found if not name.startswith(_STAGING_PREFIX))


def listed_files(folder: Path) -> set[str]:
    """Return the names of the files that we wrote, whether or not they were edited since."""
    return set(_manifest(folder))


def _manifest(folder: Path) -> dict[str, str]:
    """Return the files that we wrote into the folder, and their digests."""
    with suppress(InputError, KeyError, TypeError, ValueError):
        listed = dict(read_versioned(folder / MANIFEST, _FORCE_HINT)["files"])
        return {name: digest for name, digest in listed.items() if _is_inside(name)}
    return {}


def untouched_files(folder: Path) -> set[str]:
    """Return the names of the files that we wrote and that are unchanged."""
    listed = _manifest(folder).items()
    return {
        name
        for name, digest in listed
        if (folder / name).is_file() and _digest(folder / name) == digest
    }


def check_replaceable(folder: Path, identity: dict[str, str], names: Collection[str]) -> None:
    """Refuse a folder that holds other work.

    The folder may hold our files, if those in `identity` have the given text. The user's files and edits
    may lie beside them, unless they have one of the `names` that we would replace or remove.
    """
    if not folder.is_dir():
        return
    present = {path.name for path in folder.iterdir() if not path.name.startswith(_STAGING_PREFIX)}
    ours = _manifest(folder)
    present |= set(_files(folder)) if ours else set()
    foreign = sorted(present - ours.keys() - {MANIFEST} if ours else present)
    clashes = [name for name in foreign if name in names or not ours]
    if clashes:
        raise InputError(f"{folder} holds other work ({', '.join(clashes[:3])}). {_FORCE_HINT}")
    if edited := sorted(present.intersection(ours, names) - untouched_files(folder)):
        raise InputError(
            f"{', '.join(edited)} in {folder} has been edited. To run it as it is, use "
            f"`validate --from`. {_FORCE_HINT}"
        )
    for name, text in identity.items():
        if ours and ours.get(name) != hashlib.sha256(text.encode()).hexdigest():
            raise InputError(f"{folder} holds other work, not of this problem. {_FORCE_HINT}")


def refuse_edited(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace any of these files that is not as we wrote it."""
    listed = _manifest(folder)
    for name in names:
        if (folder / name).is_file() and listed.get(name) != _digest(folder / name):
            raise InputError(
                f"{name} in {folder} has been edited, or is not ours. Rename it, or add --force to "
                "overwrite it."
            )


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    """Return each file's modification time and size."""
    stamps = {}
    for name in _files(folder):
        # An editor's scratch file may be gone already.
        with suppress(FileNotFoundError):
            status = (folder / name).stat()
            stamps[name] = status.st_mtime_ns, status.st_size
    return stamps


def remove_abandoned_stages(folder: Path) -> None:
    """Remove what killed commands had begun to write. The caller holds the folder's lock."""
    for path in folder.iterdir():
        if re.fullmatch(rf"\{_STAGING_PREFIX}[a-z0-9_]{{8}}", path.name) and path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
            _log.info(f"Removed {path}, the scratch folder of a command that was killed.")


def cannot_write(folder: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space, or choose" if full else "Choose"
    return InputError(
        f"Cannot write to {folder}: {error.strerror or error}. {remedy} another folder."
    )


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
    try:
        with tempfile.TemporaryDirectory(
            prefix=_STAGING_PREFIX, dir=folder, ignore_cleanup_errors=True
        ) as stage:
            before = _stamps(folder)
            yield Path(stage)
            changed = {name for name, stamp in _stamps(folder).items() if before.get(name) != stamp}
            for name in _publish(Path(stage), folder, stale, set(user_files), changed - {MANIFEST}):
                (warn or warnings.warn)(
                    f"{folder / name} changed during the run, and is kept as it is. The run knew "
                    "nothing of that change."
                )
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(folder, error) from None


def _publish(
    stage: Path, folder: Path, stale: Iterable[str], user_files: set[str], changed: set[str]
) -> list[str]:
    """Move the staged files into the folder, remove the stale ones, and update the manifest.

    Return those of our files that are in `changed`. They are left as they are, but the manifest has our
    digest for them, so they count as edited.
    """
    manifest, ours = _manifest(folder), untouched_files(folder)
    new = {name: _digest(stage / name) for name in _files(stage)}
    outdated = {name for name in stale if name in manifest and name not in new}
    unlisted = user_files.intersection(new) | outdated
    listed = {name: digest for name, digest in (manifest | new).items() if name not in unlisted}
    (stage / MANIFEST).write_text(versioned_json({"files": listed}))
    moved = [name for name in new if name not in changed]
    replaced = {n for n in moved if (folder / n).is_file() and _digest(folder / n) != new[n]}
    # Check for errors before moving any file, so that a failure cannot leave the folder half updated.
    for name in moved:
        (folder / name).parent.mkdir(exist_ok=True)
        if (folder / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, f"{name} there is a folder")
    for name in moved:
        (stage / name).replace(folder / name)
    for name in outdated & ours:
        (folder / name).unlink()
    (stage / MANIFEST).replace(folder / MANIFEST)
    kept_edited = {name for name in outdated - ours if (folder / name).exists()}
    for level, names, words in (
        (logging.INFO, replaced & ours, "replaced"),
        (logging.WARNING, replaced - ours, "--force overwrote what was edited, or not ours:"),
        (logging.WARNING, outdated & ours, "removed what is now out of date:"),
        (logging.WARNING, kept_edited, "kept what you edited, though it is now out of date:"),
    ):
        if names:
            _log.log(level, f"In {folder}, {words} {', '.join(sorted(names))}.")
    return sorted(changed & (manifest | new).keys())
