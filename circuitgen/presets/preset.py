"""The record that says everything about one preset."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from circuitgen.design.design import Design
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.hardware.interface import Hardware
from circuitgen.presets.mismatch import with_mismatch
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Ints


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A kind of machine. The rest of the code asks this record, and never tests its name."""

    name: str
    assemble: Callable[[Problem, Settings, Weights, Scales], Design]
    """Returns the nominal design. The run's length and noise are added afterwards."""
    hardware: Callable[[Design], Hardware]
    """Returns a design's circuit, which the netlist and the bundle ask."""
    design_type: type[Design] = Design
    """The type that `assemble` returns, that `draw` and `warnings` take, and that a stored design gets."""
    rescale: Callable[[Ints, Weights, Scales], Scales] = lambda _, __, scales: scales
    """Returns the scales that `assemble` gets, from the problem's pairs, weights and plain scales."""
    draw: Callable[[Any], Design] = with_mismatch
    """Returns the nominal design as it is built, in the draw that its settings name."""
    own_settings: tuple[str, ...]
    """The settings that this preset takes, among those that only some presets take."""
    exclusive_pairs: tuple[tuple[str, str], ...] = ()
    """Further pairs of settings of which the first overrides the second."""
    limiter_settings: tuple[str, ...] = ("mismatch_diode", "augmentation", "conductance_ratio")
    """The settings that act on nothing but the nonlinear resistor."""
    lossy_pump: bool = False
    """Whether its pumps have a loss without `pump_q`."""
    window_limit: float
    """The largest window error that passes."""
    has_pins: bool = False
    """Whether its netlist gives the answer on logic pins."""
    min_cycles: float = 50.0
    """The fewest carrier cycles per spin time. With fewer, a fault-free circuit may exceed `window_limit`."""
    model: str = "complex"
    """The default of the setting `model`."""
    anneal: bool = True
    """The default of the setting `anneal` in `solve`."""
    quadrature_noise: bool = True
    """Whether the injected noise has both quadratures. Otherwise it is in phase with the spins."""
    annealing: tuple[float, float] = (0.76, 0.08)
    """The noise level at the start and at the end of a solve."""
    validation_noise: tuple[float, float] = (0.76, 0.08)
    """The noise level at the start and at the end of a validation."""
    noise_rate: float = 4.0
    validation_spin_times: float = 20.0
    run_spin_times: Callable[[Design], float] = lambda _: 1100.0
    """Returns the length, in spin times, of the run that the machine is meant for."""
    solve_spin_times: Mapping[str, float | None] = field(default_factory=dict)
    """A solve's spin times, by engine, in place of the engine's default. None means `run_spin_times`."""
    engine_notes: Mapping[str, str] = field(default_factory=dict)
    """By engine, a note on what the engine leaves out of this circuit."""
    compared_with: "Preset | None" = None
    """The preset whose parts, power and speed the datasheet gives beside this preset's."""
    warnings: Callable[[Any], Iterable[str]] = lambda _: ()
    """Returns the warnings of the design rules for its circuit."""

    @property
    def spin_window_limit(self) -> float:
        """The largest window error of any one spin that passes."""
        return 2 * self.window_limit
