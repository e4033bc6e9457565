"""A folder's manifest, which tells our files from the user's.

It lists each file that we wrote, with its digest. A listed file with another digest was edited, and
a file that is not listed is the user's own.
"""

import hashlib
from collections.abc import Collection, Iterable
from pathlib import Path

from circuitgen.support.errors import InputError
from circuitgen.support.records import read_versioned, versioned_json

MANIFEST = "manifest.json"
STAGING_PREFIX = ".staging-"
"""The start of the name of a scratch folder, which is no part of the folder's contents."""
_FORCE_HINT = "Choose another folder, or add --force to overwrite it."
_MAX_NAMED_FILES = 3


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_in(folder: Path) -> list[str]:
    """Return the files in a folder and one level below it, without those of a staging folder."""
    paths = (*folder.glob("*"), *folder.glob("*/*"))
    names = (path.relative_to(folder).as_posix() for path in paths if path.is_file())
    return sorted(name for name in names if not name.startswith(STAGING_PREFIX))


def read_manifest(folder: Path) -> dict[str, str]:
    """Return the digest of each file that we wrote. A missing or damaged manifest lists none."""
    try:
        listed = dict(read_versioned(folder / MANIFEST, _FORCE_HINT)["files"])
        return {name: value for name, value in listed.items() if _is_inside(name)}
    except (InputError, KeyError, TypeError, ValueError):
        return {}


def write_manifest(folder: Path, digests: dict[str, str]) -> None:
    (folder / MANIFEST).write_text(versioned_json({"files": digests}))


def _is_inside(name: str) -> bool:
    """Return whether a relative path stays inside its folder, at most one level down."""
    parts = name.split("/")
    plain_names = all(part not in ("", "..") and Path(part).name == part for part in parts)
    return plain_names and len(parts) <= 2


def listed_files(folder: Path) -> set[str]:
    """Return the names of the files that we wrote, whether or not they were edited since."""
    return set(read_manifest(folder))


def untouched_files(folder: Path) -> set[str]:
    """Return the names of the files that we wrote and that are unchanged."""
    return {
        name
        for name, written in read_manifest(folder).items()
        if (folder / name).is_file() and digest(folder / name) == written
    }


def check_replaceable(folder: Path, identity: dict[str, str], names: Collection[str]) -> None:
    """Refuse a folder that holds other work.

    The folder may hold our files, if those in `identity` have the given text. The user's files and edits
    may lie beside them, unless they have one of the `names` that we would replace or remove.
    """
    if not folder.is_dir():
        return
    ours = read_manifest(folder)
    entries = {path.name for path in folder.iterdir() if not path.name.startswith(STAGING_PREFIX)}
    if not ours:
        _refuse_other_work(folder, entries)
        return

    at_stake = entries.union(files_in(folder)).intersection(names)
    _refuse_other_work(folder, at_stake - ours.keys() - {MANIFEST})
    edited = at_stake.intersection(ours) - untouched_files(folder)
    if edited:
        raise InputError(
            f"{', '.join(sorted(edited))} in {folder} has been edited. To run it as it is, use "
            f"`validate --from`. {_FORCE_HINT}"
        )
    for name, text in identity.items():
        if ours.get(name) != hashlib.sha256(text.encode()).hexdigest():
            raise InputError(f"{folder} holds other work, not of this problem. {_FORCE_HINT}")


def _refuse_other_work(folder: Path, names: set[str]) -> None:
    if names:
        examples = ", ".join(sorted(names)[:_MAX_NAMED_FILES])
        raise InputError(f"{folder} holds other work ({examples}). {_FORCE_HINT}")


def refuse_edited(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace any of these files that is not as we wrote it."""
    ours = read_manifest(folder)
    for name in names:
        if (folder / name).is_file() and ours.get(name) != digest(folder / name):
            raise InputError(
                f"{name} in {folder} has been edited, or is not ours. Rename it, or add --force to "
                "overwrite it."
            )
