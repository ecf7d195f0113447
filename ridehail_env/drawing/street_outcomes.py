"""What has become of each request of a day on streets, as pictures show it."""

from typing import NamedTuple

import numpy as np

from ridehail_env.drawing.street_looks import GAVE_UP, NO_VEHICLE, PRICED_OUT, TOO_LARGE, Look
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.streets import events
from ridehail_env.streets.state import Table

# An outcome is the kind of the event that decided it. A rider who gives up may have been assigned before.
OPEN = -1  # or still to come
SERVED = events.ASSIGNMENT
LOSSES = {
    events.EXPIRY: NO_VEHICLE,
    events.GIVING_UP: GAVE_UP,
    events.NOT_BOOKED: PRICED_OUT,
    events.TURNED_AWAY: TOO_LARGE,
}


class Outcomes(NamedTuple):
    """The outcome of each request, and when it was decided."""

    outcome: IntArray  # (requests,)
    epoch: IntArray  # (requests,) the step, or -1
    time: IntArray  # (requests,) on the driving clock, or -1


def possible_losses(*rules: StreetRules) -> dict[int, Look]:
    """Those of `LOSSES` that can happen under any of these rules. A model may make riders leave, or not book."""
    is_possible = {
        events.EXPIRY: True,
        events.GIVING_UP: any(each.give_up is not None or each.model for each in rules),
        events.NOT_BOOKED: any(each.surge or each.model for each in rules),
        events.TURNED_AWAY: any(each.parties for each in rules),
    }
    return {kind: look for kind, look in LOSSES.items() if is_possible[kind]}


def outcomes_of(log: Table, requests: int) -> Outcomes:
    """Read from the events of a day with so many requests."""
    found = Outcomes(*np.full((3, requests), OPEN))
    for kind in (SERVED, *LOSSES):
        rows = log[log["kind"] == kind]
        found.outcome[rows["request"]] = kind
        found.epoch[rows["request"]] = rows["epoch"]
        found.time[rows["request"]] = rows["time"]
    return found
