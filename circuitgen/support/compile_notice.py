"""Tells when Numba compiles code that its cache lacks, so that a user can be told why they wait."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify: Callable[[], None] | None = notify

    def on_start(self, event: event.Event) -> None:
        if self._notify:
            self._notify()
        self._notify = None

    def on_end(self, event: event.Event) -> None:
        """Nothing is told of the end."""


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, if anything is compiled while the block runs."""
    with event.install_listener("numba:compile", _FirstCompilation(notify)):
        yield
