"""What serving in order of arrival achieves. It is the measure of whether a fleet is large or small."""

import math

import numpy as np

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.requests import most_open
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Simulator


def greedy_share(scenario: Scenario, fleet: IntArray, patience: int = 0) -> float:
    """The share of all the scenario's requests that greedy dispatch serves. NaN if it has none."""
    slots = most_open((day.epoch for day in scenario.days.values()), patience)
    horizon = int(scenario.city.travel.max())
    scores = np.ones(slots, np.float32)
    served = 0
    for date in scenario.dates:
        day = Simulator(scenario, date, fleet, Rules(patience=patience), slots, horizon)
        for _ in range(scenario.epochs):
            day.observe()
            served += day.advance(scores, None)["served"]
    requests = sum(map(len, scenario.days.values()))
    return served / requests if requests else math.nan
