"""Single vehicles: a replay of a day's dispatch log that gives each served request its driver."""

from dataclasses import dataclass

import numpy as np

from ridehail_env.arrays import FloatArray, IntArray, kernel
from ridehail_env.geometry import KM_PER_DEGREE, driving_km
from ridehail_env.simulator import Simulator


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
    """Give each served request the nearest idle vehicle of its zone, by the straight-line rule.

    Vehicles start the day, and end a move, at their zone's centre.
    """
    city, requests = day.scenario.city, day.requests
    served = np.flatnonzero(day.served_at >= 0)
    when, zone, side = (np.repeat(part, day.moves[day.moves > 0]) for part in np.nonzero(day.moves))
    target = city.neighbours[zone, side]
    order = np.argsort(np.r_[day.served_at[served], when], kind="stable")

    def drives(of_requests: np.ndarray, of_moves: np.ndarray) -> np.ndarray:
        return np.concatenate([of_requests[served], of_moves.astype(of_requests.dtype)])[order]

    request = drives(np.arange(len(requests)), np.full(len(zone), -1))
    epoch, origin, destination = (
        drives(day.served_at, when),
        drives(requests.origin, zone),
        drives(requests.destination, target),
    )
    arrival = epoch + city.travel[origin, destination]
    start, end = drives(requests.pickup, city.centres[zone]), drives(requests.dropoff, city.centres[target])

    # A spot is where a vehicle comes to stand: first the fleet's starting places, then each drive's end.
    home = np.repeat(np.arange(city.zones, dtype=np.int32), day.fleet)
    spots, spot_zone = np.concatenate([city.centres[home].astype(np.float32), end]), np.r_[home, destination]
    free_from = np.r_[np.zeros(len(home), np.int32), arrival]
    central = np.r_[np.ones(len(home), bool), request < 0]
    spot_xy, start_xy = _from_centre(city.centres, spots, spot_zone), _from_centre(city.centres, start, origin)
    by_time = np.argsort(free_from, kind="stable")
    strips = int(np.clip(np.sqrt(len(home)) / 3, 1, 256))
    reach = max(float(np.abs(start_xy[:, 0]).max(initial=0)), 1e-6)
    vehicle, spot = _nearest(
        by_time, free_from, spot_zone, spot_xy, central, epoch, origin, start_xy, city.zones, strips, reach
    )

    km = drives(requests.km, np.zeros(len(zone)))
    empty_km = drives(np.zeros(len(requests)), city.neighbour_km[zone, side])
    empty_km += driving_km(spots[spot], start) * (request >= 0)
    income = drives(day.income, np.zeros(len(zone))) - city.fares.fuel_per_km * empty_km
    return Ledger(vehicle, request, epoch, arrival, origin, destination, km, empty_km, income)


def _from_centre(centres: FloatArray, points: FloatArray, zone: IntArray) -> FloatArray:
    """(points, 2) km north and east of the zone's centre."""
    offset: FloatArray = (points - centres[zone]) * KM_PER_DEGREE
    offset[:, 1] *= np.cos(np.radians(centres[:, 0]))[zone]
    return offset


@kernel
def _nearest(
    by_time: IntArray,
    free_from: IntArray,
    spot_zone: IntArray,
    spot_xy: FloatArray,
    central: IntArray,
    epoch: IntArray,
    origin: IntArray,
    start_xy: FloatArray,
    zones: int,
    strips: int,
    reach: float,
) -> tuple[IntArray, IntArray]:
    """For each drive, its vehicle and the spot where that vehicle stood.

    A zone's occupied spots are linked lists, one for each strip of latitude, searched outwards until no
    strip can be nearer. The last list holds the vehicles at the centre, of which only the first matters.
    """
    drives, fleet, width = len(epoch), len(by_time) - len(epoch), 2 * reach / strips
    first, after = np.full((zones, strips + 1), -1, np.int32), np.empty(len(by_time), np.int32)
    vehicle, taken, freed = np.empty(drives, np.int32), np.empty(drives, np.int32), 0
    for drive in range(drives):
        while freed < len(by_time) and free_from[by_time[freed]] <= epoch[drive]:
            spot = by_time[freed]
            strip = strips if central[spot] else min(max(int((spot_xy[spot, 0] + reach) / width), 0), strips - 1)
            after[spot], first[spot_zone[spot], strip] = first[spot_zone[spot], strip], spot
            freed += 1
        zone, north, east = origin[drive], start_xy[drive, 0], start_xy[drive, 1]
        own = min(int((north + reach) / width), strips - 1)
        best, best_strip, best_before, nearest = first[zone, strips], strips, -1, np.inf
        if best >= 0:
            nearest = (spot_xy[best, 0] - north) ** 2 + (spot_xy[best, 1] - east) ** 2
        for turn in range(2 * strips):
            away = (turn + 1) // 2
            if (max(away - 1, 0) * width) ** 2 >= nearest:
                break
            strip = own + away if turn % 2 else own - away
            before, spot = -1, first[zone, strip] if 0 <= strip < strips else -1
            while spot >= 0:
                distance = (spot_xy[spot, 0] - north) ** 2 + (spot_xy[spot, 1] - east) ** 2
                if distance < nearest:
                    best, best_strip, best_before, nearest = spot, strip, before, distance
                before, spot = spot, after[spot]
        if best_before < 0:
            first[zone, best_strip] = after[best]
        else:
            after[best_before] = after[best]
        vehicle[drive], taken[drive] = best if best < fleet else vehicle[best - fleet], best
    return vehicle, taken
