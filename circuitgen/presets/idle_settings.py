"""Refuses idle settings: those that the preset, or another setting, would leave without effect."""

from collections.abc import Collection, Iterator, Mapping

from circuitgen.design.settings import EXCLUSIVE_PAIRS, Settings
from circuitgen.presets import PRESETS, preset_of
from circuitgen.support.errors import InputError


def checked_settings(values: Mapping[str, object]) -> Settings:
    """Return the parsed settings, or raise `InputError` if one of them would have no effect."""
    settings = Settings.parse(values)
    refuse_idle(ignored_by_preset(settings) | overridden_settings(settings, values.keys()))
    return settings


def refuse_idle(idle: Mapping[str, str]) -> None:
    """Raise `InputError` for the first of these idle settings, if there is any."""
    for key, reason in idle.items():
        raise InputError(idle_message(key, reason))


def idle_message(key: str, reason: str) -> str:
    return f"The setting {key!r} has no effect {reason}."


def ignored_by_preset(settings: Settings) -> dict[str, str]:
    """Return the settings that the preset would ignore, each with the reason and the remedy."""
    name = preset_of(settings).name
    idle = {}
    for key in settings.changed():
        accepting = [other.name for other in PRESETS.values() if key in other.own_settings]
        if accepting and name not in accepting:
            idle[key] = (
                f"on the preset {name!r}. Remove it, or use the preset {' or '.join(accepting)}"
            )
    return idle


def overridden_settings(settings: Settings, named: Collection[str]) -> dict[str, str]:
    """Return the settings that other settings would override, each with the reason and the remedy.

    `named` holds every setting that the user gave, even at its default value.
    """
    changed = settings.changed()
    return {key: reason for key, reason in _overridden(settings, named) if key in changed}


def _overridden(settings: Settings, named: Collection[str]) -> Iterator[tuple[str, str]]:
    preset = preset_of(settings)
    for value, rule in (*EXCLUSIVE_PAIRS, *preset.exclusive_pairs):
        if getattr(settings, value) is not None:
            yield rule, f"beside {value!r}, which sets the same thing. Remove one of them"
    if settings.anneal is False:
        for key in ("noise_start", "noise_end"):
            yield key, "without annealing. Remove it, or set anneal=true"
    if not settings.nonlinear_resistor:
        for key in preset.limiter_settings:
            yield key, "without the nonlinear resistor. Remove it, or nonlinear_resistor=false"
    if settings.compensate_drive and settings.pump_q is None and not preset.lossy_pump:
        yield "compensate_drive", "on a lossless pump. Remove it, or set pump_q"
    if settings.model == "real":
        for key in (
            "signal_detuning",
            "pump_detuning",
            "mismatch_inductance",
            "mismatch_capacitance",
        ):
            yield key, "on the real model, which has no phases. Remove it, or set model=complex"
    if not settings.tolerances:
        for key in ("tolerance_scale", "tolerance_parts"):
            yield key, "where nothing is drawn. Remove it, or set tolerances=true"
    if not any(key.startswith("mismatch_") or key == "tolerances" for key in named):
        yield "draw", "where nothing is drawn. Remove it, or set a mismatch or tolerances"
