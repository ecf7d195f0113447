"""When decisions are made, and what each request is promised."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.state import REQUEST, Table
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


def request_table(scenario: Scenario, day: Requests, travel: Travel, rules: StreetRules) -> Table:
    """The day's requests with their deadlines, which are set by the wall clock and kept on the driving clock."""
    pace = travel.pace
    wall = released(scenario, day)
    driving = pace.driving_clock(wall)
    table = np.zeros(len(day), REQUEST)
    table["id"] = np.arange(len(day))
    table["pickup"] = travel.places(day.pickup)
    table["dropoff"] = travel.places(day.dropoff)
    table["released"] = np.ceil(driving - ROUNDING)
    table["direct"] = travel.seconds(table["pickup"], table["dropoff"])
    table["pickup_by"] = np.floor(pace.driving_clock(wall + rules.max_wait) + ROUNDING)
    latest_arrival = pace.wall_clock(driving + table["direct"]) + rules.max_delay
    table["dropoff_by"] = np.floor(pace.driving_clock(latest_arrival) + ROUNDING)
    table["party"] = 1
    table["boarding"] = rules.boarding
    table["origin"] = day.origin
    table["destination"] = day.destination
    table["km"] = day.km
    table["income"] = scenario.city.fares.income(day.km)
    table["offered_at"] = offered_at(scenario, day)
    table["vehicle"] = -1
    return table
