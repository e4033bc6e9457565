"""Writes the example bundles again, one for each pumped preset. A test checks that they are current."""

from pathlib import Path

import parametron
from circuitgen.presets import PUMPED_PRESETS

HERE = Path(__file__).parent


def regenerate(folder: Path) -> None:
    for preset in PUMPED_PRESETS:
        parametron.netlist(HERE / "ring5.txt", preset=preset, output=folder / preset, force=True)


if __name__ == "__main__":
    regenerate(HERE)
