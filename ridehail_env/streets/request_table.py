"""A day's requests as a table, with what each is promised."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.limits import MAX_PARTY
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import schedule
from ridehail_env.streets.models import day_draws
from ridehail_env.streets.schedule import ROUNDING
from ridehail_env.streets.state import NEVER, REQUEST, Table
from ridehail_env.streets.travel import Travel

# About the shares of parties of 1 to 6 people in New York's yellow cabs. They are assumed where trips have no party.
PARTY_SHARES = (0.71, 0.14, 0.04, 0.02, 0.055, 0.035)


def request_table(scenario: Scenario, date: str, travel: Travel, rules: StreetRules) -> Table:
    """The day's requests with their deadlines, which are set by the wall clock and kept on the driving clock."""
    day = scenario.day(date)
    pace = travel.pace
    wall = schedule.released(scenario, day)
    driving = pace.driving_clock(wall)
    table = np.zeros(len(day), REQUEST)
    table["pickup"] = travel.places(day.pickup)
    table["dropoff"] = travel.places(day.dropoff)
    table["released"] = np.ceil(driving - ROUNDING)
    table["direct"] = travel.seconds(table["pickup"], table["dropoff"])
    table["pickup_by"] = np.floor(pace.driving_clock(wall + rules.max_wait) + ROUNDING)
    latest_arrival = pace.wall_clock(driving + table["direct"]) + rules.max_delay
    table["dropoff_by"] = np.floor(pace.driving_clock(latest_arrival) + ROUNDING)
    table["longest_ride"] = NEVER
    if rules.max_detour is not None:
        table["longest_ride"] = np.floor((1 + rules.max_detour) * (table["direct"] + rules.boarding) + ROUNDING)
    table["boarding"] = rules.boarding
    table["origin"] = day.origin
    table["destination"] = day.destination
    table["km"] = day.km
    table["income"] = scenario.city.fares.income(day.km)
    table["multiplier"] = 1
    table["offered_at"], table["last_epoch"] = schedule.open_epochs(scenario, day, rules)
    # An id counts only the requests that were offered before it, so it tells nothing of the day ahead.
    table["id"][np.argsort(table["offered_at"], kind="stable")] = np.arange(len(day))
    table["party"] = _parties(day, date, rules, table["id"]) if rules.parties else 1
    table["vehicle"] = -1
    return table


def _parties(day: Requests, date: str, rules: StreetRules, ids: IntArray) -> IntArray:
    if day.party is not None:
        return np.minimum(day.party, MAX_PARTY)
    return 1 + np.searchsorted(np.cumsum(PARTY_SHARES[:-1]), day_draws(rules, date, "party", len(day))[ids])
