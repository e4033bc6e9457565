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
    window_limit: float
    """The largest window error that passes."""
    initial_pump: Callable[[Design], Floats] = operating_pump
    e96: bool = False
    """The default of that setting; so are the next three."""
    compensate_drive: bool = False
    model: str = "complex"
    anneal: bool = True
    """In `solve`."""
    validation_spin_times: float = 20.0
    solve_spin_times: Mapping[str, float] = field(default_factory=dict)
    """By engine, where the preset does not take the engine's default."""
    solve_cycles: Mapping[str, float] = field(default_factory=dict)
    """The same in carrier cycles."""
    engine_notes: Mapping[str, str] = field(default_factory=dict)
    """What an engine leaves out of this circuit."""
