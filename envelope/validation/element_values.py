"""Measures the parts of a pumped machine from its waveform, in siemens, hertz and amperes.

1. `balance/` sums the currents into each tank. With the designed parts, the sum would be zero.
2. `control/` takes off what the model misses in the untouched netlist too.
3. `tank_fits.py` explains what is left by errors in the parts.
4. This file turns each fitted error into the quantity that an engineer would measure.

The estimates are used only for the verdict, and never for a prediction.
"""

from functools import cached_property

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import (
    carrier_tanks,
    limiter_conductance,
    operating_pump,
    tuning_tolerances,
)
from circuitgen.support.arrays import Floats, Ints
from envelope.model.equations import Model
from envelope.validation.balance.equations import Balance
from envelope.validation.measured import Fitted, Measured, of_each_spin
from envelope.validation.tank_fits import Inflation, TankFits, TankRegressions

# Detection limits: the relative errors that a run must be able to see, for an element to count as checked.
WEIGHT_LIMIT = 0.2
LIMITER_LIMIT = 0.4
_DRIVE_LIMIT = 0.1
_LOSS_LIMIT = 0.2
_GAIN_LIMIT = 0.2
_MIN_UNINTENDED_COUPLING = 0.05
"""The floor of the detection limit for a coupler that the design lacks, as a rate per spin time."""


