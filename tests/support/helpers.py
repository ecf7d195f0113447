"""Small cities, and ways to play them, for the tests."""

import datetime
import subprocess
import sys

import numpy as np

from ridehail_env import City, Requests, Scenario


def dates(count, first="2016-02-01"):
    start = datetime.date.fromisoformat(first)
    return [str(start + datetime.timedelta(days)) for days in range(count)]


def scenario_of(travel, days, epochs):
    """A scenario from a travel table and, for each day, rows of (epoch, origin, destination)."""
    city = City.from_travel(travel)
    requests = [Requests.from_rows(city, rows) for rows in days]
    return Scenario(city, dict(zip(dates(len(days)), requests, strict=True)), hours=(0, epochs / 12))


def random_scenario(seed, zones=5, epochs=12, requests=60, days=4, longest=3):
    rng = np.random.default_rng(seed)
    travel = rng.integers(1, longest + 1, (zones, zones))
    return scenario_of(travel, [rng.integers(0, [epochs, zones, zones], (requests, 3)) for _ in range(days)], epochs)


def play(env, act, day=None):
    """Play one day and return the total reward."""
    obs, _ = env.reset(seed=0, options={"day": day} if day else None)
    total, over = 0, False
    while not over:
        obs, reward, over, _, _ = env.step(act(obs))
        total += reward
    return total


def cli(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "ridehail_cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
