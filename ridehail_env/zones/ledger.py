"""Single vehicles: a replay of a day's dispatch log that gives each served request its driver."""

from dataclasses import dataclass

import numpy as np

from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel, rows_by_zone
from ridehail_env.plumbing.limits import check_memory
from ridehail_env.zones.quadtree import nearest_spots
from ridehail_env.zones.simulator import Simulator

BYTES_A_DRIVE = 200  # at the peak of a replay and of the figures made from it


@dataclass(frozen=True)
class Ledger:
    """Every drive of a day, in order of epoch. An empty move has the request -1."""

    vehicle: IntArray  # (drives,)
    request: IntArray  # (drives,) index into the day's requests
    epoch: IntArray  # (drives,) of dispatch
    arrival: IntArray  # (drives,) epoch in which the vehicle is idle again
    origin: IntArray  # (drives,) zone
    destination: IntArray  # (drives,) zone
    km: FloatArray  # (drives,) with the passenger
    empty_km: FloatArray  # (drives,) to the pickup, or of the move
    income: FloatArray  # (drives,) fare less all fuel


def replay(day: Simulator) -> Ledger:
    """Send to each pickup whichever of the zone's idle vehicles is closest in a straight line.

    Vehicles start the day, and end a move, at their zone's centre.
    """
    city = day.scenario.city
    requests = day.requests
    served = np.flatnonzero(day.served_at >= 0)
    _check_memory(int(day.fleet.sum()), len(served) + int(day.moves.sum()))

    # Each vehicle that moves is a drive of its own. The drives are the served requests and these, in order of epoch.
    when, zone, side = (np.repeat(part, day.moves[day.moves > 0]) for part in np.nonzero(day.moves))
    target = city.neighbours[zone, side]
    order = np.argsort(np.r_[day.served_at[served], when], kind="stable")
    source = np.r_[served, len(requests) + np.arange(len(zone))][order]

    def drives(of_requests: np.ndarray, of_moves: np.ndarray) -> np.ndarray:
        """A column of the drives, from its values for all requests and for all moves."""
        return np.asarray(np.concatenate([of_requests, of_moves.astype(of_requests.dtype)]).take(source, axis=0))

    request = drives(np.arange(len(requests)), np.full(len(zone), -1))
    epoch = drives(day.served_at, when)
    origin = drives(requests.origin, zone)
    destination = drives(requests.destination, target)
    arrival = epoch + city.travel[origin, destination]
    start = drives(requests.pickup, city.centres[zone])
    end = drives(requests.dropoff, city.centres[target])
    km = drives(requests.km, np.zeros(len(zone)))
    empty_km = drives(np.zeros(len(requests)), city.neighbour_km[zone, side])

    # A spot is where a vehicle comes to stand: first the fleet's starting places, then each drive's end.
    home = np.repeat(np.arange(city.zones, dtype=np.int32), day.fleet)
    spots = np.concatenate([city.centres[home].astype(np.float32), end])
    spot_zone = np.r_[home, destination]
    free_from = np.r_[np.zeros(len(home), np.int32), arrival]
    central = np.r_[np.ones(len(home), bool), request < 0]

    spot = np.empty(len(request), np.int32)  # where each drive's vehicle stood
    by_time = np.argsort(free_from, kind="stable")
    drives_by_zone = rows_by_zone(origin, city.zones)
    spots_by_zone = rows_by_zone(spot_zone[by_time], city.zones)
    for centre, leaving, places in zip(city.centres, drives_by_zone, spots_by_zone, strict=True):
        if len(leaving):
            here = by_time[places]
            stands = spots.take(here, axis=0)
            starts = start.take(leaving, axis=0)
            taken = nearest_spots(centre, stands, free_from[here], central[here], starts, epoch[leaving])
            spot[leaving] = here[taken]
            empty_km[leaving] += driving_km(stands.take(taken, axis=0), starts) * (request[leaving] >= 0)

    vehicle = _vehicles(spot, len(home))
    income = drives(day.income, np.zeros(len(zone))) - city.fares.fuel_per_km * empty_km
    return Ledger(vehicle, request, epoch, arrival, origin, destination, km, empty_km, income)


def _check_memory(vehicles: int, drives: int) -> None:
    check_memory(
        BYTES_A_DRIVE * (vehicles + drives),
        f"Following {vehicles:,} vehicles through their {drives:,} drives of a day",
        "Use a smaller fleet or fewer hours, or move fewer vehicles.",
    )


@kernel
def _vehicles(spot: IntArray, fleet: int) -> IntArray:
    """The vehicle of each drive, from the spot where it stood: its starting place, or the end of an earlier drive."""
    vehicle = np.empty(len(spot), np.int32)
    for drive in range(len(spot)):
        vehicle[drive] = spot[drive] if spot[drive] < fleet else vehicle[spot[drive] - fleet]
    return vehicle
