"""A day's requests keep their columns by name."""

import pickle
from dataclasses import dataclass

import numpy as np

from ridehail_env import Requests

REQUIRED = ([0, 1], [0, 1], [1, 0], [1.0, 2.0], np.ones((2, 2)), np.ones((2, 2)))


@dataclass(frozen=True, eq=False, repr=False)
class WithParties(Requests):
    party: np.ndarray | None = None


def test_an_optional_column_keeps_its_name_when_an_earlier_one_is_missing():
    day = pickle.loads(pickle.dumps(WithParties(*REQUIRED, party=[3, 4])))[1:]
    assert day.second is None
    assert day.party.tolist() == [4]
    assert list(day.columns)[-1] == "party"


def test_a_pickle_that_gives_the_columns_by_position_still_loads():
    class AsReleased:
        def __reduce__(self):
            return Requests, (*REQUIRED, [5, 65])

    assert pickle.loads(pickle.dumps(AsReleased())).second.tolist() == [5, 65]
