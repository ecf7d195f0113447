"""Towns under the later rules, and policies for RideHailOffers-v0."""

from dataclasses import replace

import numpy as np

from support.street_cities import random_points, random_town

LATER_RULES = ("parties", "book_ahead", "max_detour", "vehicles", "give_up", "surge", "chargers", "reroute")


def town_options(seed, later=(), *, requests=150, days=3, **rules):
    """The options of an env in a random town, with the `later` rules switched on."""
    town = random_town(seed, requests=requests, days=days, **rules)
    rng = np.random.default_rng(seed)
    scenario = town.scenario
    each = {
        date: replace(day, party=rng.integers(1, 4, len(day)), booked=day.second - rng.integers(0, 400, len(day)))
        for date, day in scenario.days.items()
    }
    latitude, longitude = random_points(rng, town.fleet).T
    start = round(scenario.hours[0] * 60) + rng.integers(0, 6, town.fleet)
    minutes = {"shift_start": start, "shift_end": start + rng.integers(4, 12, town.fleet)}
    shifts = {name: [f"{each // 60}:{each % 60:02}" for each in column] for name, column in minutes.items()}
    fleet = {"latitude": latitude, "longitude": longitude, "seats": rng.integers(1, 5, town.fleet), **shifts}
    values = {
        "parties": {"parties": True},
        "book_ahead": {"book_ahead": 300},
        "max_detour": {"max_detour": 0.6},
        "vehicles": {"vehicles": fleet},
        "give_up": {"give_up": (30, 200)},
        "surge": {"surge": True},
        "chargers": {"range_km": 7, "chargers": 2},
        "reroute": {"reroute": True},
    }
    options = {"scenario": replace(scenario, days=each), "fleet": town.fleet, **town.rules}
    if "surge" in later:
        options["objective"] = "income"
    for name in later:
        options |= values[name]
    return options


def erratic(space):
    """A policy for this action space. Any change in what it sees changes what it does."""

    def policy(seen):
        phase = 1000 * sum(seen[name].sum(dtype=np.float64) for name in sorted(seen))
        waves = {name: np.sin(phase * np.arange(1, np.prod(part.shape) + 1)) for name, part in space.items()}
        shifts = {"weights": 0.7, "moves": -0.7, "surge": 1.0, "charge": -0.8}
        return {name: wave.reshape(space[name].shape) + shifts[name] for name, wave in waves.items()}

    return policy


def assert_same(one, other):
    """Two observations or infos are equal."""
    assert one.keys() == other.keys()
    for name in one:
        if isinstance(one[name], dict):
            assert_same(one[name], other[name])
        elif name == "final_obs":
            for first, second in zip(one[name], other[name], strict=True):
                assert_same(first or {}, second or {})
        else:
            np.testing.assert_array_equal(one[name], other[name], err_msg=name)
