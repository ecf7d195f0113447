"""Timing an agent apart from what a process does only once."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from ridehail_env.plumbing.one_off import one_off_seconds


class Stopwatch:
    """Adds up the time spent in `running` blocks.

    Attributes:
        seconds: the time without the one-off costs.
        compile_seconds: the one-off costs: compiling or loading kernels, and all that is marked `one_off`.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.compile_seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        compiling = event.TimingListener()
        with event.install_listener("numba:compiler_lock", compiling), one_off_seconds() as marked:
            start = time.perf_counter()
            yield
            elapsed = time.perf_counter() - start
        compiled = compiling.duration if compiling.done else 0.0
        one_off = min(compiled + sum(marked), elapsed)  # A marked block may itself compile.
        self.seconds += elapsed - one_off
        self.compile_seconds += one_off
