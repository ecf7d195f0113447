"""A small town on a grid of roads, with an hour of requests a day."""

from functools import cache

import numpy as np

from ridehail_env import City, Requests, Scenario
from ridehail_env.geometry import driving_km
from ridehail_env.pace import Pace
from ridehail_env.roads.graph import StreetMap
from support.helpers import dates

SIDE = 6
POINTS = np.indices((SIDE, SIDE)).reshape(2, -1).T * 0.004 + (40.74, -73.99)
CORNERS = POINTS[[0, SIDE - 1, -SIDE, -1]]


@cache
def road_town(days=3, requests=150):
    number = np.arange(SIDE**2).reshape(SIDE, SIDE)
    one, other = np.r_[number[1:].ravel(), number[:, 1:].ravel()], np.r_[number[:-1].ravel(), number[:, :-1].ravel()]
    tail, head = np.r_[one, other], np.r_[other, one]
    km = driving_km(POINTS[tail], POINTS[head])
    roads = StreetMap(POINTS, number.ravel().astype(str), tail, head, km, np.full(len(km), np.nan))
    city, rng, played = City.grid((-74.0, 40.73, -73.96, 40.77), 8, epoch_minutes=1), np.random.default_rng(0), {}
    zone = driving_km(POINTS[:, None], city.centres).argmin(axis=1)
    for date in dates(days):
        second, start = np.sort(rng.integers(8 * 3600, 9 * 3600, requests)), rng.integers(SIDE**2, size=requests)
        end = (start + rng.integers(1, SIDE**2, requests)) % SIDE**2
        ends = POINTS[start], POINTS[end]
        played[date] = Requests(second // 60 - 480, zone[start], zone[end], driving_km(*ends), *ends, second)
    return Scenario(city, played, (8, 9), "town", True, roads, Pace.steady())
