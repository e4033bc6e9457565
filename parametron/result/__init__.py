"""The result type that every engine returns, and the records that it holds."""

from envelope.measurement.readout import Run
from envelope.validation.outcome import Validation
from parametron.result.baselines import Baselines
from parametron.result.result import Result, draw_plots, small_optimum

__all__ = ["Baselines", "Result", "Run", "Validation", "draw_plots", "small_optimum"]
