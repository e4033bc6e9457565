"""One run from a state to a time, at one accuracy."""

import math
from collections.abc import Iterator

import numpy as np

from circuitgen.support.arrays import Floats, Ints, Records
from spice_runner.fastspice.adaptive import failures, stepping
from spice_runner.fastspice.adaptive.newton import ITERATIONS, new_instant
from spice_runner.fastspice.adaptive.start import Start
from spice_runner.fastspice.adaptive.system import CURRENT_UNIT, System, branch_charges
from spice_runner.fastspice.circuit import BRANCH, Circuit
from spice_runner.fastspice.counters import Counters

TIME, IS_LANDING, FIRST_VALUE = range(3)
"""The columns of a run's rows. A landing is a multiple of the longest step, a corner, or an end."""
BEND = 5e-4
"""How far a waveform may lie off the line between two points, as a fraction of its swing."""
_STEP_ERROR = 3e-5
"""The allowed error of one step, as a fraction of the swing. The errors of many steps add up."""
_MIN_STEP_ERROR = 1e-10
"""Below this, the estimate of the error is mostly rounding."""
_MIN_STEP_FRACTION = 1e-12
"""The shortest step, as a fraction of the stop time, unless a source has shorter edges."""
_TIME_RESOLUTION = 4e-15
"""Times that differ by less than this fraction of the stop time are one time."""
_FIRST_STEP = 1e-3
"""The first step, as a fraction of the longest."""
_STEPS_PER_PERIOD = 10
_LANDINGS_PER_STRETCH = 2000
_WORK_PER_PIECE = 500_000
"""The steps of one call of the compiled loop, times the matrix's entries. Ctrl-C waits for that call."""


def _accuracy(circuit: Circuit, values: Floats, coarseness: float) -> Records:
    """Return each variable's limits. A step's error falls with its cube, and a bend with its square."""
    table = np.zeros(len(values), stepping.ACCURACY)
    currents = list(circuit.currents)
    inductors = {column for _, column in circuit.capacitance}
    helpers = [k for k in currents if not circuit.names[k].endswith(BRANCH)]
    table["is_current"][currents] = 1
    table["step_error"] = max(_STEP_ERROR * coarseness**3, _MIN_STEP_ERROR)
    table["step_error"][[k for k in currents if k not in inductors]] = math.inf
    table["step_error"][helpers] = math.inf
    table["bend"] = BEND * coarseness**2
    table["bend"][helpers] = math.inf
    table["unit"] = np.where(table["is_current"], CURRENT_UNIT, 1.0)
    # At SPICE's default reltol, an error counts from vntol or abstol on.
    tolerances = circuit.tolerances
    table["floor"] = (
        1e3 * np.where(table["is_current"], tolerances.abstol, tolerances.vntol) + 1e-30
    )
    table["low"] = table["high"] = values
    return table


def _corners(circuit: Circuit, after: float, until: float) -> Floats:
    found: list[Floats] = [np.zeros(0)]
    for corners in circuit.corners:
        times = corners.array
        if corners.period:
            first = max(math.floor((after - times[-1]) / corners.period), 0)
            last = math.floor((until - times[0]) / corners.period) + 1
            times = (times + corners.period * np.arange(first, last + 1)[:, None]).ravel()
        found.append(times[(times > after) & (times <= until)])
    return np.unique(np.concatenate(found))


def _min_step(circuit: Circuit) -> float:
    stop = circuit.analysis.stop
    shortest = _MIN_STEP_FRACTION * stop
    for corners in circuit.corners:
        gaps = np.diff(corners.array)
        shortest = gaps[gaps > _TIME_RESOLUTION * stop].min(initial=100 * shortest) / 100
    return max(shortest, _TIME_RESOLUTION * stop)


