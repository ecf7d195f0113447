"""An object in another process gives back results, errors and warnings, also after an interrupted call."""

import os
import warnings

import pytest

from ridehail_env import RideHailError
from ridehail_env.plumbing.remote_object import RemoteObject


def test_results_errors_and_warnings_come_back():
    class Tool:
        def process(self):
            return os.getpid()

        def halve(self, number):
            if number % 2:
                warnings.warn("It is odd.", stacklevel=1)
            return 1 / (2 / number)

        def crash(self):
            os._exit(1)

    remote = RemoteObject(Tool())
    remote.ask("process")
    assert remote.answer() != os.getpid()

    remote.ask("halve", 0)
    with pytest.raises(ZeroDivisionError):
        remote.answer()

    remote.ask("halve", 8)  # Its answer is never fetched.
    remote.ask("halve", 1)
    with pytest.warns(UserWarning, match="It is odd"):
        assert remote.answer() == 0.5

    remote.ask("crash")
    with pytest.raises(RideHailError, match="has ended"):
        remote.answer()
    remote.close()
