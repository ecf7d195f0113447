"""What has become of each request of a day on streets, as pictures show it."""

from typing import NamedTuple

import numpy as np

from ridehail_env.drawing.street_looks import NO_VEHICLE, Look
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.streets import events
from ridehail_env.streets.simulator import StreetSimulator

OPEN = -1  # or still to come
SERVED = 0  # It has a vehicle. A higher outcome is a loss: 1 for the first of `losses`, and so on.


class Outcomes(NamedTuple):
    """The outcome of each request so far, and when it was decided."""

    outcome: IntArray  # (requests,)
    epoch: IntArray  # (requests,) the step, or -1
    time: IntArray  # (requests,) on the driving clock, or -1


def losses(rules: StreetRules) -> dict[int, Look]:
    """The ways in which a request can be lost under these rules, by the kind of their event."""
    return {events.EXPIRY: NO_VEHICLE}


def outcomes_of(day: StreetSimulator) -> Outcomes:
    """Read from the day's log."""
    log = events.events_of(day.log)
    found = Outcomes(*np.full((3, len(day.table)), OPEN))
    for outcome, kind in enumerate([events.ASSIGNMENT, *losses(day.rules)]):
        rows = log[log["kind"] == kind]
        found.outcome[rows["request"]] = outcome
        found.epoch[rows["request"]] = rows["epoch"]
        found.time[rows["request"]] = rows["time"]
    return found
