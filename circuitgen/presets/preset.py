"""The record that says everything about one preset."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from circuitgen.design.design import Design
from circuitgen.design.settings import Settings
from circuitgen.physics.tanks import operating_pump
from circuitgen.presets.sizing import Scales, Sizing
from circuitgen.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A kind of machine. The rest of the code asks this record, and never tests its name."""

    name: str
    size: Callable[[Settings, Scales], Sizing]
    own_settings: tuple[str, ...]
    """Those that it takes, of the settings that only some presets take."""
    rivals: tuple[tuple[str, str], ...] = ()
    """Further pairs of settings of which the first overrides the second."""
    limiter_settings: tuple[str, ...] = ("mismatch_diode", "augmentation", "conductance_ratio")
    """Those that act on nothing but the nonlinear resistor."""
    window_limit: float
    """The largest window error that passes."""
    least_cycles: float = 50.0
    """With fewer carrier cycles in a spin time, even a right circuit may pass that limit."""
    initial_pump: Callable[[Design], Floats] = operating_pump
    e96: bool = False
    """The default of that setting; so are the next three."""
    compensate_drive: bool = False
    model: str = "complex"
    anneal: bool = True
    """In `solve`."""
    quadrature_noise: bool = True
    validation_spin_times: float = 20.0
    run_spin_times: Callable[[Design], float] = lambda _: 1100.0
    """The run that the machine is meant for."""
    solve_spin_times: Mapping[str, float | None] = field(default_factory=dict)
    """By engine, in place of the engine's default. None is the whole of that run."""
    engine_notes: Mapping[str, str] = field(default_factory=dict)
    """What an engine leaves out of this circuit."""
