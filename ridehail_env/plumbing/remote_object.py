"""An object that lives in a process of its own, so that its methods can run on another core."""

import pickle
import signal
import warnings
import weakref
from contextlib import suppress
from typing import Any

import cloudpickle

from ridehail_env.plumbing.errors import RideHailError


class RemoteObject:
    """Call `ask`, do other work, and then call `answer`. The method's errors and warnings are raised there.

    The process ends with `close`, with this object, or with the program.
    """

    def __init__(self, held: object) -> None:
        from loky.backend import get_context  # Unlike those of multiprocessing, its processes need no main guard.

        context = get_context("loky")
        self._connection, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(far_end, cloudpickle.dumps(held)), daemon=True)
        process.start()
        far_end.close()
        self._is_asked = False
        self.close = weakref.finalize(self, _end, process, self._connection)

    def ask(self, method: str, *arguments: Any) -> None:
        """Let the method begin."""
        if self._is_asked:  # The last call was interrupted, and its answer is still to come.
            self._receive()
        with suppress(OSError):  # `answer` reports a process that has ended.
            self._connection.send((method, arguments))
        self._is_asked = True

    def answer(self) -> Any:
        """Wait for the method's result."""
        result, error, raised = self._receive()
        for warning in raised:
            warnings.warn(warning, stacklevel=2)
        if error is not None:
            raise error
        return result

    def _receive(self) -> Any:
        try:
            reply = self._connection.recv()
        except (EOFError, OSError) as error:
            raise RideHailError(
                "A worker's process has ended: it was closed, or ran out of memory. "
                "Make the env again, perhaps with workers=1."
            ) from error
        self._is_asked = False
        return reply


def _serve(connection: Any, pickled: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle.
    held = pickle.loads(pickled)
    del pickled
    with suppress(EOFError, OSError):
        while True:
            method, arguments = connection.recv()
            result = error = None
            with warnings.catch_warnings(record=True) as caught:
                try:
                    result = getattr(held, method)(*arguments)
                except Exception as raised:
                    error = raised
            connection.send_bytes(cloudpickle.dumps((result, error, [each.message for each in caught])))


def _end(process: Any, connection: Any) -> None:
    connection.close()
    process.terminate()
    process.join()
