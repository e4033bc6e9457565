"""Newton's method for the equations of one instant:

    current(x) + alpha * (charge(x) - charge(base)) - history + leak * (x - anchor) = 0

The base is where the step starts. Each element's charge is subtracted from its own, before any sum:
otherwise the rounding of a large charge, times the alpha of a short step, would be a large current.
`alpha` and `history` come from the rule of integration, and are 0 at an operating point. `leak` is
a conductance that ties each node to a voltage. It is 0, but while a hard solution is approached.

Each device is replaced by its tangent at a guess of its controls. The solution of these linear
equations gives the next guesses, until it agrees with them.
"""

import math
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.lanes import inlined, kernel
from spice_runner.fastspice.adaptive.interpreter import run
from spice_runner.fastspice.adaptive.sparse_lu import TOO_DENSE, factorise, substitute
from spice_runner.fastspice.adaptive.system import System

QUICK, PATIENT, RELAXING = range(3)
"""How hard `solve` tries: for a few iterations; for many, and then by relaxing; or only by relaxing."""
ITERATIONS, WORST_VARIABLE, SINGULAR_COLUMN = range(3)
"""The entries of `Instant.report`."""

_QUICK_ITERATIONS = 12
_PATIENT_ITERATIONS = 300
_ROUND, _UNDAMPED_ITERATIONS = 50, 16
"""Each round starts undamped, so that it can jump to another branch of the solution."""
_JUNCTION_TOLERANCE = 2e-3
"""The allowed error of a junction's guess, in thermal voltages. The current's is half its square."""
_OFF_JUNCTION_TOLERANCE = 3e-4
"""The same, in volts, for a junction that carries no current."""
_FORMULA_TOLERANCE = 1e-7
"""The same for a control of a user's formula or a field-effect device, as a fraction of its size."""
_FIRST_LEAK, _LAST_LEAK, _MAX_LEAK = 1e-1, 1e-14, 1e6
_MAX_RELAXATIONS = 400


class Instant(NamedTuple):
    """The unknowns of one instant, and the working arrays that find them."""

    values: Floats
    gains: Floats
    """The charge that each row has gained since the base."""
    branch_charges: Floats
    """The charge of each branch of a device."""
    base_values: Floats
    base_branch_charges: Floats
    history: Floats
    guesses: Floats
    """The guess of each control."""
    currents: Floats
    residual: Floats
    update: Floats
    last_moves: Floats
    """How far each guess moved in the last iteration, and how far it may move in the next."""
    max_moves: Floats
    anchor: Floats
    anchor_guesses: Floats
    report: Ints


def new_instant(system: System) -> Instant:
    sizes = dict.fromkeys(Instant._fields[:-1], len(system.diagonal))
    for name in ("guesses", "last_moves", "max_moves", "anchor_guesses"):
        sizes[name] = len(system.controls)
    for name in ("branch_charges", "base_branch_charges"):
        sizes[name] = len(system.branches)
    arrays = {name: np.zeros(size) for name, size in sizes.items()}
    return Instant(**arrays, report=np.zeros(3, np.int64))


@inlined
def copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def _limited(proposed: float, old: float, thermal: float, ceiling: float) -> float:
    """Return a guess that rises above the ceiling only as far as an exponential current can follow."""
    start = max(old, ceiling)
    if proposed <= start + 2 * thermal:
        return proposed
    if ceiling == -math.inf:  # A field-effect transistor, whose current is only a square.
        return min(proposed, old + 2 * thermal + 0.5 * max(abs(old) - 1.0, 0.0))
    return start + thermal * math.log(1 + (proposed - start) / thermal)


@inlined
def move_guesses(system: System, instant: Instant, is_damped: bool) -> None:
    """Move each guess towards its control's value. Damped, a guess that turns back goes half way."""
    for k in range(len(system.controls)):
        control = system.controls[k]
        old = instant.guesses[k]
        move = instant.values[control["plus"]] - instant.values[control["minus"]] - old
        if not is_damped:
            instant.max_moves[k] = math.inf
        elif move * instant.last_moves[k] < 0:
            instant.max_moves[k] = 0.5 * abs(instant.last_moves[k])
        else:
            instant.max_moves[k] *= 1.3
        guess = old + max(min(move, instant.max_moves[k]), -instant.max_moves[k])
        guess = _limited(guess, old, control["thermal"], control["ceiling"])
        guess = -_limited(-guess, -old, control["thermal"], -control["floor"])
        instant.last_moves[k] = guess - old
        instant.guesses[k] = guess


@inlined
def _evaluate_devices(system: System, instant: Instant) -> int:
    """Linearise the devices. Return a variable at which a formula has no value, or else 0."""
    registers = system.laws.registers
    for k in range(len(system.controls)):
        registers[system.controls[k]["register"]] = instant.guesses[k]
    run(system.laws)
    broken = 0
    for branch in system.branches:
        if not math.isfinite(registers[branch["current"]]):
            registers[branch["current"]] = 0.0  # The next guess may be inside the formula's domain.
            broken = max(branch["plus"], branch["minus"])
    return broken


