"""Which part of a day a replay shows. It is chosen before anything is played."""

import math
from typing import NamedTuple

import numpy as np

from ridehail_env import RideHailError, Scenario

MOST_BYTES = 30e6  # A larger file is slow to open, and too large for a phone.
ROUND_MINUTES = (60, 10)  # A shortened span is a multiple of the first of these that fits.

# What the parts of a replay take in the file. These are on the high side of what was measured.
BYTES_OF_POINT = 5  # of a vehicle's track
BYTES_OF_REQUEST = 40  # with the points of its two stops
BYTES_OF_ARC = 5
KM_PER_HOUR = 20  # that a vehicle drives


class Span(NamedTuple):
    """The epochs from `first` up to `end`."""

    first: int
    end: int


def span_that_fits(scenario: Scenario, date: str, warm_up: int, fleets: list[int]) -> Span:
    """All of the day after the warm-up, or else its busiest stretch that fits in a file with a run for each fleet."""
    requests = np.bincount(scenario.day(date).epoch, minlength=scenario.epochs)
    requests_before = np.r_[0, np.cumsum(requests)]
    epoch_seconds = scenario.city.epoch_seconds
    points_in_epoch = 1.0
    road_bytes = 0
    if roads := scenario.roads:
        points_in_epoch += KM_PER_HOUR * epoch_seconds / 3600 / max(roads.km.mean(), 0.001)
        road_bytes = BYTES_OF_ARC * len(roads.km)

    def size(span: Span) -> float:
        points = points_in_epoch * (span.end - span.first) * sum(fleets)
        shown = requests_before[span.end] - requests_before[span.first]
        return float(road_bytes + BYTES_OF_POINT * points + BYTES_OF_REQUEST * shown * len(fleets))

    span = Span(warm_up, scenario.epochs)
    if size(span) <= MOST_BYTES:
        return span
    for minutes in ROUND_MINUTES:
        step = math.ceil(60 * minutes / epoch_seconds)
        for length in reversed(range(step, scenario.epochs - warm_up, step)):
            firsts = np.arange(warm_up, scenario.epochs - length + 1, step)
            first = int(firsts[np.argmax(requests_before[firsts + length] - requests_before[firsts])])
            span = Span(first, first + length)
            if size(span) <= MOST_BYTES:
                return span
    raise RideHailError(
        f"A replay of {sum(fleets):,} vehicles in all could take {size(span) / 1e6:,.0f} MB even for "
        f"{clock_text(scenario, span)}, and the limit is {MOST_BYTES / 1e6:.0f} MB. "
        "Choose a smaller --fleet or fewer --agents, or write a GIF."
    )


def clock_text(scenario: Scenario, span: Span) -> str:
    """Like 08:00-09:00."""
    return f"{scenario.clock(span.first)}-{scenario.clock(span.end)}"
