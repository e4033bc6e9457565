"""The paper's lossy rows again, with Euler's method at the paper's step of 1 ns and at a shorter one."""

import numpy as np
from common import Instances, header, parser, row
from paper_tables import LOSSY

import parametron
from circuitgen.units import BOLTZMANN
from envelope.engine import EnvelopeEngine
from envelope.readout import Readout

RUNS = 10
PUMP_Q = 500
READOUT_INTERVAL = 10e-9


def euler_median(design: parametron.Design, step: float) -> float:
    """Johnson noise is white here, and independent between the tanks."""
    engine, random = EnvelopeEngine(design), np.random.default_rng(0)
    model, readout = engine.model, Readout(design, RUNS)
    conductance = np.array([design.load + model.limiter.siemens[0], design.pump.conductance])
    noise = model.per_ampere * np.sqrt(4 * BOLTZMANN * design.temperature * conductance / step)
    state = np.array([engine.initial_state(0, run) for run in range(RUNS)])
    for time in np.arange(1, round(design.duration / READOUT_INTERVAL) + 1) * READOUT_INTERVAL:
        for _ in range(round(READOUT_INTERVAL / step)):
            rates = model.rates(state) + noise * random.standard_normal(state.shape)
            state += step / design.spin_time * rates
        readout.feed(np.array([time]), state[:, 0].T[None, None])
    return float(np.median([run.objective for run in readout.finish()[1]]))


if __name__ == "__main__":
    instances = Instances(parser(__doc__).parse_args().instances)
    header("Instance", "Paper", "Euler, 1 ns", "Euler, 0.25 ns")
    for name, medians in LOSSY.items():
        design = parametron.design(instances.load(name), preset="paper", pump_q=PUMP_Q, time="50us")
        row([name, medians[1], *(euler_median(design, step) for step in (1e-9, 0.25e-9))])
