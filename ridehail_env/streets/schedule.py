"""When decisions are made, and in which of them each request is open."""

from collections.abc import Iterable

import numpy as np

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.requests import Requests, most_open
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.travel import Travel

ROUNDING = 1e-6  # seconds


def decisions(scenario: Scenario) -> int:
    """The steps of a day. There is one as each epoch begins.

    Where requests have their own second, those of the last epoch are offered as it ends, which is one step more.
    """
    return scenario.epochs + scenario.has_seconds


def decision_times(scenario: Scenario, travel: Travel) -> IntArray:
    """(decisions + 1,) the driving clock at each decision, and an epoch after the last."""
    wall = (scenario.first_epoch + np.arange(decisions(scenario) + 1)) * scenario.city.epoch_seconds
    return np.asarray(np.ceil(travel.pace.driving_clock(wall) - ROUNDING), np.int64)


def released(scenario: Scenario, day: Requests) -> IntArray:
    """(requests,) seconds since midnight."""
    return (scenario.first_epoch + day.epoch) * scenario.city.epoch_seconds if day.second is None else day.second


def offered_at(scenario: Scenario, day: Requests) -> IntArray:
    """(requests,) the first decision at or after each request's time."""
    return -(-released(scenario, day) // scenario.city.epoch_seconds) - scenario.first_epoch


def open_epochs(scenario: Scenario, day: Requests, rules: StreetRules) -> tuple[IntArray, IntArray]:
    """(requests,) the first and the last epoch in which each can be assigned. A booking is open for longer."""
    first = offered_at(scenario, day)
    last = np.minimum(first + rules.patience, decisions(scenario) - 1)
    if rules.book_ahead and day.booked is not None:
        known = np.maximum(day.booked, released(scenario, day) - rules.book_ahead)
        first = np.maximum(-(-known // scenario.city.epoch_seconds) - scenario.first_epoch, 0)
    return first, last


def most_open_requests(scenario: Scenario, days: Iterable[Requests], rules: StreetRules) -> int:
    """The most requests that can be open at once on any of these days, and at least 1."""
    if not rules.book_ahead:
        return most_open((offered_at(scenario, day) for day in days), rules.patience)
    most = 1
    epochs = decisions(scenario) + 1
    for day in days:
        first, last = open_epochs(scenario, day, rules)
        change = np.bincount(first, minlength=epochs) - np.bincount(last + 1, minlength=epochs)
        most = max(most, int(change.cumsum().max()))
    return most
