"""LP files with binary variables and no constraints, through dimod's reader."""

import re
from typing import Any

import numpy as np

from circuitgen.problem.problem import Sense
from circuitgen.problem.readers.entries import Entries, reading_as
from circuitgen.support.errors import InputError

_SENSE = r"^[ \t]*+(min|max)(?:imi[sz]e|imum)?\b"
_OPENING = re.compile(rf"(?:\s*+\\.*+)*+\s*?{_SENSE}(\s*+\w*+:)?", re.I | re.M)
_SECTION = re.compile(r"^[ \t]*+(end|subject to|bounds|bin(ary|aries)?)[ \t]*+$", re.I | re.M)
_INTEGERS = r"bin(?:ary|aries)?|gen(?:erals?)?|integers?"
_INTEGER_DECLARATIONS = re.compile(
    rf"^[ \t]*+(?:{_INTEGERS})(?=\s)(.*?)"
    rf"(?=^[ \t]*+(?:{_INTEGERS}|bounds?|semi\S*|sos|subject|such|s\.?t\.?)\s|\bend\s*\Z)",
    re.I | re.M | re.S,
)
# Gurobi's names are whole words. Others leave out the spaces, as in `2x[0]*y^2`.
_TOKEN = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|[^-+*^<>=:/\[\]](?:[^-+*^<>=:\[\]]|\[[^\[\]]*\])*+")
# dimod would silently drop some of these sections.
_UNSUPPORTED = (
    r"^[ \t]*+((sos|semi\S*)(?=\s+(?!end\b)\S)|\w+ constraints|user cuts|pwlobj)"
    r"|multi-objectives|::"
)


def is_lp(text: str) -> bool:
    opening = _OPENING.match(text)
    return bool(opening and (opening[2] or _SECTION.search(text)))


def _with_plain_names(text: str) -> tuple[str, dict[str, str]]:
    """Return the text with aliases for its variables, and the original name of each alias.

    dimod cannot read names such as x[0][0] or x[a-b].
    """
    declared = {*" ".join(_INTEGER_DECLARATIONS.findall(text)).split()}
    aliases: dict[str, str] = {}

    def renamed(token: re.Match[str]) -> str:
        is_name = token[0] in declared or "[" in token[0]
        return aliases.setdefault(token[0], f"v~{len(aliases)}") if is_name else token[0]

    text = re.sub(
        r"\S+", lambda w: renamed(w) if w[0] in declared else _TOKEN.sub(renamed, w[0]), text
    )
    return text, {alias: name for name, alias in aliases.items()}


def read_lp(text: str) -> Entries:
    try:
        from dimod import lp
    except ImportError:
        raise InputError(
            'An LP file is read by dimod. In the checkout, run `pip install ".[dimod]"`.'
        ) from None
    text = re.sub(r"\\.*", "", text)
    senses = re.findall(_SENSE, text, re.I | re.M)
    if (unsupported := re.search(_UNSUPPORTED, text, re.I | re.M)) or len(senses) != 1:
        raise InputError(
            f"The LP file has {unsupported[0].strip() if unsupported else 'no single objective'}. Give one "
            "quadratic objective of binary variables, with any constraints turned into penalties."
        )
    if not re.search(r"\bend\s*\Z", text, re.I):
        raise InputError(
            "The LP file does not close with `End`. It may be cut short; if not, add that."
        )
    text, names = _with_plain_names(text)
    with reading_as("LP"):
        model = lp.loads(text)
    if model.constraints:
        raise InputError(
            f"The LP file has {len(model.constraints)} constraints. Turn them into penalties first, "
            "as `dimod.cqm_to_bqm` does."
        )
    return _objective_entries(model, names, "max" if senses[0].lower() == "max" else "min")


def _objective_entries(model: Any, names: dict[str, str], sense: Sense) -> Entries:
    """Return the entries of the model's objective.

    A variable that its bounds fix becomes a constant: Gurobi writes the offset as `5 Constant`.
    """
    used = {end for *ends, _ in model.objective.iter_quadratic() for end in ends}
    fixed = {}
    for name in model.variables:
        low = model.lower_bound(name)
        high = model.upper_bound(name)
        if model.vartype(name).name != "REAL" and (low, high) == (0, 1):
            continue
        if low != high and (name in used or model.objective.linear.get(name)):
            raise InputError(
                f"The variable {names.get(name, name)[:40]!r} is not free to be just 0 or 1. If it "
                "is binary, list it under Binaries. If not, write it as a sum of binary variables."
            )
        fixed[name] = low if low == high else 0
    model.fix_variables(fixed)
    sign = -1 if sense == "max" else 1  # dimod has turned a maximum into a minimum.
    objective = model.objective
    position = model.variables.index
    terms = {(k, k): objective.linear.get(name, 0) for k, name in enumerate(model.variables)}
    for u, v, bias in objective.iter_quadratic():
        terms[position(u), position(v)] = terms.get((position(u), position(v)), 0) + bias
    labels = [names.get(v, v) for v in model.variables]
    ends = np.array([*terms]).reshape(-1, 2)
    entries = Entries("lp", labels, ends, sign * np.array([*terms.values()], float), kind="qubo")
    entries.sense = sense
    entries.offset = sign * float(objective.offset) + 0.0
    if dropped := ", ".join(names.get(name, name) for name in fixed if name != "Constant"):
        entries.notes.append(f"The answer leaves out what is fixed or unused: {dropped[:200]}.")
    return entries
