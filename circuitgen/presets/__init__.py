"""The presets, one in each file. A new one needs its file, and its place in `PRESETS`."""

from collections.abc import Mapping

from circuitgen.design.settings import Settings
from circuitgen.presets.device import DEVICE
from circuitgen.presets.ideal import IDEAL
from circuitgen.presets.paper import PAPER
from circuitgen.presets.practical import PRACTICAL
from circuitgen.presets.preset import Preset
from circuitgen.support.errors import InputError, unknown_name

PRESETS = {preset.name: preset for preset in (PAPER, IDEAL, DEVICE, PRACTICAL)}


def preset_of(settings: Settings) -> Preset:
    if settings.preset not in PRESETS:
        raise unknown_name("preset", settings.preset, PRESETS)
    return PRESETS[settings.preset]


def checked_settings(values: Mapping[str, object]) -> Settings:
    """`Settings.parse`, and a refusal of what the preset would ignore."""
    settings = Settings.parse(values)
    preset = preset_of(settings)
    for key in settings.changed():
        takers = [other.name for other in PRESETS.values() if key in other.own_settings]
        if takers and preset.name not in takers:
            raise InputError(
                f"The setting {key!r} has no effect on the preset {preset.name!r}. "
                f"Remove it, or use the preset {' or '.join(takers)}."
            )
    return settings
