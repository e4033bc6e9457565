"""The whole measurement of an oscillator, and its cache."""

import hashlib
import json
import logging
import threading
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from circuitgen.custom.cell import Cell, cell_path, read_cell
from circuitgen.custom.oscillator import (
    SYNC_HARMONIC,
    B,
    Oscillator,
    T,
    as_pairs,
    mean_products,
)
from circuitgen.support.arrays import Complexes
from circuitgen.support.errors import InputError
from circuitgen.support.records import from_record, to_record
from circuitgen.support.units import format_quantity
from parametron.machines.custom.measuring.bench import Bench
from parametron.machines.custom.measuring.response import (
    COMMON,
    DIFFERENTIAL,
    INTO_SYNC,
    MAX_HARMONICS,
    Response,
    harmonic_count,
    response_to,
    small_current,
)
from parametron.machines.custom.measuring.steady import Steady, steady_cycle
from parametron.machines.custom.measuring.trial import trials
from spice_runner.disk_cache import read_cache, write_cache
from spice_runner.simulators import ngspice

_METHOD = 2
"""Raise it with any change of what is measured or how, so that cached measurements are not used."""
_MIN_SYNC_SHARE = 0.03
"""The response at twice the frequency, over the port's largest harmonic, that counts as none."""
_CLEAR_HARMONIC = 5.0
"""A harmonic is told from the measurement's noise if it is this many times the median one."""
_MAX_MISFIT = 0.5
_MANY_STEPS = 256
_LOCK = threading.Lock()
_log = logging.getLogger(__name__)
_simulator_version = cache(ngspice.version)


def measured(choice: str, temperature: float, min_steps: int) -> Oscillator:
    """Return the measurement of an example or a file, from the cache if its text has not changed."""
    path = cell_path(choice)
    ngspice.refuse_commands(path)
    cell = read_cell(path)
    identity = (_METHOD, cell.digest, temperature, min_steps, _simulator_version())
    name = f"oscillator_{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}"
    with _LOCK:
        if stored := read_cache(name):
            with suppress(ValueError, KeyError, TypeError):
                return from_record(Oscillator, json.loads(stored), cell=cell)
        _log.info(
            f"Measuring the oscillator {cell.name} in ngspice. That is done once for its text."
        )
        oscillator = _measure(cell, temperature, min_steps)
        write_cache(name, json.dumps(to_record(oscillator)).encode())
    return oscillator


def _measure(cell: Cell, temperature: float, min_steps: int) -> Oscillator:
    steady = steady_cycle(Bench(cell, temperature), min_steps)
    steps = steady.timing.steps_per_cycle
    note = (
        f"It runs at {format_quantity(steady.timing.frequency, 'Hz')}. Next is its phase response."
    )
    if steps > max(_MANY_STEPS, min_steps):
        note += (
            f" Its sharp edges need {steps} steps a cycle, so that may take minutes. More capacitance "
            "on its fastest nodes would help."
        )
    _log.info(note)
    highest = harmonic_count(steady)
    differential, common = _signal_responses(steady, highest)
    sync = _sync_response(steady, highest)
    t = (common.phase + differential.phase) / 2
    b = (common.phase - differential.phase) / 2
    signal = steady.waveform[T] - steady.waveform[B]
    oscillator = Oscillator(
        cell=cell,
        timing=steady.timing,
        waveform_pairs=as_pairs(steady.waveform),
        response_pairs=as_pairs(np.array([t, b, sync.phase])),
        misfit=max(differential.misfit, sync.misfit),
        load_sensitivity=float(mean_products(differential.amplitude, signal).sum().real),
        trials=[],
    )
    return replace(oscillator, trials=trials(oscillator, temperature))


def _signal_responses(steady: Steady, highest: int) -> tuple[Response, Response]:
    """Return the responses to a current into t and out of b, and to one into both."""
    wrong = f"In the oscillator {steady.bench.cell.name}, the ports are wrong"
    remedy = "Take t and b from the oscillator's own nodes, and not from a buffer."
    current = small_current(steady, DIFFERENTIAL)
    if current is None:
        raise InputError(f"{wrong}: sources hold t and b, so no coupler could move them. {remedy}")
    differential = response_to(steady, DIFFERENTIAL, current, highest)
    if differential.misfit > _MAX_MISFIT:
        raise InputError(f"{wrong}: a current into t or b does not shift the phase. {remedy}")
    scale = differential.shift / differential.current
    current = small_current(steady, COMMON) or current
    return differential, response_to(steady, COMMON, current, highest, scale)


def _sync_response(steady: Steady, highest: int) -> Response:
    cell = steady.bench.cell
    current = small_current(steady, INTO_SYNC)
    if current is None:
        raise _deaf_sync(cell, " A source holds its voltage, and it must take a current.")
    sync = response_to(steady, INTO_SYNC, current, highest)
    if sync.misfit > _MAX_MISFIT:
        raise _deaf_sync(cell, " A current there does not shift the phase at all.")
    if not _has_second_harmonic(sync.phase):
        wider = response_to(steady, INTO_SYNC, sync.current, MAX_HARMONICS)
        raise _deaf_sync(cell, _harmonic_words(wider.phase))
    return sync


def _has_second_harmonic(response: Complexes) -> bool:
    return bool(abs(response[SYNC_HARMONIC]) > _MIN_SYNC_SHARE * np.abs(response).max())


def _harmonic_words(response: Complexes) -> str:
    sizes = np.abs(response[1:])
    if sizes.max() < _CLEAR_HARMONIC * np.median(sizes):
        return f" It has none at any harmonic up to {len(sizes)}."
    order = int(np.argmax(sizes)) + 1
    if order == 1:
        return " It responds most at the frequency itself, harmonic 1."
    return f" It responds most at {order} times the frequency, harmonic {order}."


def _deaf_sync(cell: Cell, detail: str) -> InputError:
    return InputError(
        f"In the oscillator {cell.name}, sync has no response at twice the frequency, so it cannot "
        f"lock two phases.{detail} Take a node that t and b share, such as the tail or the supply of "
        "one stage alone."
    )
