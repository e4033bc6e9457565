"""The slowly-varying-amplitude equations of a design, and their reference integration.

Time is in spin times, x = A / Asat, and p = P / pump_unit, where a pump of one unit gives a nominal
signal a gain of 1 a spin time:

    dx/dt = K x + field + (signal_rate - L(|x|^2) + i kerr[0] . (|x|^2, |p|^2)) x
            + gain (1 + expansion |p|^2) p conj(x)
    dp/dt = drive + (pump_rate + i kerr[1] . (|x|^2, |p|^2)) p - depletion x^2

K and the field are real, and K is symmetric, except behind a crossbar.
The real model, which is the paper's, keeps only the real parts, and has no expansion.

A board has a third state u, its loop's voltage over the operating one. It multiplies the drive:

    du/dt = speed (target - |x| - (u / ceiling)^64)
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from circuitgen.design.board import Loop
from circuitgen.design.design import Design, coupler_admittances
from circuitgen.parts.limiters import carrier_conductance
from circuitgen.physics.tanks import (
    LimiterTable,
    Resonator,
    carrier_tanks,
    gain_expansion,
    kerr_capacitances,
    tabulate_limiter,
)
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import SimulatorError

_CLAMP_POWER = 64
MAX_CLAMP_RATIO = 1.1
"""The largest u / ceiling that the clamp's power is taken of, so that it cannot overflow."""


@dataclass(frozen=True)
class Effects:
    """What the extended model adds to the paper's. Each can be left out, to see what it does."""

    quadrature: bool = True
    kerr: bool = True
    detuning: bool = True
    losses: bool = True
    """Whether the inductors have their losses."""
    parasitics: bool = True
    """Whether the diodes have their series resistance and package inductance."""


EXTENDED = Effects()
PAPER = Effects(quadrature=False, kerr=False, detuning=False, parasitics=False)


@dataclass(frozen=True, eq=False)
class LoopTerms:
    """The coefficients of a board's loops in du/dt, with one value for each spin."""

    speed: Floats
    target: Floats
    ceiling: Floats
    """The u at which the reset transistor clamps the loop. Its exponential is modelled as a 64th power."""

    @classmethod
    def of(cls, design: Design, loop: Loop) -> "LoopTerms":
        return cls(
            speed=loop.speed * design.amplitude * design.spin_time / loop.level,
            target=1 + loop.offset / design.amplitude,
            ceiling=loop.ceiling / loop.level,
        )

    def rate(self, amplitude: Floats, state: Floats) -> Floats:
        """Return du/dt at |x| and u."""
        clamp = np.minimum(state / self.ceiling, MAX_CLAMP_RATIO) ** _CLAMP_POWER
        return np.asarray(self.speed * (self.target - amplitude - clamp))


@dataclass(frozen=True, eq=False)
class Model:
    """The coefficients of the envelope equations, with one value for each spin.

    A state has the shape (..., 2, n): x, then p.
    """

    is_complex: bool
    units: Floats
    """The volts in one unit of x and of p, of shape (2, 1)."""
    per_ampere: Floats
    """The rates that a current envelope of 1 A gives x and p, of shape (2, n)."""
    coupling: Any
    field: Any
    signal_rate: Complexes
    gain: Complexes
    limiter: LimiterTable
    limiter_rate: Floats
    drive: Complexes
    pump_rate: Complexes
    depletion: Complexes
    kerr: Floats
    expansion: Floats
    initial_volts: tuple[Floats, ...]
    """The rows of the state after x, at t = 0, in volts."""

    @staticmethod
    def of(design: Design, effects: Effects = EXTENDED) -> "Model":
        if loop := design.loop:
            return LoopModel.around(_fixed_drive_model(design, effects, loop.kerr), design, loop)
        return _fixed_drive_model(design, effects, junction_kerr=0.0)

    @property
    def kernel(self) -> str:
        """The name of the compiled kernel that integrates these equations."""
        return "complex" if self.is_complex else "real"

    @property
    def loop_coefficients(self) -> Floats:
        """The kernel's rows of the loops' speed, target and 1 / ceiling."""
        return np.zeros((3, len(self.field)))

    def first_spike(self, overshoot: Floats) -> Floats:
        """Return the largest surplus gain, given the `overshoot` that a fixed drive would cause."""
        return overshoot

    def mixing_rates(self, state: Any) -> Any:
        """Return the part of d(state)/dt that comes from the nonlinear charge."""
        x, p = state[..., 0, :], state[..., 1, :]
        if not self.is_complex:
            return np.stack([self.gain * p * x, -self.depletion * x * x], axis=-2)
        power = (x * x.conj()).real
        pump_power = (p * p.conj()).real
        kerr_shifts = [1j * (kerr[0] * power + kerr[1] * pump_power) for kerr in self.kerr]
        gain = self.gain * (1 + self.expansion * pump_power)
        return np.stack(
            [gain * p * x.conj() + kerr_shifts[0] * x, kerr_shifts[1] * p - self.depletion * x * x],
            axis=-2,
        )

    def rates(self, state: Any) -> Any:
        """Return d(state)/dt without noise."""
        x, p = state[..., 0, :], state[..., 1, :]
        linear_rate = self.signal_rate - self.limiter_rate * self.limiter((x * x.conj()).real)
        rates = self.mixing_rates(state)
        rates[..., 0, :] += (self.coupling @ x.T).T + self.field + linear_rate * x
        rates[..., 1, :] += self.drive * self.drive_factor(state) + self.pump_rate * p
        return rates

    def drive_factor(self, state: Any) -> Any:
        return np.ones(state[..., 0, :].shape)

    def integrate(
        self,
        start: Any,
        times: Floats,
        currents: Callable[[float], Complexes] | None = None,
        tolerance: float = 1e-6,
    ) -> Any:
        """Return SciPy's solution from `start` at time 0, of shape (times, *start.shape).

        `start` is one state or a stack of them. `currents(t)` is noise, in amperes.
        """
        from scipy.integrate import solve_ivp

        def flat_rates(time: float, flat: Any) -> Any:
            rates = self.rates(flat.reshape(start.shape))
            if currents:
                rates = rates + self.per_ampere * currents(time)
            return (rates if self.is_complex else rates.real).ravel()

        first = start.astype(complex) if self.is_complex else start.real
        with np.errstate(over="ignore", invalid="ignore"):
            solution = solve_ivp(
                flat_rates,
                (0, times[-1]),
                first.ravel(),
                t_eval=times,
                rtol=tolerance,
                atol=1e-3 * tolerance,
            )
        if not solution.success:
            raise SimulatorError(
                f"The envelope model could not be integrated: {solution.message} "
                "Check that the waveform is in volts and belongs to this design."
            )
        return solution.y.T.reshape(len(times), *start.shape)


