"""When decisions are made, and what each request is promised."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.plans import REQUEST_COLUMNS, request_columns
from ridehail_env.streets.travel import Travel

ROUNDING = 1e-6  # seconds


def decisions(scenario: Scenario) -> int:
    """The steps of a day: one as each epoch begins, and where requests have their second, one as the last ends."""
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


def request_table(scenario: Scenario, day: Requests, travel: Travel, rules: StreetRules) -> IntArray:
    """The day's requests with their deadlines, which are set by the wall clock and kept on the driving clock."""
    table, pace, wall = np.zeros((len(day), REQUEST_COLUMNS), np.int32), travel.pace, released(scenario, day)
    columns, clock = request_columns(table), pace.driving_clock(wall)
    columns["pickup"][:], columns["dropoff"][:] = travel.places(day.pickup), travel.places(day.dropoff)
    columns["origin"][:], columns["destination"][:] = day.origin, day.destination
    columns["direct"][:] = travel.seconds(columns["pickup"], columns["dropoff"])
    columns["released"][:] = np.ceil(clock - ROUNDING)
    columns["pickup_by"][:] = np.floor(pace.driving_clock(wall + rules.max_wait) + ROUNDING)
    latest = pace.wall_clock(clock + columns["direct"]) + rules.max_delay
    columns["dropoff_by"][:] = np.floor(pace.driving_clock(latest) + ROUNDING)
    return table
