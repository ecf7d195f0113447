"""Workers on this machine."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing.connection import Connection, Pipe
from typing import Any, Protocol

from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep.worker import PackedJobs, Reply, attempt

# Torch takes its thread count from the OMP and MKL variables. BLAS reads them on import, before our code runs.
THREADS = ("OMP_NUM", "MKL_NUM", "OPENBLAS_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM", "RIDEHAIL")
ENVIRONMENT = {f"{library}_THREADS": "1" for library in THREADS}
ENVIRONMENT["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e18"  # Loky would take a fitted agent for a leak, and restart.

_received: list[PackedJobs] = []  # In a child process: the jobs, which are sent with its first one.


class Workers(Protocol):
    """Workers that each make one run at a time."""

    def names(self) -> list[str]:
        """The names of the workers that there are now."""

    def start(self, worker: str, index: int) -> None:
        """Give a free worker the job of this index."""

    def collect(self) -> list[tuple[str, Reply | None]]:
        """Wait, and return the workers that became free, each with its reply or with None if it died."""

    def close(self) -> None:
        """Stop what is running."""


class ThisProcess:
    """The calling process as the only worker."""

    def __init__(self, runner: Runner, jobs: Sequence[Job]) -> None:
        self._runner = runner
        self._jobs = jobs
        self._index = 0

    def names(self) -> list[str]:
        return ["this"]

    def start(self, worker: str, index: int) -> None:
        self._index = index

    def collect(self) -> list[tuple[str, Reply | None]]:
        return [("this", attempt(self._runner, self._jobs[self._index]))]

    def close(self) -> None:
        pass


class Processes:
    """Single-threaded child processes. Each has an executor of its own, so one that dies disturbs no other.

    Loky's children do not run the main script again, so a script needs no guard, and a notebook works.
    """

    def __init__(self, runner: Runner, jobs: Sequence[Job], count: int) -> None:
        self._packed = PackedJobs.of(runner, jobs, shared_disk=True)
        self._count = count
        self._executors: dict[str, Any] = {}
        self._running: dict[Future[Reply], str] = {}
        self._lifeline, self._held = Pipe(duplex=False)

    def names(self) -> list[str]:
        return list(map(str, range(self._count)))

    def start(self, worker: str, index: int) -> None:
        from loky import ProcessPoolExecutor

        with contextlib.suppress(KeyError, BrokenExecutor):  # A worker that is new or has died is started below.
            self._running[self._executors[worker].submit(_attempt, index)] = worker
            return
        self._executors[worker] = ProcessPoolExecutor(
            1, initializer=_end_with_parent, initargs=[self._lifeline], env=ENVIRONMENT
        )
        with _ignoring_ctrl_c():
            self._running[self._executors[worker].submit(_attempt, index, self._packed)] = worker

    def collect(self) -> list[tuple[str, Reply | None]]:
        done = wait(self._running, return_when=FIRST_COMPLETED).done
        died = {future for future in done if isinstance(future.exception(), BrokenExecutor)}
        return [(self._running.pop(future), None if future in died else future.result()) for future in done]

    def close(self) -> None:
        for executor in self._executors.values():
            executor.shutdown(kill_workers=True)
        self._lifeline.close()
        self._held.close()


@contextlib.contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A child inherits this, so that Ctrl-C prints no traceback from it while it is still importing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _end_with_parent(lifeline: Connection) -> None:
    """End this child when its parent ends, however that happens."""

    def follow() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends its workers.
    threading.Thread(target=follow, daemon=True).start()


def _attempt(index: int, *packed: PackedJobs) -> Reply:
    _received.extend(packed)
    reply = _received[0].attempt(index)
    print(end="", flush=True)  # What an agent printed would be lost when the worker is ended.
    return reply
