"""Few lines may ask which family a machine is. The others ask the machine for what they need.

Run this file on a source tree to list them. Whether a run has a reading of its pins, or a result a
validation, is a question about that record: the same board has none on the envelope engine.
"""

import ast
import re
import sys
from pathlib import Path

import pytest

MAX_LINES = 20
ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("circuitgen", "spice_runner", "envelope", "parametron")
FAMILY_WORD = re.compile(
    r"_?(is_|has_|on_)?(a_)?(board|loop|loop_errors|crossbar|programmable|soldered|pumped|open_loop)"
    r"|own_sources|switched_bits"
)
"""A variable or attribute whose presence or truth tells a family."""
FAMILY_CLASS = re.compile(
    r"\w*(Hardware|Machine|Board|Crossbar|\wDesign|LoopModel|Validator|Meter)"
)
PRESET_NAMES = {"paper", "ideal", "device", "practical", "board", "programmable"}


def last_name(node):
    if isinstance(node, ast.NamedExpr):
        return last_name(node.value)
    return getattr(node, "attr", None) or getattr(node, "id", "")


def examined_values(node):
    """The expressions whose truth, or whose being None, the node looks at."""
    match node:
        case ast.If() | ast.IfExp() | ast.While() | ast.Assert():
            return [node.test]
        case ast.comprehension():
            return node.ifs
        case ast.BoolOp():
            return node.values
        case ast.UnaryOp(op=ast.Not()):
            return [node.operand]
        case ast.Call(func=ast.Name(id="bool")):
            return node.args
        case ast.Compare(comparators=[ast.Constant(value=None)]):
            return [node.left]
    return []


def asks_in_disguise(node):
    match node:
        case ast.Compare(ops=[ast.In() | ast.NotIn()], left=ast.Constant() | ast.Name() as key):
            # A board's values have names in lower case, and a card's in upper case.
            is_constant = isinstance(key, ast.Constant)
            is_fixed_key = str(key.value).islower() if is_constant else key.id.isupper()
            if is_fixed_key and last_name(node.comparators[0]) == "values":
                return True
        case ast.Call(func=ast.Name(id="isinstance" | "issubclass"), args=[_, classes]):
            return any(FAMILY_CLASS.fullmatch(last_name(inner)) for inner in ast.walk(classes))
        case ast.Call(func=ast.Name(id="hasattr" | "getattr"), args=[_, ast.Constant() as key, *_]):
            return bool(FAMILY_WORD.fullmatch(key.value))
        case ast.Call(func=ast.Name(id="_present")):  # It raises unless the design has that member.
            return True
        case ast.MatchClass():
            return bool(FAMILY_CLASS.fullmatch(last_name(node.cls)))
    if isinstance(node, ast.Compare) and "preset" in ast.unparse(node).lower():
        constants = (inner.value for inner in ast.walk(node) if isinstance(inner, ast.Constant))
        return not PRESET_NAMES.isdisjoint(constants)
    return False


def asking_lines(source):
    lines = set()
    for node in ast.walk(ast.parse(source)):
        lines |= {v.lineno for v in examined_values(node) if FAMILY_WORD.fullmatch(last_name(v))}
        if asks_in_disguise(node):
            lines.add(node.lineno)
    return lines


def questions(root):
    found = []
    for package in PACKAGES:
        # fastspice knows no machine, and has loops of its own.
        for path in sorted(p for p in (root / package).rglob("*") if "fastspice" not in p.parts):
            if path.suffix not in (".py", ".j2"):
                continue
            text = path.read_text()
            lines = text.splitlines()
            if path.suffix == ".py":
                numbers = asking_lines(text)
            else:
                pattern = re.compile(r"\bif\b.*\.(board|loops?|crossbar)\b")
                numbers = {k for k, line in enumerate(lines, 1) if pattern.search(line)}
            name = path.relative_to(root)
            found += [f"{name}:{k}: {lines[k - 1].strip()}" for k in sorted(numbers)]
    return found


@pytest.mark.parametrize(
    "line",
    [
        "x = 1 if design.board else 2",
        "x = 3 * bool(design.crossbar)",
        "x = envelopes.loop is None",
        "assert model.loop and x",
        "x = not (y := design.loop)",
        "x = [k for k in y if is_board]",
        "x = 'ron' in board.values",
        "x = OWN_CLOCK not in values",
        "x = isinstance(y, boards.SolderedBoard | int)",
        "x = hasattr(y, 'crossbar')",
        "x = settings.preset in ('board', 'programmable')",
    ],
)
def test_each_way_of_asking_is_counted(line):
    assert asking_lines(f"y = design.board.padding\n{line}") == {2}


def test_few_lines_ask_for_a_machines_family():
    found = questions(ROOT)
    assert 0 < len(found) <= MAX_LINES, "\n".join(found)


if __name__ == "__main__":
    print("\n".join(questions(Path(sys.argv[1]))))