@dataclass(frozen=True, eq=False)
class LoopModel(Model):
    """A board's equations. The loop adds the row u to a state, to `units` and to `per_ampere`."""

    loop: LoopTerms

    @classmethod
    def around(cls, model: Model, design: Design, loop: Loop) -> "LoopModel":
        """Return the model with its drives controlled by these loops."""
        drive = model.drive * np.exp(1j * loop.drive_phase)
        changed = {
            "units": np.vstack([model.units, [loop.level]]),
            "per_ampere": np.vstack([model.per_ampere, np.zeros(design.n)]),
            "drive": drive if model.is_complex else drive.real,
            "initial_volts": (*model.initial_volts, loop.start),
        }
        return cls(**(vars(model) | changed), loop=LoopTerms.of(design, loop))

    @property
    def kernel(self) -> str:
        return "loop"

    @property
    def loop_coefficients(self) -> Floats:
        return np.array([self.loop.speed, self.loop.target, 1 / self.loop.ceiling])

    def first_spike(self, overshoot: Floats) -> Floats:
        """The loop raises the drive slowly, so only the initial drive can cause an overshoot."""
        loss = -self.signal_rate.real
        return np.maximum(overshoot - loss, 0) + 1

    def rates(self, state: Any) -> Any:
        control = self.loop.rate(np.abs(state[..., 0, :]), self.drive_factor(state))
        return np.concatenate([super().rates(state), control[..., None, :]], axis=-2)

    def drive_factor(self, state: Any) -> Any:
        return state[..., 2, :].real


def _admittance(tank: Resonator, effects: Effects) -> Complexes:
    """Return a tank's admittance at its carrier, in siemens, with only these effects."""
    admittance = np.zeros(len(tank.conductance), complex)
    if effects.losses:
        admittance += tank.conductance - tank.series_loss
    if effects.parasitics:
        admittance += tank.series_loss
    if effects.detuning:
        admittance += 1j * tank.susceptance
    return admittance


def _fixed_drive_model(design: Design, effects: Effects, junction_kerr: Floats | float) -> Model:
    tanks = carrier_tanks(design)
    omega = design.omega
    capacitances = np.array([tanks.signal.capacitance, tanks.pump.capacitance])
    per_siemens = design.spin_time / (2 * capacitances)
    signal_per_siemens, pump_per_siemens = per_siemens
    mixing = design.mixer.nonlinear_capacitance * omega
    pump_unit = 2 * design.signal_capacitance / (mixing * design.spin_time)
    units = np.array([[design.amplitude], [pump_unit]])
    per_ampere = per_siemens / units

    if effects.parasitics:
        gain = tanks.gain
        depletion = tanks.depletion
    else:
        gain = depletion = np.asarray(mixing * design.mixer_scale + 0j)
    if effects.kerr:
        susceptance_per_farad = np.array([[omega], [2 * omega]]) * per_siemens
        farads = kerr_capacitances(design, junction_kerr)
        kerr = -farads * susceptance_per_farad[:, None] * units**2
        expansion = gain_expansion(design) * pump_unit**2
    else:
        kerr = np.zeros((2, 2, design.n))
        expansion = np.zeros(design.n)

    def kept(coefficient: Any) -> Any:
        return coefficient if effects.quadrature else coefficient.real

    coupling, field = coupler_admittances(design)
    return Model(
        is_complex=effects.quadrature,
        units=units,
        per_ampere=per_ampere,
        coupling=kept(coupling).multiply(signal_per_siemens[:, None]).tocsr(),
        field=kept(field) * signal_per_siemens,
        signal_rate=kept(-(design.load + _admittance(tanks.signal, effects)) * signal_per_siemens),
        gain=kept(gain * pump_unit * signal_per_siemens),
        limiter=tabulate_limiter(design, carrier_conductance),
        limiter_rate=design.limiter_scale * signal_per_siemens,
        drive=np.asarray(design.drive * per_ampere[1]),
        pump_rate=kept(-_admittance(tanks.pump, effects) * pump_per_siemens),
        depletion=kept(depletion * design.amplitude**2 * per_ampere[1]),
        kerr=kerr,
        expansion=expansion,
        initial_volts=(design.initial_pump,),
    )
