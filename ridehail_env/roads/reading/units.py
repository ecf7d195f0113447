"""The units of a road file's lengths, times and speeds."""

import math
import re

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.roads.graph import Network

METRES_IN = {"metres": 1.0, "feet": 0.3048, "kilometres": 1000.0, "miles": 1609.344, "centimetres": 0.01}
SECONDS_IN = {"minutes": 60.0, "hours": 3600.0, "tenths of a second": 0.1, "milliseconds": 0.001}
KPH_IN = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
# Speed limits that OpenStreetMap gives as a word, as in DE:urban. These are the commonest values among countries.
NAMED_KPH = {"walk": 7.0, "living_street": 10.0, "urban": 50.0, "rural": 90.0, "motorway": 120.0, "none": 130.0}

# Ranges of an edge's length over the straight line between its nodes, among a network's straighter edges.
NEARLY_STRAIGHT = (0.9, 1.35)
POSSIBLE = (0.7, 2.5)
SHORTEST_KM = 0.005  # Rounded coordinates say too little about a shorter edge.
CAR_SPEEDS = (1.0, 42.0)  # metres a second, on a network's median road
TOWN_SPEED = 9.0  # metres a second


def length_unit(stated_km: FloatArray, straight_km: FloatArray, expected: str, name: str) -> tuple[str, str | None]:
    """The unit of lengths that were read as metres, and a warning if it is not the `expected` one.

    Many roads of any network are nearly straight, so the nodes' coordinates show the unit.
    """
    telling = straight_km >= SHORTEST_KM
    if not telling.any():
        return expected, None
    ratio = float(np.quantile(stated_km[telling] / straight_km[telling], 0.25))
    as_expected = ratio * METRES_IN[expected]
    if POSSIBLE[0] <= as_expected <= POSSIBLE[1]:
        return expected, None
    fact = f"Read as {expected}, the lengths in {name} are {as_expected:.3g} times"
    fact += " the straight lines between their nodes"
    for unit, metres in METRES_IN.items():
        if NEARLY_STRAIGHT[0] <= ratio * metres <= NEARLY_STRAIGHT[1]:
            return unit, f"{fact}. They seem to be {unit}, and are read as {unit}. Save them in {expected} to be sure."
    mend = f"Check that length is in {expected}, and the coordinates' projection."
    return expected, f"{fact}. They are used as they are. {mend}"


def time_warning(network: Network, name: str) -> str | None:
    """A warning if no car drives at the speed that the network's times imply."""
    telling = network.timed & (network.km > 0)
    if not telling.any():
        return None
    seconds_a_metre = float(np.median(network.seconds[telling] / network.km[telling])) / 1000
    if not seconds_a_metre:
        return f"Most travel times in {name} are 0, so most drives take no time. Give travel_time in seconds."
    speed = 1 / seconds_a_metre
    if CAR_SPEEDS[0] <= speed <= CAR_SPEEDS[1]:
        return None
    unit = min(SECONDS_IN, key=lambda unit: abs(math.log(speed / SECONDS_IN[unit] / TOWN_SPEED)))
    return (
        f"By the times in {name}, the median road is driven at {speed * 3.6:,.4g} km/h, which no car does. They are "
        f"used as they are, but may be {unit}. Give travel_time in seconds, and speed_kph in km/h."
    )


def kph_of(limit: str) -> float:
    """The km/h of a speed like 50, 25 mph, DE:urban or DE:zone30, and the mean of a list like 30;50. Else NaN."""
    speeds = [speed for part in re.split(r"[;|]", limit.lower()) if (speed := _one_speed(part.strip())) > 0]
    return sum(speeds) / len(speeds) if speeds else math.nan


def _one_speed(text: str) -> float:
    if match := re.fullmatch(r"(?:\w\w:zone:?)?(\d+(?:[.,]\d+)?) *(\S*)", text):
        number, unit = match.groups()
        return float(number.replace(",", ".")) * KPH_IN.get(unit, math.nan)
    return NAMED_KPH.get(text.rpartition(":")[2], math.nan)
