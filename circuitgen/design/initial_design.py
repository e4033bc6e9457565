"""The design from which the sizing of a board, or of an open-loop machine, starts."""

from typing import Any

import numpy as np

from circuitgen.design.design import Design, Noise
from circuitgen.problem.problem import Problem


def initial_design(*, problem: Problem, spin_time: float, **fields: Any) -> Design:
    """Return a design with these fields, and with placeholders for those that later steps choose.

    It has no drive, initial pump, mismatch or noise, and its run lasts one spin time.
    """
    ones = np.ones(problem.n)
    return Design(
        problem=problem,
        spin_time=spin_time,
        drive=0 * ones,
        initial_pump=0 * ones,
        coupling_scale=np.ones(len(problem.pairs)),
        field_scale=ones,
        mixer_scale=ones,
        limiter_scale=ones,
        duration=spin_time,
        noise=Noise(1, 0.0, 0.0, thermal=False),
        **fields,
    )
