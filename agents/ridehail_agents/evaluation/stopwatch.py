"""Timing an agent apart from the compiler."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class Stopwatch:
    """Adds up the time spent in `running` blocks, less what numba spends compiling or loading kernels there."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.compile_seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        compiling = event.TimingListener()
        with event.install_listener("numba:compiler_lock", compiling):
            start = time.perf_counter()
            yield
            elapsed = time.perf_counter() - start
        compiled = compiling.duration if compiling.done else 0.0
        self.seconds += max(elapsed - compiled, 0.0)
        self.compile_seconds += compiled
