"""The parts of the observation that appear only when a rule is on. Each is a field of one of the state's tables.

One line here gives a part its space, writes it, lets `Dispatch` read it back, and lists it in the manual.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.plumbing.limits import MAX_PARTY, MAX_REQUEST_ID, MAX_SEATS
from ridehail_env.rules import StreetRules
from ridehail_env.streets.state import FARTHEST, LATEST, UNLIMITED_KM


class Part(NamedTuple):
    """A key of the observation."""

    key: str
    table: str  # "requests", "vehicles", "routes" or "chargers"
    field: str
    low: float
    high: float  # A larger value, which means "no limit", is shown as this.
    about: str

    @property
    def dtype(self) -> type:
        """Amounts have all their digits, so that a dispatcher plans with exactly the env's numbers."""
        return np.float64 if isinstance(self.high, float) else np.int32


# The rules, in words and as a test, and the parts that they bring.
GROUPS: tuple[tuple[str, Callable[[StreetRules], object], tuple[Part, ...]], ...] = (
    (
        "`parties`",
        lambda rules: rules.parties,
        (
            Part("party", "requests", "party", 0, MAX_PARTY, "How many people travel together."),
            Part("stop_load_change", "routes", "load_change", -MAX_PARTY, MAX_PARTY, "People who board, or alight."),
        ),
    ),
    (
        "`book_ahead`",
        lambda rules: rules.book_ahead,
        (Part("last_epoch", "requests", "last_epoch", 0, LATEST, "The last epoch in which it can be assigned."),),
    ),
    (
        "`book_ahead` or `reroute`",
        lambda rules: rules.book_ahead or rules.reroute,
        (
            Part("stop_earliest", "routes", "earliest", 0, LATEST, "The time until which an early vehicle waits."),
            Part("stop_arrival", "routes", "arrival", 0, LATEST, "When the vehicle gets there."),
        ),
    ),
    (
        "`reroute` or `max_detour`",
        lambda rules: rules.reroute or rules.max_detour is not None,
        (
            Part("request", "requests", "id", 0, MAX_REQUEST_ID, "An id that lasts for the day."),
            Part("stop_request", "routes", "request", -1, MAX_REQUEST_ID, "The id of the stop's request, or -1."),
        ),
    ),
    (
        "`max_detour`",
        lambda rules: rules.max_detour is not None,
        (
            Part("longest_ride", "requests", "longest_ride", 0, LATEST, "The most seconds from pickup to drop-off."),
            Part("stop_longest_ride", "routes", "longest_ride", 0, LATEST, "The same, at a drop-off."),
        ),
    ),
    (
        "`vehicles`",
        lambda rules: rules.vehicles is not None,
        (
            Part("seats", "vehicles", "seats", 1, MAX_SEATS, "How many seats it has."),
            Part("shift_start", "vehicles", "duty_from", 0, LATEST, "When its present or next shift begins."),
            Part("shift_end", "vehicles", "duty_until", 0, LATEST, "The last second for a pickup in that shift."),
        ),
    ),
    (
        "a limited range",
        lambda rules: rules.has_batteries,
        (
            Part("range_km", "vehicles", "range_km", -UNLIMITED_KM, UNLIMITED_KM, "How far it can still drive."),
            Part("full_range_km", "vehicles", "full_range_km", 0, UNLIMITED_KM, "Its range when fully charged."),
        ),
    ),
    (
        "`chargers`",
        lambda rules: rules.chargers is not None,
        (
            Part("reserve_km", "requests", "reserve_km", 0, UNLIMITED_KM, "From its drop-off to the nearest charger."),
            Part("stop_reserve_km", "routes", "reserve_km", 0, UNLIMITED_KM, "From the stop to the nearest charger."),
            Part("charger", "vehicles", "charger", -1, LATEST, "The charger that it is at or bound for, or -1."),
            Part("charger_place", "chargers", "place", -FARTHEST, FARTHEST, "Where it is."),
            Part("charger_plugs", "chargers", "plugs", 0, LATEST, "How many vehicles it charges at once."),
            Part("charger_km_per_hour", "chargers", "km_per_hour", 0, UNLIMITED_KM, "The range that an hour gives."),
            Part("charger_free_at", "chargers", "free_at", 0, LATEST, "When a plug is free for one more vehicle."),
        ),
    ),
)


@functools.lru_cache(maxsize=32)
def optional_parts(rules: StreetRules) -> tuple[Part, ...]:
    """The parts that these rules bring."""
    return tuple(part for _, is_on, parts in GROUPS if is_on(rules) for part in parts)


@kernel
def copy_planned(stops: IntArray, source: NDArray[Any], target: NDArray[Any], high: float) -> None:
    """Copy one (vehicles, stops) field of the planned stops, at most `high`. Most of each route is unused."""
    for number in range(len(stops)):
        for position in range(stops[number]):
            target[number, position] = min(source[number, position], high)
