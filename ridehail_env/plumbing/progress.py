"""Progress reports. Slow work sends them to a listener, and no function needs to pass a callback on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float, float], None]  # doing, done, total

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Send the reports made in this block and thread to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(doing: str, done: float, total: float) -> None:
    """Say that `done` of `total` parts are finished. Nothing happens if nobody listens."""
    if listener := _listener.get():
        listener(doing, done, total)