class ElementMeter:
    """The measurements of an open-loop machine's elements. A board changes some of them."""

    left_out: tuple[str, ...] = ("annealing",)
    """The terms of the balance that are not fitted. Here no part lies between the noise and its tank."""

    def __init__(
        self, design: Design, model: Model, balance: Balance, inflation: Inflation
    ) -> None:
        self.design = design
        self.model = model
        self._regressions = TankRegressions(model, balance, self.left_out)
        self._inflation = inflation
        self.tanks = carrier_tanks(design)
        self.limiter_conductance = limiter_conductance(design, design.amplitude)
        # A conductance G changes an envelope at the rate G / 2C, and a detuning f at the rate 2 pi f.
        rate_per_siemens = model.per_ampere * model.units
        self.signal_rate_per_siemens = rate_per_siemens[0]
        self.signal_siemens_per_rate: Floats = 1 / rate_per_siemens[0]
        self.pump_siemens_per_rate = 1 / rate_per_siemens[1]
        self.hertz_per_rate = 1 / (2 * np.pi * design.spin_time)

    def measure(self) -> list[Measured]:
        return [
            self.couplers(),
            self.fields(),
            *self.nonlinear_resistors(),
            self.signal_losses(),
            self.parametric_gains(),
            self.signal_resonances(),
            self.drives(),
            self.pump_losses(),
            self.pump_resonances(),
        ]

    @cached_property
    def fits(self) -> TankFits:
        smallest_coupling = self._unintended_limit * self.signal_rate_per_siemens
        return self._regressions.fit(self._inflation, smallest_coupling)

    def weight_steps(self) -> Floats:
        """Return the conductance that one fault adds or removes, for each coupler and then each field."""
        design = self.design
        conductances = np.concatenate([design.coupling_conductance, design.field_conductance])
        return np.asarray(np.abs(conductances))

    @cached_property
    def _unintended_limit(self) -> float:
        """The detection limit of a coupler or field that the design lacks: its smallest weight, in S."""
        floor = float(_MIN_UNINTENDED_COUPLING / self.signal_rate_per_siemens.mean())
        steps = self.weight_steps()
        if not steps.any():
            return floor
        return max(float(steps[steps > 0].min()), floor)

    def _weight_limits(self, designed: Floats) -> Floats:
        return np.where(designed, WEIGHT_LIMIT * np.abs(designed), self._unintended_limit)

    def couplers(self) -> Measured:
        """Return the conductance of each pair that is designed, or was tested, for a coupler."""
        n = self.design.n
        tanks = self.fits.signals
        near = np.repeat(np.arange(n), [len(tank.partners) for tank in tanks])
        far = np.concatenate([tank.partners for tank in tanks]).astype(np.int64)
        rate_per_siemens = self.signal_rate_per_siemens[near]
        estimates = np.concatenate([tank.couplings.deviation for tank in tanks]) / rate_per_siemens
        errors = np.concatenate([tank.couplings.error for tank in tanks]) / rate_per_siemens

        # The pair (i, j), with i < j, has the key i n + j.
        estimate_keys = np.minimum(near, far) * n + np.maximum(near, far)
        design_keys = self.design.problem.pairs[:, 0] * n + self.design.problem.pairs[:, 1]
        keys = np.union1d(estimate_keys, design_keys)
        designed = np.zeros(len(keys))
        designed[np.searchsorted(keys, design_keys)] = self.design.coupling_conductance
        pairs = np.searchsorted(keys, estimate_keys)
        fitted = self.of_both_ends(Fitted(estimates, errors), pairs, len(keys))
        return Measured(
            element="coupler",
            quantity="conductance",
            unit="S",
            spins=np.column_stack(np.divmod(keys, n)),
            designed=designed,
            deviation=fitted.deviation,
            uncertainty=fitted.error,
            detection_limit=self._weight_limits(designed),
        )

    def of_both_ends(self, ends: Fitted, pairs: Ints, count: int) -> Fitted:
        """Return the mean of each pair's ends, weighted by 1 / variance. `pairs` has each end's pair."""
        precisions = ends.error**-2.0
        precision = np.bincount(pairs, precisions, count).astype(float)
        weighted_sum = np.bincount(pairs, ends.deviation * precisions, count)
        with np.errstate(divide="ignore"):
            return Fitted(weighted_sum / np.where(precision > 0, precision, 1), precision**-0.5)

    def fields(self) -> Measured:
        """Return the fields' conductances. A field is a constant current, from the reference."""
        designed = self.design.field_conductance
        return of_each_spin(
            "field",
            "conductance",
            "S",
            designed=designed,
            fitted=self.fits.signal_term("constant").scaled(self.signal_siemens_per_rate),
            detection_limit=self._weight_limits(designed),
        )

    def nonlinear_resistors(self) -> list[Measured]:
        """Return their conductance at the nominal amplitude, or nothing if the design leaves them out."""
        if self.design.limiter is None:
            return []
        designed = self.limiter_conductance
        measured = of_each_spin(
            "nonlinear resistor",
            "conductance",
            "S",
            designed=designed,
            fitted=self.fits.signal_term("limiter").scaled(designed),
            detection_limit=LIMITER_LIMIT * designed,
        )
        return [measured]

    @cached_property
    def _total_loss(self) -> Floats:
        """All that loads each signal tank, in siemens. It counts as at least a rate of 1 a spin time."""
        loss = self.design.load + self.tanks.signal.conductance + self.limiter_conductance
        return np.maximum(loss, self.signal_siemens_per_rate)

    def signal_losses(self) -> Measured:
        return of_each_spin(
            "signal tank",
            "loss",
            "S",
            designed=self.tanks.signal.conductance,
            fitted=self.extra_loss_rates().scaled(self.signal_siemens_per_rate),
            detection_limit=_LOSS_LIMIT * self._total_loss,
        )

    def extra_loss_rates(self) -> Fitted:
        """Return each signal tank's own extra loss, as a rate per spin time."""
        losses, errors = np.array([tank.own_loss(self.model) for tank in self.fits.signals]).T
        return Fitted(losses, errors)

    def parametric_gains(self) -> Measured:
        designed = np.abs(self.tanks.gain)
        return of_each_spin(
            "signal tank",
            "parametric gain",
            "S/V",
            designed=designed,
            fitted=self.fits.signal_term("gain").scaled(designed),
            detection_limit=_GAIN_LIMIT * designed,
        )

    def signal_resonances(self) -> Measured:
        """Return the tanks' frequencies. A detuned tank draws a current in quadrature with its voltage."""
        f0 = self.design.f0
        tolerance, _ = tuning_tolerances(self.design)
        return of_each_spin(
            "signal tank",
            "resonance",
            "Hz",
            designed=f0 + self.model.signal_rate.imag * self.hertz_per_rate,
            fitted=self.fits.signal_term("signal quadrature").scaled(self.hertz_per_rate),
            detection_limit=tolerance * f0,
        )

    def drives(self) -> Measured:
        designed = self.design.drive
        return of_each_spin(
            "drive",
            "current",
            "A",
            designed=designed,
            fitted=self.fits.pump_term("drive").scaled(designed),
            detection_limit=_DRIVE_LIMIT * designed,
        )

    def pump_losses(self) -> Measured:
        """Return the pump tanks' losses, whose detection limit is relative to all that loads the drive."""
        pump_volts = np.maximum(operating_pump(self.design), self.model.units[1])
        total_load = self.design.drive / pump_volts
        growth_rates = self.fits.pump_term("pump")
        return of_each_spin(
            "pump tank",
            "loss",
            "S",
            designed=self.tanks.pump.conductance,
            fitted=growth_rates.scaled(-self.pump_siemens_per_rate),
            detection_limit=_LOSS_LIMIT * total_load,
        )

    def pump_resonances(self) -> Measured:
        f0 = self.design.f0
        _, tolerance = tuning_tolerances(self.design)
        return of_each_spin(
            "pump tank",
            "resonance",
            "Hz",
            designed=2 * f0 + self.model.pump_rate.imag * self.hertz_per_rate,
            fitted=self.fits.pump_term("pump quadrature").scaled(self.hertz_per_rate),
            detection_limit=tolerance * 2 * f0,
        )
