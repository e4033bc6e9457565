"""Draws the README's plot again, from the demo's problem."""

from pathlib import Path

import parametron
from parametron.cli.commands import DEMO_PROBLEM
from parametron.reports.rendering import png
from parametron.reports.waveform_plots import overlay_plot

if __name__ == "__main__":
    result = parametron.validate(DEMO_PROBLEM)
    image = png(overlay_plot(result.design, result.validation))
    Path(__file__).with_suffix(".png").write_bytes(image)
