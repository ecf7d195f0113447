"""A town, rules and an agent with which everything happens that a picture of streets can show."""

from dataclasses import replace

import numpy as np

from ridehail_agents.streets.nearest import NearestAgent
from ridehail_env import RideHailStreetsEnv, StreetRules
from ridehail_env.play import play_day
from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable
from ridehail_env.streets.ledger import StreetLedger
from support.road_town import POINTS, road_town

DAY_BEGINS = 8 * 3600
SHIFT_CHANGE = DAY_BEGINS + 1820  # within an epoch
EARLY = 0  # the vehicle whose shift ends then
LATE = 1  # and the one whose shift begins


def busy_town():
    """The road town, with parties of up to five, and with every third trip booked ten minutes ahead."""
    days = {}
    for date, day in road_town().days.items():
        number = np.arange(len(day))
        party = np.where(number % 4 == 0, 1 + number % 5, 1)
        days[date] = replace(day, party=party, booked=day.second - 600 * (number % 3 == 0))
    return replace(road_town(), days=days)


def every_rule():
    """Eight vehicles, of which three begin nearly empty and share one plug."""
    vehicles = {
        "latitude": POINTS[::5, 0],
        "longitude": POINTS[::5, 1],
        "shift_start": ["06:00", "08:30:20", *["00:00"] * 6],
        "shift_end": ["08:30:20", "12:00", *["23:00"] * 6],
        "charge": [1, 1, 0.15, 0.15, 0.15, 1, 1, 1],
    }
    charger = {"latitude": POINTS[[14], 0], "longitude": POINTS[[14], 1], "plugs": [1], "km_per_hour": [300]}
    return StreetRules(
        objective="income",
        seats=4,
        boarding=10,
        reposition=True,
        parties=True,
        book_ahead=300,
        max_detour=1.0,
        vehicles=VehicleTable.of(vehicles),
        give_up=(100, 400),
        surge=True,
        range_km=40,
        chargers=ChargerTable.of(charger),
        reroute=True,
    )


class Pricing(NearestAgent):
    """First come, first served, at fares that some riders refuse."""

    def assign(self, dispatch):
        dispatch.surge[:] = 1.5
        super().assign(dispatch)


def ledger_of(scenario):
    """The ledger of the scenario's last day, played by `Pricing` under `every_rule`."""
    env = RideHailStreetsEnv(scenario, rules=every_rule())
    agent = Pricing(env.city, scenario, env.fleet, rules=env.rules)
    agent.reset(0)
    play_day(env, agent.act, scenario.dates[-1], seed=0)
    return StreetLedger(env.simulator)
