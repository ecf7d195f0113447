"""Workers on this machine."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from functools import cached_property
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Protocol

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.sweep.parcel import Outcome, Parcel, Reply, attempt

# Torch takes its thread count from the OMP and MKL variables.
THREAD_VARIABLES = (
    "RIDEHAIL_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Pool(Protocol):
    """Workers that each make one run at a time."""

    def workers(self) -> list[str]:
        """The names of the workers that there are now."""

    def start(self, worker: str, index: int) -> None:
        """Give a free worker the evaluation's job of this index."""

    def collect(self) -> list[tuple[str, Outcome | None]]:
        """Wait, and return the workers that became free, each with its outcome or with None if it died."""

    def close(self) -> None:
        """Stop what is running."""


class ThisProcess:
    """The calling process as the only worker."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self._index = evaluation, 0

    def workers(self) -> list[str]:
        return ["this"]

    def start(self, worker: str, index: int) -> None:
        self._index = index

    def collect(self) -> list[tuple[str, Outcome | None]]:
        return [("this", attempt(self._evaluation, self._index))]

    def close(self) -> None:
        pass


class Processes:
    """Single-threaded child processes. One that dies is replaced, and disturbs no other, unlike in an executor."""

    def __init__(self, evaluation: Evaluation, count: int) -> None:
        self._evaluation, self._count = evaluation, count
        self._children: dict[str, tuple[BaseProcess, Connection]] = {}
        self._supplied: set[str] = set()
        self._busy: set[str] = set()

    def workers(self) -> list[str]:
        context = multiprocessing.get_context("spawn")
        while len(self._children) < self._count:
            ours, theirs = context.Pipe()
            child = context.Process(target=_serve, args=(theirs,))
            with _single_threaded(), _deaf_to_ctrl_c(), theirs:
                child.start()
            self._children[child.name] = child, ours
        return list(self._children)

    def start(self, worker: str, index: int) -> None:
        pipe = self._children[worker][1]
        self._busy.add(worker)
        with contextlib.suppress(OSError):  # `collect` finds the worker dead.
            if worker not in self._supplied:
                self._supplied.add(worker)
                pipe.send(self._parcel)
            pipe.send(index)

    def collect(self) -> list[tuple[str, Outcome | None]]:
        pipes = {worker: self._children[worker][1] for worker in self._busy}
        ready = wait(pipes.values())
        return [(worker, self._receive(worker)) for worker, pipe in pipes.items() if pipe in ready]

    def close(self) -> None:
        for worker in list(self._children):
            self._end(worker)

    @cached_property
    def _parcel(self) -> Parcel:
        """Packed on first use, while the children are still starting."""
        return Parcel.of(self._evaluation, shared_disk=True)

    def _receive(self, worker: str) -> Outcome | None:
        self._busy.remove(worker)
        try:
            reply: Reply = self._children[worker][1].recv()
        except (EOFError, OSError):
            self._end(worker)
            return None
        return reply.received()

    def _end(self, worker: str) -> None:
        child, pipe = self._children.pop(worker)
        child.kill()
        child.join()
        pipe.close()


@contextlib.contextmanager
def _single_threaded() -> Iterator[None]:
    """The environment for a child. BLAS reads it on import, before any code of ours runs there."""
    before = {name: os.environ[name] for name in THREAD_VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    try:
        yield
    finally:
        for name in THREAD_VARIABLES:
            del os.environ[name]
        os.environ.update(before)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this, so that Ctrl-C prints no traceback from it while it is still importing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the parent ends its workers.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        parcel = pipe.recv()
        while True:
            reply = parcel.attempt(pipe.recv())
            print(end="", flush=True)  # What an agent printed would be lost when the worker is ended.
            pipe.send(reply)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
