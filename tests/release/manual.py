"""The manual's code blocks, and a way to follow a page as a reader would."""

import contextlib
import io
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from parametron.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(
    r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?', re.S | re.M
)
PROGRESS = re.compile(r"^(Simulating|Study): \d+%.*\n", re.M)


@dataclass
class Block:
    language: str
    title: str
    code: str
    shown: str
    """The output that the page gives for it."""


def blocks(page):
    return [Block(*found) for found in FENCE.findall(page.read_text())]


def _command(line):
    """Parametron's own run in this process, which saves seconds of imports for each."""
    if not line.startswith("parametron "):
        done = subprocess.run(["bash", "-c", line], stdout=subprocess.PIPE, text=True, check=False)
        print(done.stdout, end="")
        return done.returncode
    try:
        main(shlex.split(line, comments=True)[1:])
    except SystemExit as ending:
        return ending.code


def follow(page, folder):
    """Gives each block that runs, with what it printed and its highest exit status."""
    names = {}
    with contextlib.chdir(folder):
        for block in blocks(page):
            text, status = io.StringIO(), 0
            with contextlib.redirect_stdout(text), contextlib.redirect_stderr(text):
                if block.language == "sh":
                    status = max(map(_command, block.code.splitlines()))
                elif block.language == "python":
                    exec(block.code, names)
                elif block.title:
                    Path(block.title).write_text(block.code)
            if block.language in ("sh", "python"):
                yield block, PROGRESS.sub("", text.getvalue()), status


def outline(text):
    """Without the numbers and their units, which differ between processors. A pair such as 1-2 stays."""
    # Among right elements, the worst is a matter of chance.
    text = re.sub(r"(?m)^( *worst element .* pass) .*", r"\1", text)
    number = r"(?<![\w.-])[-+]?\d+([.,]\d+)*(?![\d-])( (s|minutes)\b)?"
    return [
        " ".join(re.sub(number, "#", line).split()) for line in text.splitlines() if line.strip()
    ]


def shows(printed, shown):
    """A line of three dots stands for any lines."""
    lines = (r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in outline(shown))
    return bool(re.fullmatch("".join(lines), "".join(f"{line}\n" for line in outline(printed))))
