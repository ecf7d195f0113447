"""Workers of a Dask cluster."""

import contextlib
import logging
import os
import threading
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from ridehail_agents.evaluation.runner import Job, Runner, versions
from ridehail_agents.evaluation.sweep.worker import PackedJobs, Reply
from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.plumbing.progress import report

POLL_SECONDS = 0.5  # how soon a worker that joined or died is noticed


class Cluster:
    """The worker processes of a running scheduler. They may join and leave during the sweep.

    The packed jobs are the result of a Dask task, and not scattered data. So they go to the scheduler once, pass from
    worker to worker, outlive any of them, and are freed when this client goes.
    """

    def __init__(self, runner: Runner, jobs: Sequence[Job], address: str) -> None:
        self._dask = import_extra("distributed", "cluster", "A cluster")
        packed = PackedJobs.of(runner, jobs, shared_disk=False)
        report(f"Connecting to {address}", 0, 1)
        try:
            self._client = self._dask.Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise RideHailError(
                f"No Dask scheduler answers at {address!r} ({error}). "
                "Start one with `dask scheduler`, and give its address like tcp://127.0.0.1:8786."
            ) from error
        self._address = address
        self._checked: set[str] = set()
        self._running: dict[str, Any] = {}
        self._news = threading.Event()
        try:
            self._check("the scheduler", self._client.run_on_scheduler, "ridehail-env")
        except RideHailError:
            self.close()
            raise
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._packed = self._client.submit(_same, packed, pure=False)

    def names(self) -> list[str]:
        present = self._present()
        for worker in present - self._checked:
            with contextlib.suppress(OSError):  # It has just died.
                self._check(f"the worker {worker}", lambda *call, at=worker: self._client.run(*call, workers=[at])[at])
                self._checked.add(worker)
        return sorted(present & self._checked)

    def start(self, worker: str, index: int) -> None:
        self._running[worker] = self._client.submit(_attempt, self._packed, index, workers=[worker], pure=False)
        self._running[worker].add_done_callback(lambda _: self._news.set())

    def collect(self) -> list[tuple[str, Reply | None]]:
        self._news.wait(POLL_SECONDS)
        self._news.clear()
        present = self._present()
        free = [worker for worker, future in self._running.items() if future.done() or worker not in present]
        return [(worker, self._outcome(self._running.pop(worker))) for worker in free]

    def close(self) -> None:
        logging.disable(logging.ERROR)  # A client that is closed while it reconnects logs a traceback.
        try:
            self._client.close()
        finally:
            logging.disable(logging.NOTSET)

    def _outcome(self, future: Any) -> Reply | None:
        try:
            reply: Reply | None = future.result(timeout=60) if future.done() else None
        except (self._dask.KilledWorker, self._dask.CancelledError, OSError):
            reply = None
        future.release()
        return reply

    def _present(self) -> set[str]:
        with contextlib.suppress(OSError, RuntimeError, AttributeError):
            if self._client.status == "running":
                return set(self._client.nthreads())
        raise RideHailError(
            f"The Dask scheduler at {self._address} is gone. Start it again; with --resume, finished runs are kept."
        )

    def _check(self, name: str, call: Any, *libraries: str) -> None:
        """Refuse a worker with other versions, since results carry this machine's.

        A library that the worker lacks is no fault: its runs cannot have used it.
        """
        ours = versions()
        for library in libraries or ours:
            try:
                theirs = call(version, library)
            except ImportError:
                theirs = "no version" if library == "ridehail-env" else ours[library]
            if theirs.partition("+")[0] != ours[library].partition("+")[0]:
                raise RideHailError(
                    f"This is {library} {ours[library]}, but {name} has {theirs}. Install the same one."
                )


def _same(packed: PackedJobs) -> PackedJobs:
    return packed


def _attempt(packed: PackedJobs, index: int) -> Reply:
    os.environ.setdefault("RIDEHAIL_THREADS", "1")
    return packed.attempt(index)
