"""A script that reads a MATLAB file on standard input, and writes its numeric arrays as .npz.

SciPy's reader crashes the interpreter on some damaged files, so it gets a process of its own.
The k-th array is stored as `dense{k}`, or as `shape{k}`, `row{k}`, `column{k}` and `data{k}`.
"""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

_MAX_MEMORY = 2 << 30


def _matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield each numeric array with its name, also from inside structs such as SuiteSparse's `Problem.A`."""
    if not hasattr(value, "dtype"):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _matrices(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value


def main() -> None:
    from scipy.io import loadmat

    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
    content = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    found = dict(
        item for name in content if name[:2] != "__" for item in _matrices(name, content[name])
    )
    arrays: dict[str, Any] = {"names": np.array(list(found), str)}
    for k, matrix in enumerate(found.values()):
        if isinstance(matrix, np.ndarray):
            arrays[f"dense{k}"] = matrix
        else:
            matrix.check_format(full_check=True)
            coo = matrix.tocoo()
            parts = {"shape": coo.shape, "row": coo.row, "column": coo.col}
            arrays |= {f"{part}{k}": v for part, v in (parts | {"data": coo.data}).items()}
    output = io.BytesIO()
    np.savez(output, **arrays)
    sys.stdout.buffer.write(output.getbuffer())


if __name__ == "__main__":
    main()
