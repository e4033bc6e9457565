"""LP files with binary variables and no constraints, through dimod's reader."""

import re

import numpy as np

from circuitgen.problem.readers.entries import Entries, reading_as
from circuitgen.support.errors import InputError

_SENSE = r"^[ \t]*+(min|max)(?:imi[sz]e|imum)?\b"
_OPENING = re.compile(rf"(?:\s*+\\.*+)*+\s*?{_SENSE}(\s*+\w*+:)?", re.I | re.M)
_SECTION = re.compile(r"^[ \t]*+(end|subject to|bounds|bin(ary|aries)?)[ \t]*+$", re.I | re.M)


def is_lp(text: str) -> bool:
    opening = _OPENING.match(text)
    return bool(opening and (opening[2] or _SECTION.search(text)))


def read_lp(text: str) -> Entries:
    try:
        from dimod import lp
    except ImportError:
        raise InputError(
            'An LP file is read by dimod. In the checkout, run `pip install ".[dimod]"`.'
        ) from None
    text = re.sub(r"\\.*", "", text)
    senses = re.findall(_SENSE, text, re.I | re.M)
    # dimod would drop these without a word.
    if len(senses) != 1 or re.search(r"^[ \t]*+(sos|semi\S*)\s+(?!end\b)\S|::", text, re.I | re.M):
        raise InputError("Give the LP file one objective, and no SOS or semi-continuous section.")
    if not re.search(r"\bend\s*\Z", text, re.I):
        raise InputError(
            "The LP file does not close with `End`. It may be cut short; if not, add that."
        )
    with reading_as("LP"):
        # It takes no square brackets in a name, as in Gurobi's x[0].
        model = lp.loads(re.sub(r"(?<=\w)\[([\w,]+)\]", r"{~\1~}", text))
    if model.constraints:
        raise InputError(
            f"The LP file has {len(model.constraints)} constraints. Turn them into penalties first, "
            "as `dimod.cqm_to_bqm` does."
        )
    labels = [name.replace("{~", "[").replace("~}", "]") for name in model.variables]
    for name, label in zip(model.variables, labels, strict=True):
        bounds = (model.lower_bound(name), model.upper_bound(name))
        if model.vartype(name).name == "REAL" or bounds != (0, 1):
            raise InputError(
                f"The variable {label[:40]!r} is not free to be just 0 or 1. List it under Binaries, "
                "with no tighter bounds."
            )
    objective, position = model.objective, model.variables.index
    own = {name: float(objective.linear.get(name, 0)) for name in model.variables}
    terms = []
    for u, v, bias in objective.iter_quadratic():
        if u == v:
            own[u] += bias
        else:
            terms.append((position(u), position(v), bias))
    table = np.array([(k, k, bias) for k, bias in enumerate(own.values())] + terms).reshape(-1, 3)
    # dimod has turned a maximum into a minimum.
    sign = -1 if senses[0].lower() == "max" else 1
    return Entries(
        "lp",
        labels,
        table[:, :2].astype(np.int64),
        sign * table[:, 2],
        kind="qubo",
        sense="max" if sign < 0 else "min",
        offset=sign * float(objective.offset) + 0.0,
    )
