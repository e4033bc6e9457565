"""What the benchmark scripts share."""

import argparse
import csv
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import psutil

import parametron
from spice_runner.simulators import ngspice

ROOT = Path(__file__).resolve().parents[1]
T = TypeVar("T")


def parser(about: str | None, *, instances: bool = True) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=about)
    if instances:
        arguments.add_argument(
            "instances", type=Path, help="folder with best_known.csv and the files that it lists"
        )
    return arguments


def with_paper(arguments: argparse.ArgumentParser) -> argparse.ArgumentParser:
    arguments.add_argument(
        "--paper", type=Path, help="default: paper_results.csv beside the folder"
    )
    return arguments


def with_waveforms(arguments: argparse.ArgumentParser) -> argparse.ArgumentParser:
    arguments.add_argument("--workers", type=int)
    arguments.add_argument(
        "--keep", type=Path, help="folder that keeps the waveforms for next time"
    )
    return arguments


class Instances:
    """Public instances. best_known.csv has the columns name, path, kind, sense and value."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with (folder / "best_known.csv").open() as file:
            self.rows = {row["name"]: row for row in csv.DictReader(file)}

    def path(self, name: str) -> Path:
        return self.folder / self.rows[name]["path"]

    def load(self, name: str) -> parametron.Problem:
        row = self.rows[name]
        return parametron.load(self.path(name), kind=row["kind"], sense=row["sense"])

    def best_known(self, name: str) -> float:
        return float(self.rows[name]["value"])


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    value = work()
    return time.perf_counter() - started, value


def core_seconds(work: Callable[[], object]) -> float:
    """Return the processor time of this process and its children, which other programs hardly change."""

    def spent() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    before = spent()
    work()
    return spent() - before


def measure(
    command: list[str], folder: Path | None = None, allowed: tuple[int, ...] = (0,)
) -> tuple[float, float]:
    """Seconds, and the peak resident megabytes of a command and its children together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        except psutil.Error:
            pass
        time.sleep(0.05)
    if process.returncode not in allowed:
        sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
    return time.perf_counter() - started, peak / 1e6


def bare_ngspice(folder: Path, files: dict[str, str]) -> Path:
    """The waveform of a deck. One that is already in the folder, of the same deck, is used again."""

    def circuit(deck: str) -> list[str]:
        return [line for line in deck.splitlines() if not line.startswith("*")]

    folder.mkdir(parents=True, exist_ok=True)
    raw, paths = folder / "out.raw", {folder / name: text for name, text in files.items()}
    if not (
        raw.is_file()
        and all(circuit(path.read_text()) == circuit(text) for path, text in paths.items())
    ):
        raw.unlink(missing_ok=True)
        for path, text in paths.items():
            path.write_text(text)
        command = [ngspice.executable(), "-b", "-n", "-r", "partial.raw", "testbench.cir"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        (folder / "partial.raw").replace(raw)
    return raw


def cli(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "parametron", *map(str, arguments)]


def header(*columns: str) -> None:
    row(columns)
    row(["---"] * len(columns))


def row(cells: Iterable[object]) -> None:
    """One line of a Markdown table."""
    shown = (f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(shown) + " |", flush=True)


def paper_results(options: argparse.Namespace) -> dict[str, dict[str, str]]:
    """The paper's tables, by instance: the columns plain_median, augmented_median and so on."""
    with (options.paper or options.instances.parent / "paper_results.csv").open() as file:
        return {row["instance"]: row for row in csv.DictReader(file)}
