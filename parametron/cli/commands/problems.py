"""Reads a command's problem, and tells the user how it was read."""

from typing import TYPE_CHECKING

import parametron
from parametron.cli.options import ReadFlags
from parametron.cli.terminal import print_stderr, print_stdout

if TYPE_CHECKING:
    from circuitgen.problem.problem import Problem


def load_problem(path: str, reading: ReadFlags, json: bool) -> "Problem":
    problem = parametron.load(path, **reading.given())
    announce(problem, json)
    return problem


def announce(problem: "Problem", json: bool) -> None:
    """Describe the problem. With `json`, standard output is kept for the JSON object."""
    if json:
        print_stderr(problem.describe())
    else:
        print_stdout(problem.describe())
    if problem.reading:
        for note in problem.reading.notes:
            print_stderr(f"Note: {note}")
