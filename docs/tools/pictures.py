"""Draws the pictures of the README, the start page and the tutorials, from real runs."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from manual import ROOT, follow
from PIL import Image, ImageEnhance

import parametron
from circuitgen.bundle.kicad.layout_names import LAYOUT_FILE
from circuitgen.pcb.files import layout_files
from circuitgen.presets import hardware_of
from parametron.cli.commands.runs import DEMO_PROBLEM
from parametron.plots.figures import CIRCUIT, MODEL, NEUTRAL, figure, png
from spice_runner.waveforms.columns import tank_voltages
from spice_runner.waveforms.external import open_waveform

QUIET = {"preset": "ideal", "anneal": False}


def spin(folder: Path):
    sheet, axes = figure(3.2, 1, 2)
    close, whole = axes[0]
    lone, signs = parametron.Problem.from_terms("ising", 1), set()
    for seed in range(10):
        options = {"seed": seed, "output": folder, "keep_raw": True, "force": True}
        result = parametron.validate(lone, spin_times=30, **options, **QUIET)
        design, envelopes = result.design, result.validation.envelopes
        signal = envelopes.volts[:, 0, 0].real / design.amplitude
        if (sign := int(np.sign(signal[-1]))) in signs:
            continue
        with open_waveform(folder / "waveform.raw") as table:
            times, volts = map(
                np.concatenate,
                zip(*tank_voltages(table, hardware_of(design).all_probes()[:1]), strict=True),
            )
        cycles = times * design.f0 - int(design.cycles) + 4
        last, colour = (cycles >= 0) & (cycles <= 3), CIRCUIT if sign > 0 else MODEL
        scaled = volts[last, :, 0] / np.abs(volts[last, :, 0]).max(axis=0)
        if not signs:
            close.plot(
                cycles[last],
                0.4 * scaled[:, 1],
                color=NEUTRAL,
                lw=1,
                ls=":",
                label="pump, not to scale",
            )
        close.plot(
            cycles[last],
            volts[last, 0, 0] / design.amplitude,
            color=colour,
            label=f"signal: spin {sign:+d}",
        )
        whole.plot(envelopes.times / design.spin_time, signal, color=colour)
        signs.add(sign)
        if len(signs) == 2:
            break
    close.set(
        xlabel="time at the end of the run (carrier cycles)", ylabel="voltage / nominal amplitude"
    )
    whole.set(xlabel="time (spin times)", ylabel="envelope / nominal amplitude")
    sheet.legend(loc="outside upper center", ncols=3, frameon=False)
    return sheet


def multiplier(problem: Path):
    sheet, axes = figure(4.4, 2, 2, sharex=True, sharey="row")
    machines = {"lossless pumps": {}, "leaky pumps": {"pump_q": 30, "compensate_drive": True}}
    for (signals, pumps), (title, settings) in zip(axes.T, machines.items(), strict=True):
        damped = QUIET | {"augmentation": 1, "spin_times": 16}
        result = parametron.validate(problem, engine="native", **damped, **settings)
        design, envelopes = result.design, result.validation.envelopes
        times, volts = envelopes.times / design.spin_time, envelopes.volts.real
        signals.plot(times, volts[:, 0] / design.amplitude, lw=1)
        for level in (-1, 1):
            signals.axhline(level, color="black", lw=0.6, ls="--")
        pumps.plot(times, 1e3 * volts[:, 1], lw=1)
        signals.set_title(title, fontsize=11)
        pumps.set_xlabel("time (spin times)")
    axes[0, 0].set_ylabel("signal / nominal")
    axes[1, 0].set_ylabel("pump (mV)")
    return sheet


def layout(folder: Path) -> Image.Image:
    """KiCad's render of the board of 8 spins. The parts need its 3D models: Debian's kicad-packages3d."""
    design = parametron.design(ROOT / "netlists" / "ring5.txt", preset="programmable", spins=8)
    return trimmed(rendered(layout_files(design)[LAYOUT_FILE], folder))


def rendered(layout_text: str, folder: Path) -> Image.Image:
    board = folder / "machine.kicad_pcb"
    render = folder / "render.png"
    mask = '(type "Top Solder Mask")'
    board.write_text(layout_text.replace(mask, f'{mask} (color "#06452AD8")'))
    camera = ("--perspective", "--rotate", "318,0,342", "--zoom", "0.82", "--pan", "0,1,0")
    size = ("--width", "2200", "--height", "1500")
    subprocess.run(["kicad-cli", "pcb", "render", *camera, *size, "-o", render, board], check=True)
    return Image.open(render)


def trimmed(render: Image.Image) -> Image.Image:
    """Without its empty margins, and in few colours to keep the file small."""
    picture = render.crop(render.getchannel("A").point(lambda alpha: alpha == 255).getbbox())
    picture.thumbnail((1000, 1000), Image.Resampling.LANCZOS)
    # KiCad's lights leave a haze on the mask.
    clear = ImageEnhance.Color(picture.convert("RGB")).enhance(1.4)
    clear = clear.point(lambda level: round(255 * (level / 255) ** 1.25))
    colours = 255
    small = clear.quantize(colours, Image.Quantize.MAXCOVERAGE)
    small = clear.quantize(palette=small)  # Only this form dithers.
    small.paste(colours, mask=picture.getchannel("A").point(lambda alpha: 255 * (alpha < 128)))
    small.putpalette([*small.getpalette()[: 3 * colours], 0, 0, 0])
    small.info["transparency"] = colours
    return small


def draw(folder: Path) -> dict:
    for page in ("researcher.md", "designer.md"):
        list(follow(ROOT / "docs" / page, folder))
    return {
        "circuit_over_model": parametron.validate(DEMO_PROBLEM).plots()["overlay"],
        "spin": spin(folder / "spin"),
        "multiplier": multiplier(ROOT / "netlists" / "ring5.txt"),
        "models": parametron.read_result(folder / "prism").plots()["models"],
        "study": parametron.study(folder / "resistors.toml").plots()["quality"],
        "fault": parametron.read_result(folder / "faulty").plots()["couplings"],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, sheet in draw(Path(scratch)).items():
            (ROOT / "docs" / "images" / f"{name}.png").write_bytes(png(sheet))
        layout(Path(scratch)).save(ROOT / "docs" / "images" / "layout.png", optimize=True)