class Transient:
    """A run. `coarseness` scales all its steps, and is 1 at SPICE's default tolerances."""

    def __init__(
        self, circuit: Circuit, system: System, start: Start, coarseness: float, max_step: float
    ) -> None:
        self._circuit = circuit
        self._system = system
        self._instant = new_instant(system)
        values = start.values
        self._instant.base_values[:] = values
        self._instant.base_branch_charges[:] = branch_charges(circuit, values)
        self._run = stepping.new_run(
            accuracy=_accuracy(circuit, values, coarseness),
            guesses=values[system.controls["plus"]] - values[system.controls["minus"]],
            extra_charges=start.extra_charges.copy(),
        )
        self._run.extra_charges[list(circuit.inputs)] = 0.0  # An input has no equation.
        self._clock = self._run.clock[0]
        self._clock["time"] = start.time
        has_initial_conditions = start.time == 0 and circuit.analysis.uic
        self._clock["after_corner"] = 1
        self._clock["at_corner"] = not has_initial_conditions
        self._clock["is_consistent"] = start.time == 0 and not has_initial_conditions
        self._clock["jump_excess"] = max(1 / coarseness, 1.0)  # What is a jump must not change.
        self._clock["min_step"] = max(
            _min_step(circuit), min(start.min_step, _FIRST_STEP * max_step)
        )
        shortest_period = min(circuit.periods, default=math.inf)
        self._clock["max_step"] = min(max_step, shortest_period / _STEPS_PER_PERIOD)
        self._clock["next_step"] = _FIRST_STEP * self._clock["max_step"]
        if has_initial_conditions:
            # The first step is not checked, so it must not cross the race of a latch's two halves.
            self._clock["next_step"] = 10 * self._clock["min_step"]
        self._grid = max(max_step, circuit.analysis.step)

    @property
    def last_step(self) -> float:
        return float(self._clock["last_step"])

    @property
    def counters(self) -> Counters:
        return Counters(
            steps=int(self._clock["steps"]),
            iterations=int(self._instant.report[ITERATIONS]),
            rejections=int(self._clock["rejections"]),
        )

    def forget_swings(self) -> None:
        """Measure the errors against the swings from now on, which may be far smaller."""
        self._run.accuracy["low"] = self._run.accuracy["high"] = self._instant.base_values

    def _landings(self, until: float) -> tuple[Floats, Ints]:
        """Return the next times on which steps must end, and which of them are corners."""
        now = float(self._clock["time"])
        near = _TIME_RESOLUTION * self._circuit.analysis.stop
        periods = [corners.period for corners in self._circuit.corners if corners.period]
        horizon = min(now + _LANDINGS_PER_STRETCH * min([self._grid, *periods]), until)
        multiples = np.arange(math.floor(now / self._grid), math.ceil(horizon / self._grid) + 1)
        grid = self._grid * multiples
        corners = _corners(self._circuit, now + near, horizon + near)
        times = np.unique(np.r_[grid[grid <= horizon], corners, now])
        times = times[(times >= now) & (times < until - near)]
        times = times[1:][np.diff(times) > near]
        if horizon == until:
            times = np.r_[times, until]
        corners = np.r_[corners, math.inf]
        is_corner = corners[np.searchsorted(corners, times - near)] <= times + 2 * near
        return times, is_corner.astype(np.int64)

    def pieces(self, until: float, saved: list[tuple[int, int]]) -> Iterator[Floats]:
        """Yield the rows of all steps up to a time, a piece at a time."""
        pairs = np.array(saved, np.int64).reshape(-1, 2)
        length = _WORK_PER_PIECE // len(self._system.conductances) + 10
        while self._clock["time"] < until:
            rows = np.empty((length, FIRST_VALUE + len(pairs)))
            count = stepping.take_steps(
                self._system, self._instant, self._run, *self._landings(until), pairs, rows
            )
            self._raise_if_failed()
            if count:
                yield rows[:count]

    def _raise_if_failed(self) -> None:
        time = float(self._clock["time"])
        failures.check_size(self._circuit, time, self._instant.base_values)
        if self._clock["status"] == stepping.TOO_FAST:
            raise failures.too_fast(self._circuit, self._instant, time)
        if self._clock["status"] == stepping.DIVERGED:
            remedy = (
                "Look there for a formula without a solution, or give that node some capacitance."
            )
            raise failures.no_solution(self._circuit, self._instant, time, remedy)
