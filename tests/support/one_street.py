"""A city of one straight street, in which a day can be worked out by hand."""

from dataclasses import replace

import numpy as np

from ridehail_env import City, Requests, RideHailStreetsEnv, Scenario
from ridehail_env.geometry import DETOUR, KM_PER_DEGREE, driving_km
from ridehail_env.pace import Pace
from support.street_cities import BOX

EIGHT = 8 * 3600
CITY = City.grid(BOX, 8, epoch_minutes=1)


def at(*kms):
    """Points so many driven km along one street. A km takes 100 seconds."""
    return np.array([(50.0 + km / DETOUR / KM_PER_DEGREE, 10.01) for km in kms])


def street(rides, starts=(0,), *, party=None, booked=None, **rules):
    """An hour with rides of (seconds after eight, from km, to km)."""
    second, pickup, dropoff = np.array(rides).T
    second, pickup, dropoff = EIGHT + second.astype(int), at(*pickup), at(*dropoff)
    zones = (driving_km(ends[:, None], CITY.centres).argmin(axis=1) for ends in (pickup, dropoff))
    day = Requests((second - EIGHT) // 60, *zones, driving_km(pickup, dropoff), pickup, dropoff, second)
    day = replace(day, party=party, booked=None if booked is None else EIGHT + np.array(booked))
    scenario = Scenario(CITY, {"2016-02-01": day}, (8, 9), "street", True, pace=Pace.steady(10))
    start = {} if "vehicles" in rules else {"start": at(*starts)}
    return RideHailStreetsEnv(scenario, split="test", **start, **rules)
