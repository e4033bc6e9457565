"""How long a native run must be to name one missing coupler of a large machine, and at what cost."""

from dataclasses import replace
from functools import partial

import numpy as np
from common import Instances, header, parser, row, timed
from judging import readback_of

import parametron
from parametron.running.job import Job
from parametron.running.pipeline import simulate

if __name__ == "__main__":
    instances = Instances(parser(__doc__).parse_args().instances)
    header(
        "Instance", "Edges", "Spin times", "Faults", "Named", "Checked", "Run (s)", "Judging (s)"
    )
    for name, spin_times in (
        ("G1", 5),
        ("G1", 10),
        ("G1", 20),
        ("G11", 20),
        ("G43", 20),
        ("G22", 20),
    ):
        design = parametron.design(instances.load(name), spin_times=spin_times)
        lost = np.random.default_rng(spin_times).integers(len(design.problem.pairs))
        built = replace(design, coupling_scale=1.0 * (np.arange(len(design.problem.pairs)) != lost))
        seconds, (measured,) = timed(
            lambda b=built: simulate([Job(b, "native", 0, range(1), True)])
        )
        job = Job(design, "native", 0, range(1), True)
        judging, found = timed(partial(readback_of, job, measured.envelopes))
        ends = [design.problem.labels[spin] for spin in design.problem.pairs[lost]]
        named = [fault.message for fault in found.faults[:1] if fault.spins == ends] or ["no"]
        checked = f"{found.checked / found.elements:.1%}"
        times = f"{seconds:.0f}", f"{judging:.1f}"
        row(
            [
                name,
                len(design.problem.pairs),
                spin_times,
                len(found.faults),
                *named,
                checked,
                *times,
            ]
        )
