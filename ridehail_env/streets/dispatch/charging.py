"""Choosing a charger."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.streets.legs import Ways, as_place, drive, km_between
from ridehail_env.streets.state import NEVER, Table


@kernel
def soonest_chargers(
    numbers: IntArray, vehicles: Table, chargers: Table, ways: Ways, now: int
) -> tuple[IntArray, IntArray]:
    """For each vehicle in turn, the charger in range at which it is plugged in soonest, and the seconds until then.

    Each is expected to go there, which makes the queue longer for the next. With no charger in range it is -1.
    """
    chosen = np.full(len(numbers), -1)
    seconds = np.full(len(numbers), NEVER)
    free_at = np.empty(len(chargers))
    for charger in range(len(chargers)):
        free_at[charger] = chargers[charger].free_at
    for turn in range(len(numbers)):
        vehicle = vehicles[numbers[turn]]
        here = as_place(vehicle.place)
        for charger in range(len(chargers)):
            there = as_place(chargers[charger].place)
            until_plugged = int(max(vehicle.ready + drive(ways.seconds, here, there), free_at[charger])) - now
            if until_plugged < seconds[turn] and km_between(ways.length, ways.unit_km, here, there) <= vehicle.range_km:
                chosen[turn] = charger
                seconds[turn] = until_plugged
        if chosen[turn] >= 0:
            station = chargers[chosen[turn]]
            hours = (vehicle.full_range_km - vehicle.range_km) / max(station.km_per_hour, 1e-3)
            free_at[chosen[turn]] = now + seconds[turn] + min(3600 * hours / max(station.plugs, 1), 1e6)
    return chosen, seconds
