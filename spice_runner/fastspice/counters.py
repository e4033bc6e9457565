"""Counts a solver's work."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

_logger = logging.getLogger("parametron.fastspice")


class Counters(NamedTuple):
    steps: int = 0
    """The time steps that were accepted."""
    iterations: int = 0
    """The iterations of Newton's method, in those steps and in the rejected ones."""
    rejections: int = 0
    """The steps that were rejected, and taken again."""

    def log(self, title: str) -> None:
        _logger.debug("%s: %d steps, %d iterations, %d rejections", title, *self)


def total(counters: Iterable[Counters]) -> Counters:
    return Counters(*map(sum, zip(*counters, strict=True)))
