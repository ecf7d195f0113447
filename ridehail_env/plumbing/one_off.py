"""Work that a process does once, such as building a table, kept apart from the time that an agent takes to decide."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_spent: ContextVar[list[float] | None] = ContextVar("spent", default=None)


@contextmanager
def one_off() -> Iterator[None]:
    """Mark a block whose result all later agents share, so that the first to need it is not charged for it."""
    spent = _spent.get()
    start = time.perf_counter()
    try:
        with one_off_seconds():  # A marked block within this one must not count twice.
            yield
    finally:
        if spent is not None:
            spent.append(time.perf_counter() - start)


@contextmanager
def one_off_seconds() -> Iterator[list[float]]:
    """Collect the length of each `one_off` block that runs in this block and thread."""
    spent: list[float] = []
    token = _spent.set(spent)
    try:
        yield spent
    finally:
        _spent.reset(token)
