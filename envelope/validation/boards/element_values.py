"""How the measurement of the elements differs on a board, and behind a crossbar."""

import numpy as np

from circuitgen.design.design import crossbar_of
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Floats
from envelope.validation.boards.excitation import weak_noise_factor
from envelope.validation.element_values import LIMITER_LIMIT, ElementMeter
from envelope.validation.measured import Fitted, Measured, of_each_spin

_ANNEALING_LIMIT = 0.3
"""The detection limit of an annealing input's current, as a relative error."""
_LIMITER_ERRORS_PER_FIELD_ERROR = 3
"""A field's standard error includes the model's error in the nonlinear resistor, divided by this."""
_CROSSBAR_COMPRESSION = 0.02
"""The fraction of a column's current that cubic distortion takes, when its input equals the tank's loss."""


class BoardMeter(ElementMeter):
    """The measurements of a board's elements.

    A board's pump follows its loop at once, so that some errors look alike: more gain or depletion
    looks like less signal loss, pump loss like a weaker drive, and a phase error of the gain or the
    drive like a detuned tank. The first of each is left out, and the second stands in for it.
    """

    left_out = ("gain", "depletion", "pump", "gain quadrature", "drive quadrature")

    def measure(self) -> list[Measured]:
        return [
            self.couplers(),
            self.fields(),
            *self.nonlinear_resistors(),
            self.signal_losses(),
            self.signal_resonances(),
            self.annealing_inputs(),
            self.drives(),
            self.pump_resonances(),
        ]

    def signal_error_factor(self) -> float:
        return weak_noise_factor(self.design)

    def steadiness(self) -> Floats:
        """Return the square of each spin's mean signal: about 1 if it keeps its sign, and 0 if not."""
        in_phase, _ = np.split(self.balance.terms["signal"], 2)
        return np.asarray(in_phase.mean(axis=0) ** 2)

    def field_errors(self) -> Fitted:
        """In a steady spin, the model's error in the nonlinear resistor is a constant current too."""
        model_errors = preset_of(self.design.settings).element_errors
        relative_error = model_errors["nonlinear resistor conductance"] * LIMITER_LIMIT
        limiter_error = relative_error * self.limiter_conductance
        false_field = self.steadiness() * limiter_error * weak_noise_factor(self.design)
        return super().field_errors().widened(false_field / _LIMITER_ERRORS_PER_FIELD_ERROR)

    def annealing_inputs(self) -> Measured:
        """Return the largest current that each annealing pin injects."""
        designed = self.design.noise.peak or 0.0
        return of_each_spin(
            "annealing input",
            "current",
            "A",
            designed=designed,
            fitted=self.fits.signal_term("annealing").scaled(designed),
            detection_limit=_ANNEALING_LIMIT * designed,
        )


class CrossbarMeter(BoardMeter):
    """The measurements of a programmable board's elements."""

    def weight_steps(self) -> Floats:
        """Any one bit of a crossbar can be stuck, so a fault may be as small as the lowest bit."""
        weights = self.design.weights
        levels = np.abs(np.concatenate([weights.couplings, weights.fields]))
        return np.asarray(super().weight_steps() / np.maximum(levels, 1))

    def field_errors(self) -> Fitted:
        """The compression in the rows and the column, which the model lacks, also looks like a field."""
        total_input = np.abs(crossbar_of(self.design).conductance).sum(axis=1)
        relative_input = total_input / self.tanks.signal.conductance
        compression = _CROSSBAR_COMPRESSION * total_input * relative_input**2
        return super().field_errors().widened(self.steadiness() * compression)

    def extra_loss_rates(self) -> Fitted:
        """A crossbar's weights do not load the tanks, so all of the lost growth is the tank's own loss."""
        return self.fits.signal_term("signal").scaled(-1.0)
