"""Dataclasses as JSON objects, and the versioned files that hold them."""

import dataclasses
import json
import types
import typing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.errors import InputError

FORMAT_VERSION = 4
"""The latest format version.

A file is written in the oldest version that can hold it, so that older releases open it too.
"""
UNSTORED = {"stored": False}
"""The metadata of a field that no file holds."""
STORED_IF_SET = {"stored": "if set"}
"""The metadata of a field that a file holds only if it is not None."""
_ARRAY_TYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64}

T = TypeVar("T")


def _is_stored(field: "dataclasses.Field[object]", owner: object) -> bool:
    if field.metadata == STORED_IF_SET:
        return getattr(owner, field.name) is not None
    return field.metadata != UNSTORED


def to_record(value: Any) -> Any:
    """Return the value as JSON data. Each dataclass names its `type`, so that a union can be read back."""
    if dataclasses.is_dataclass(value):
        stored = (f.name for f in dataclasses.fields(value) if _is_stored(f, value))
        members = {name: to_record(getattr(value, name)) for name in stored}
        return {"type": type(value).__name__, **members}
    if isinstance(value, list | tuple):
        return [to_record(item) for item in value]
    if isinstance(value, dict):
        return {key: to_record(item) for key, item in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def untyped_record(record: object) -> dict[str, Any]:
    """Return a dataclass as a JSON object for users, without the name of its type."""
    return {key: value for key, value in to_record(record).items() if key != "type"}


def from_record(cls: type[T], record: dict[str, Any], **known: Any) -> T:
    """Return the dataclass that `to_record` stored. Members that an older record lacks take defaults."""
    hints = typing.get_type_hints(cls)
    members = {key: _restore(hints[key], record[key]) for key in hints.keys() & record.keys()}
    return cls(**(members | known))


def _restore(hint: Any, value: Any) -> Any:
    origin, options = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        if value is None and type(None) in options:
            return None
        named = isinstance(value, dict) and value.get("type")
        return _restore(next((o for o in options if o.__name__ == named), options[0]), value)
    if hint in _ARRAY_TYPES:
        return np.array(value, _ARRAY_TYPES[hint])
    if origin in (list, tuple):
        return origin(_restore(options[0], item) for item in value)
    if origin is dict:
        return {key: _restore(options[1], item) for key, item in value.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_record(hint, value)
    return hint(value) if hint in (float, int, str) else value


def versioned_json(record: dict[str, Any], version: int = 1) -> str:
    """Return a stored file's text, with one top-level key on each line so that long arrays stay compact."""
    members = {"format_version": version, **record}
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in members.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_versioned(path: Path, remedy: str) -> dict[str, Any]:
    """Return a stored file's record. Raise InputError if it is missing, damaged or from a later release."""
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        version = record["format_version"]
        newer = version > FORMAT_VERSION
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(path, error, remedy) from None
    if newer:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade parametron."
        )
    return record


def damaged(path: Path, error: Exception, remedy: str) -> InputError:
    cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
    return InputError(f"{path} is damaged ({cause}). {remedy}")
