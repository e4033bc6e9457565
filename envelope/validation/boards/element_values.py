"""How the measurement of the elements differs on a board, and behind a crossbar."""

import numpy as np

from circuitgen.support.arrays import Floats, Ints
from envelope.validation.element_values import ElementMeter
from envelope.validation.measured import Fitted, Measured, of_each_spin
from envelope.validation.regression import SIGNIFICANCE

_ANNEALING_LIMIT = 0.3
"""The detection limit of an annealing input's current, as a relative error."""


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

    def of_both_ends(self, ends: Fitted, pairs: Ints, count: int) -> Fitted:
        """Each direction has its own parts, so an end that is clearly worse than the mean stands alone.

        That needs noise. In a quiet run, one end alone cannot tell a coupler from a probe.
        """
        deviation, error = super().of_both_ends(ends, pairs, count)
        if not self.design.noise.present:
            return Fitted(deviation, error)
        is_worse = np.abs(ends.deviation) - np.abs(deviation[pairs]) > SIGNIFICANCE * ends.error
        deviation[pairs[is_worse]] = ends.deviation[is_worse]
        error[pairs[is_worse]] = ends.error[is_worse]
        return Fitted(deviation, error)

    def extra_loss_rates(self) -> Fitted:
        """A crossbar's weights do not load the tanks, so all of the lost growth is the tank's own loss."""
        return self.fits.signal_term("signal").scaled(-1.0)
