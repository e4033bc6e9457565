"""What could explain the paper's medians at pump Q = 500: its integrator, less loss, or more noise."""

import numpy as np

import parametron
from benchmarks.answers.paper_tables import LOSSY
from benchmarks.common import Instances, header, parser, row
from circuitgen.support.units import BOLTZMANN
from envelope.model.integration import EnvelopeEngine
from parametron.machines import machine_of

RUNS = 10
PAPER_STEP = 1e-9
READOUT_INTERVAL = 10e-9


def euler_median(design: parametron.Design) -> float:
    """Johnson noise is white here, and independent between the tanks."""
    engine, random = EnvelopeEngine(design), np.random.default_rng(0)
    model, readout = engine.model, machine_of(design).readout(RUNS)
    conductance = np.array([design.load + model.limiter.siemens[0], design.pump.conductance])
    noise = model.per_ampere * np.sqrt(
        4 * BOLTZMANN * design.temperature * conductance / PAPER_STEP
    )
    state = np.array([engine.initial_state(0, run) for run in range(RUNS)])
    for time in np.arange(1, round(design.duration / READOUT_INTERVAL) + 1) * READOUT_INTERVAL:
        for _ in range(round(READOUT_INTERVAL / PAPER_STEP)):
            rates = model.rates(state) + noise * random.standard_normal(state.shape)
            state += PAPER_STEP / design.spin_time * rates
        readout.feed(np.array([time]), state[:, 0].T[None, None])
    return float(np.median([run.objective for run in readout.finish()[1]]))


if __name__ == "__main__":
    instances = Instances(parser(__doc__).parse_args().instances)
    header("Instance", "Paper", "Euler, 1 ns", "Q = 800", "Injected noise of 0.2")
    for name, medians in LOSSY.items():
        problem, settings = instances.load(name), {"preset": "paper", "pump_q": 500, "time": "50us"}
        probes = ({"pump_q": 800}, {"anneal": True, "noise_start": 0.2, "noise_end": 0.2})
        others = [parametron.solve(problem, runs=RUNS, **settings | p).median for p in probes]
        row(
            [
                name,
                medians[1],
                euler_median(parametron.design(problem, anneal=False, **settings)),
                *others,
            ]
        )
