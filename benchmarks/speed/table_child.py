"""One measurement of `table.py`, printed as JSON. It runs on the code of either checkout.

After each piece of work it prints how far it is, and waits for a line of input. So two can take turns.
"""

import json
import sys
import tempfile
import time

import parametron
from circuitgen.synthesis.synthesiser import synthesise_draws
from parametron.running import pipeline
from parametron.running.job import Job
from parametron.running.run_length import for_solving


class Stopwatch:
    """Adds up the time between the waits. `marks` has each fraction of the work with its seconds."""

    def __init__(self, clock=time.process_time):
        self._clock = clock
        self.marks = [(0.0, 0.0)]
        self._wait(0.0)

    def _wait(self, done):
        print(json.dumps({"done": done}), flush=True)
        input()
        self._resumed = self._clock()

    def mark(self, done):
        self.marks.append((done, self.marks[-1][1] + self._clock() - self._resumed))
        self._wait(done)


def drawn_boards(problem, draws, spin_times):
    first = parametron.design(problem, preset="board", tolerances=True, spin_times=spin_times)
    drawn = synthesise_draws(first.problem, first.settings, range(draws))
    return [for_solving(design, "fastspice") for design in drawn]


def board(problem, draws, spin_times, workers=1, by_wall_clock=False):
    """Time the second half of the runs, after their start-up."""
    designs = drawn_boards(problem, draws, spin_times)
    jobs = [Job(design, "fastspice", 0, range(k, k + 1)) for k, design in enumerate(designs)]
    watch = Stopwatch(time.perf_counter if by_wall_clock else time.process_time)
    measured = pipeline.simulate(jobs, workers, watch.mark)
    halfway = (1 + designs[0].settling_time / designs[0].duration) / 2
    # Each draw reports a piece in turn, so only every so many marks follow new work.
    pieces = [mark for mark in watch.marks if mark[0] > 0][draws - 1 :: draws]
    timed = [mark for mark in pieces if mark[0] >= halfway]
    (first, first_seconds), (last, last_seconds) = timed[0], timed[-1]
    cycles = sum(design.cycles for design in designs)
    return {
        "rate": (last - first) * cycles / (last_seconds - first_seconds),
        "amplitude": max(min(one.runs[0].locked_power for one in measured), 0) ** 0.5,
        "set_up": pieces[0][1],
        "first_cycle": round(halfway * designs[0].cycles),
    }


def validation(problem, **settings):
    """Time all of a validation with its report, less its simulations."""
    simulate = pipeline.simulate
    simulating = []

    def timed_simulate(*arguments):
        started = time.process_time()
        measured = simulate(*arguments)
        simulating.append(time.process_time() - started)
        return measured

    pipeline.simulate = timed_simulate
    started = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        options = {"preset": "board", "engine": "fastspice", "workers": 1}
        result = parametron.validate(problem, output=folder, **options, **settings)
    seconds = time.process_time() - started - sum(simulating)
    return {"seconds": seconds, "simulating": sum(simulating), "verdict": result.verdict}


def envelope(problem, runs, turns, **settings):
    design = parametron.design(problem, **settings)
    parametron.solve(design, runs=runs, workers=1)  # Loads the code.
    watch = Stopwatch()
    for turn in range(turns):
        parametron.solve(design, runs=runs, workers=1)
        watch.mark((turn + 1) / turns)
    return {"rate": turns * runs / watch.marks[-1][1]}


if __name__ == "__main__":
    work = {work.__name__: work for work in (board, validation, envelope)}[sys.argv[1]]
    print(json.dumps(work(parametron.load(sys.argv[2]), **json.loads(sys.argv[3]))))
