"""Cached machine code is renewed when anything that went into it changes."""

import importlib
import sys

import pytest

from circuitgen.support import source_checksum as checksums
from spice_runner.fastspice.algebra import vector_code
from spice_runner.fastspice.algebra.vector_code import KernelSource, Place, Space

FILES = {
    "limits": "BASE = 2\n",
    "constants": "from toy.limits import BASE\nLIMIT = 2 * BASE\n",
    "fields": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: float\n",
    "inner": "def inner(x):\n    return x + 1\n",
    "helper": (
        "from circuitgen.support.lanes import inlined\nfrom toy import inner\n"
        "from toy.constants import LIMIT\nfrom toy.fields import Pair\n"
        "@inlined\ndef helper(x):\n    return x\n"
    ),
    "main": "from toy.helper import helper\n",
    "unused": "OTHER = 1\n",
}


@pytest.mark.parametrize(
    ("name", "old", "new", "is_compiled_in"),
    [
        ("helper", "return x", "return -x", True),
        ("inner", "x + 1", "x - 1", True),
        ("fields", "a: int", "c: int", True),
        ("limits", "2", "3", True),
        ("unused", "1", "2", False),
    ],
)
def test_the_checksum_follows_imports(tmp_path, monkeypatch, name, old, new, is_compiled_in):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(checksums, "_OUR_PACKAGES", ("toy",))
    (tmp_path / "toy").mkdir()

    def checksum(files):
        for module, text in files.items():
            (tmp_path / "toy" / f"{module}.py").write_text(text)
        importlib.invalidate_caches()
        importlib.import_module("toy.main")
        found = checksums.source_checksum("toy.main")
        for module in [key for key in sys.modules if key.partition(".")[0] == "toy"]:
            del sys.modules[module]
        return found

    edited = FILES | {name: FILES[name].replace(old, new)}
    assert (checksum(FILES) != checksum(edited)) == is_compiled_in


def test_a_generated_kernel_is_renewed_with_its_generator(tmp_path, monkeypatch):
    monkeypatch.setenv("PARAMETRON_CACHE", str(tmp_path))
    sources = [KernelSource.of({Place(Space.FIXED, 54321): 1.0})]
    first = vector_code.compiled(sources)
    assert vector_code.compiled(sources) == first
    monkeypatch.setattr(vector_code, "_generator_checksum", lambda: "edited")
    assert vector_code.compiled(sources) != first
    assert len(list(tmp_path.iterdir())) == 2
