"""The tables that hold a day on streets: vehicles, their routes, and requests.

Each table is a NumPy array with named fields. Kernels write `vehicle.load`, and other code `vehicles["load"]`.
Times are whole seconds of the driving clock. A place is three numbers, which `Travel` explains.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.plumbing.limits import check_memory
from ridehail_env.rules import StreetRules

Table = NDArray[Any]  # an array of one of the types below
Row = Any  # one element of a table, through which a kernel can also write

NEVER = 1 << 30  # later than any time
LATEST = 1 << 23  # the latest time that an observation shows: after any promise, on any clock
FAR_AHEAD = LATEST // 2  # when a vehicle is ready whose shifts are over
FARTHEST = 6_400_000  # metres east or north
UNLIMITED_KM = 1e6  # the range of a vehicle without a battery
PLACE = np.dtype((np.int32, 3))

# The memory that a day takes, with a dispatcher's copy, two observations and the bounds of their space.
BYTES_OF_VEHICLE = 1_000
BYTES_OF_STOP = 360

VEHICLE = np.dtype(
    [
        ("place", PLACE),  # where it can next turn
        ("ready", np.int32),  # when it can leave that place
        ("load", np.int32),  # the seats that are taken
        ("seats", np.int32),
        ("stops", np.int32),  # how many stops its route has
        ("target", np.int32),  # where it is moving while idle, or -1
        ("leg_start", PLACE),  # where the leg that it is driving began
        ("leg_began", np.int32),  # and when
        ("duty_from", np.int32),  # when its present shift began, or its next begins
        ("duty_until", np.int32),  # the last second for a pickup in that shift
        ("charger", np.int32),  # the charger that it is bound for, queuing at or plugged into, or -1
        ("range_km", np.float64),  # how far it can still drive
        ("full_range_km", np.float64),
        ("loaded_km", np.float64),  # driven with a rider aboard
        ("fetching_km", np.float64),  # driven empty to a stop
        ("moving_km", np.float64),  # driven empty to a target
        ("last_moving_km", np.float64),  # the part of those in the last step
    ],
    align=True,
)

# The kinds of stop.
PICKUP = 1
DROPOFF = -1
WAYPOINT = 2  # a place to drive to and wait at
CHARGE = 3

# `routes[vehicle]` has a vehicle's stops in order. The rows after its last stop mean nothing.
STOP = np.dtype(
    [
        ("place", PLACE),
        ("kind", np.int32),
        ("request", np.int32),  # the id of the rider's request, or -1 where that is not known
        ("load_change", np.int32),
        ("earliest", np.int32),  # A vehicle that comes sooner waits until then.
        ("latest", np.int32),
        ("duration", np.int32),  # how long the vehicle stands once the stop is made
        ("longest_ride", np.int32),  # at a drop-off, the most seconds since its pickup
        ("reserve_km", np.float64),  # from here to the nearest charger
        # `retime` works out the rest.
        ("arrival", np.int32),
        ("time", np.int32),  # when the stop is made: the later of `arrival` and `earliest`
        ("load", np.int32),  # on leaving
        ("slack", np.int32),  # by how much the arrival can be delayed before this or a later stop is late
        ("waiting", np.int32),  # how long the vehicle waits here and at all later stops
    ],
    align=True,
)

# The statuses of a request.
TO_COME = 0
OPEN = 1
ASSIGNED = 2
ABOARD = 3
SERVED = 4
LOST = 5  # It was never assigned.
TOO_LARGE = 6  # No vehicle has the seats for its party.
PRICED_OUT = 7
GAVE_UP = 8
STATUS_NAMES = ("to_come", "open", "assigned", "aboard", "served", "lost", "too_large", "priced_out", "gave_up")

REQUEST = np.dtype(
    [
        ("id", np.int32),  # It lasts for the day, unlike the request's slot in an observation.
        ("pickup", PLACE),
        ("dropoff", PLACE),
        ("released", np.int32),  # when the rider wants to leave: the earliest pickup, from which promises run
        ("direct", np.int32),  # the seconds of the direct ride
        ("pickup_by", np.int32),
        ("dropoff_by", np.int32),
        ("longest_ride", np.int32),  # the most seconds from the pickup to the drop-off
        ("party", np.int32),  # the seats that it takes
        ("boarding", np.int32),  # the duration of each of its two stops
        ("origin", np.int32),  # zone
        ("destination", np.int32),  # zone
        ("km", np.float32),  # of the direct ride
        ("income", np.float32),
        ("multiplier", np.float32),  # of its fare
        ("reserve_km", np.float64),  # from its drop-off to the nearest charger
        ("offered_at", np.int32),  # the epoch in which it is first open
        ("last_epoch", np.int32),  # and the last
        ("status", np.int32),
        ("vehicle", np.int32),  # or -1
    ],
    align=True,
)

CHARGER = np.dtype(
    [
        ("place", PLACE),
        ("plugs", np.int32),
        ("free_at", np.int32),  # when a plug is free for one more vehicle, after all that are there or on their way
        ("km_per_hour", np.float64),
    ],
    align=True,
)


@inner
def is_idle(vehicle: Row, now: int) -> bool:
    """Whether a vehicle is on duty, has no stop, and is not at a charger."""
    is_on_duty = vehicle.duty_from <= now <= vehicle.duty_until
    return is_on_duty and vehicle.stops == 0 and vehicle.charger < 0  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=32)
def most_stops(rules: StreetRules) -> int:
    """The length of a route: room for those aboard, and for more waiting riders than a vehicle can usually fetch."""
    minutes_of_wait = min(math.ceil((rules.max_wait + rules.book_ahead) / 60), 30)
    seats = rules.most_seats
    waiting_riders = max(4, 2 * seats, minutes_of_wait)
    return seats + 2 * waiting_riders


def idle_vehicles(starts: IntArray, time: int, rules: StreetRules) -> Table:
    """A fleet that stands at these (vehicles, 3) places."""
    vehicles = np.zeros(len(starts), VEHICLE)
    vehicles["place"] = starts
    vehicles["ready"] = time
    vehicles["seats"] = rules.seats
    vehicles["target"] = -1
    vehicles["duty_until"] = NEVER
    vehicles["charger"] = -1
    vehicles["full_range_km"] = UNLIMITED_KM if rules.range_km is None else rules.range_km
    charge: Any = 1.0
    if rules.vehicles is not None:
        seats = rules.vehicles.seats[: len(starts)]
        range_km = rules.vehicles.range_km[: len(starts)]
        charge = rules.vehicles.charge[: len(starts)]
        vehicles["seats"] = np.where(seats > 0, seats, rules.seats)
        vehicles["full_range_km"] = np.where(np.isnan(range_km), vehicles["full_range_km"], range_km)
    has_battery = vehicles["full_range_km"] < UNLIMITED_KM
    vehicles["range_km"] = np.where(has_battery, charge * vehicles["full_range_km"], UNLIMITED_KM)
    return vehicles


def empty_routes(vehicles: int, rules: StreetRules) -> Table:
    """Room for the stops of a fleet."""
    return np.empty((vehicles, most_stops(rules)), STOP)


def check_fleet_fits(vehicles: int, rules: StreetRules) -> None:
    """Refuse a fleet whose routes would not fit in memory."""
    stops = most_stops(rules)
    check_memory(
        vehicles * (BYTES_OF_VEHICLE + BYTES_OF_STOP * stops),
        f"A fleet of {vehicles:,} vehicles, each with room for {stops} stops,",
        "Choose a smaller fleet or fewer seats, or play in zones.",
    )