@inlined
def _sum_rows(system: System, instant: Instant) -> None:
    """Sum the current and the gain of charge of each row, with each device on its tangent."""
    values, currents, gains = instant.values, instant.currents, instant.gains
    registers = system.laws.registers
    for row in range(len(values)):
        currents[row] = 0.0
        gains[row] = 0.0
    for entry in system.linear:
        currents[entry["row"]] += entry["conductance"] * values[entry["column"]]
        change = values[entry["column"]] - instant.base_values[entry["column"]]
        gains[entry["row"]] += entry["capacitance"] * change
    next_slope = 0
    for number in range(len(system.branches)):
        branch = system.branches[number]
        current = registers[branch["current"]]
        charge = registers[branch["charge"]]
        while next_slope < len(system.slopes) and system.slopes[next_slope]["branch"] == number:
            slope = system.slopes[next_slope]
            control = system.controls[slope["control"]]
            value = values[control["plus"]] - values[control["minus"]]
            current += registers[slope["current"]] * (value - registers[control["register"]])
            charge += registers[slope["charge"]] * (value - registers[control["register"]])
            next_slope += 1
        currents[branch["plus"]] += current
        currents[branch["minus"]] -= current
        instant.branch_charges[number] = charge
        gains[branch["plus"]] += charge - instant.base_branch_charges[number]
        gains[branch["minus"]] -= charge - instant.base_branch_charges[number]
    for source in system.inputs:
        currents[source["variable"]] = 0.0
        gains[source["variable"]] = 0.0


@inlined
def _load(system: System, instant: Instant, alpha: float, leak: float) -> None:
    """Write the matrix and the residual of the linearised equations."""
    matrix, registers = system.factors.matrix.values, system.laws.registers
    for place in range(len(matrix)):
        matrix[place] = system.conductances[place] + alpha * system.capacitances[place]
    for stamp in system.stamps:
        slope = registers[stamp["current"]] + alpha * registers[stamp["charge"]]
        matrix[stamp["place"]] += stamp["sign"] * slope
    for row in range(len(instant.values)):
        flow = alpha * instant.gains[row] - instant.history[row]
        instant.residual[row] = flow + instant.currents[row]
    if leak:
        for node in system.nodes:
            matrix[system.diagonal[node]] += leak
            instant.residual[node] += leak * (instant.values[node] - instant.anchor[node])


@inlined
def _guess_error(system: System, instant: Instant) -> float:
    """Return the worst distance of a control from its guess, as a multiple of what is allowed."""
    worst = 0.0
    for k in range(len(system.controls)):
        control = system.controls[k]
        guess = instant.guesses[k]
        value = instant.values[control["plus"]] - instant.values[control["minus"]]
        if control["is_behavioural"] or control["ceiling"] == -math.inf:
            allowed = _FORMULA_TOLERANCE * (abs(value) + 1e-2 * control["unit"])
        elif control["off_above"] < value < control["off_below"] < math.inf:
            allowed = _OFF_JUNCTION_TOLERANCE
        else:
            allowed = _JUNCTION_TOLERANCE * control["thermal"]
        if abs(value - guess) > worst * allowed:
            worst = abs(value - guess) / allowed
            instant.report[WORST_VARIABLE] = control["plus"] or control["minus"]
    return worst


@inlined
def _iterate(system: System, instant: Instant, alpha: float, leak: float, limit: int) -> bool:
    """Return whether Newton's method converged within `limit` iterations."""
    values = instant.values
    for iteration in range(limit):
        instant.report[ITERATIONS] += 1
        broken = _evaluate_devices(system, instant)
        _sum_rows(system, instant)
        _load(system, instant, alpha, leak)
        instant.report[SINGULAR_COLUMN] = factorise(system.factors)
        if instant.report[SINGULAR_COLUMN] == TOO_DENSE:
            return False
        substitute(system.factors, instant.residual, instant.update)
        for k in range(len(values)):
            values[k] -= instant.update[k]
            if not math.isfinite(values[k]):
                instant.report[WORST_VARIABLE] = k
                return False
        # Late in a round, what remains of a small error is rounding, which no iteration removes.
        allowed = 1.0 if iteration % _ROUND < _QUICK_ITERATIONS // 2 else 30.0
        if _guess_error(system, instant) <= allowed:
            if broken:
                instant.report[WORST_VARIABLE] = broken
                return False
            _sum_rows(system, instant)
            return True
        move_guesses(system, instant, iteration % _ROUND >= _UNDAMPED_ITERATIONS)
    return False


@kernel
def solve(system: System, instant: Instant, alpha: float, effort: int) -> bool:
    """Return whether a solution was found, starting from the instant's values and guesses.

    Relaxing ties each node to its last solution by a leak, and loosens that leak each time. The
    circuit then moves as if each node had a capacitor, which carries it to where it would settle.
    """
    copy(instant.values, instant.anchor)
    copy(instant.guesses, instant.anchor_guesses)
    leak = _FIRST_LEAK if effort == RELAXING else 0.0
    limit = _QUICK_ITERATIONS if effort == QUICK else _PATIENT_ITERATIONS
    for attempt in range(_MAX_RELAXATIONS):
        if _iterate(system, instant, alpha, leak, limit):
            if leak == 0:
                return True
            copy(instant.values, instant.anchor)
            copy(instant.guesses, instant.anchor_guesses)
            leak = leak / 3 if leak > _LAST_LEAK else 0.0
        elif effort == QUICK or leak > _MAX_LEAK or instant.report[SINGULAR_COLUMN] == TOO_DENSE:
            return False
        else:
            copy(instant.anchor, instant.values)
            copy(instant.anchor_guesses, instant.guesses)
            leak = _FIRST_LEAK if attempt == 0 and leak == 0 else 10 * max(leak, _LAST_LEAK)
        limit = _ROUND
    return False
