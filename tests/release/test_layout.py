"""The rules of layout that import-linter cannot hold."""

import ast

from support import ROOT

from circuitgen.presets import PRESETS

PACKAGES = ("circuitgen", "spice_runner", "envelope", "parametron")
MODULES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]


def test_no_folder_but_the_readers_is_crowded():
    folders = [path.parent for path in MODULES if path.name != "__init__.py"]
    assert {one.name for one in folders if folders.count(one) > 14} <= {"readers"}


def test_only_the_presets_folder_tests_a_presets_name():
    def tests_a_name(node):
        inner = list(ast.walk(node)) if isinstance(node, ast.Compare | ast.Match) else []
        named = any(isinstance(n, ast.Constant) and n.value in PRESETS for n in inner)
        return named and "preset" in ast.unparse(node)

    assert any(map(tests_a_name, ast.walk(ast.parse("settings.preset in ('ideal', 'paper')"))))
    outside = [path for path in MODULES if "presets" not in path.parts]
    assert [p for p in outside if any(map(tests_a_name, ast.walk(ast.parse(p.read_text()))))] == []
