"""How many vehicles there are, and where they stand when a day begins."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.limits import MAX_FLEET
from ridehail_env.scenario import Scenario, is_weekend, weekday
from ridehail_env.zones.greedy import greedy_share


class DefaultFleet(int):
    """The size of a fleet that nobody chose. On streets, a table of starting places overrides it."""


Fleet = int | Literal["auto"] | Sequence[int] | IntArray  # a size, or the vehicles in each zone
DEFAULT_FLEET: int = DefaultFleet(10_000)
AUTO_SHARE = 0.6  # The share that greedy dispatch serves with an "auto" fleet. The optimum then serves about 80%.
AUTO_DAYS = 7  # That share is measured on at most this many days.
ROUND_SIZES = sorted({min(digits * 10**power, MAX_FLEET) for digits in range(1, 100) for power in range(6)})


def starting_fleet(
    history: Scenario, fleet: Fleet, placement: str = "demand", test: Scenario | None = None
) -> IntArray:
    """(zones,) vehicles. A size is spread in proportion to the history's pickups, or evenly over the map.

    By demand, the odd vehicles go to the largest remainders, lower zones first. Without history they are spread evenly
    over the zones where the `test` days' trips start, which tells an agent nothing of how many do.
    """
    one_of("placement", placement, ["demand", "even"])
    zones = history.city.zones
    if np.ndim(fleet) > 0:
        given = np.asarray(fleet)
        if given.shape != (zones,) or given.dtype.kind not in "iu" or given.min() < 0:
            raise RideHailError(
                f"fleet must be a number of vehicles, or {zones} whole numbers of at least 0, one for each zone; "
                f"got {given.dtype} of shape {given.shape}."
            )
        whole_number("fleet", given.sum(), 0, MAX_FLEET)
        return frozen(given, np.int32)
    if isinstance(fleet, str) and fleet != "auto":
        raise RideHailError(f'fleet must be a whole number of vehicles or "auto", not {fleet!r:.60}.')
    size = auto_fleet(history, test, placement) if fleet == "auto" else whole_number("fleet", fleet, 0, MAX_FLEET)
    if placement == "demand" and history.pickups.any():
        vehicles, remainder = np.divmod(history.pickups * size, history.pickups.sum())
        vehicles[np.argsort(-remainder, kind="stable")[: size - vehicles.sum()]] += 1
        return frozen(vehicles, np.int32)
    used = np.flatnonzero(test.pickups) if placement == "demand" and test and test.pickups.any() else np.arange(zones)
    vehicles = np.zeros(zones, np.int64)
    vehicles[used] = spread_evenly(_flat_map(history.city.centres)[used], size)
    return frozen(vehicles, np.int32)


def spread_evenly(places: IntArray, size: int) -> IntArray:
    """The vehicles at each of (places, 2) points of a flat map: equally many, with the rest scattered over the map."""
    each, rest = divmod(size, len(places))
    vehicles = np.full(len(places), each, np.int64)
    vehicles[_scattered(places, np.arange(len(places)), rest)] += 1
    return vehicles


def auto_fleet(history: Scenario, test: Scenario | None = None, placement: str = "demand") -> int:
    """A size at which dispatch matters: that with which greedy dispatch serves 60% of the requests, to two digits.

    It is measured on the last history days, of the `test` days' kind (weekday or weekend) if there are such.
    Only without history is it measured on the test days. The rules play no part, so that they can be compared.
    """
    sample = sizing_days(history, test)

    def share(size: int) -> float:
        return greedy_share(sample, starting_fleet(history, size, placement, test))

    return ROUND_SIZES[bisect_left(ROUND_SIZES, AUTO_SHARE, hi=len(ROUND_SIZES) - 1, key=share)]


def sizing_days(history: Scenario, test: Scenario | None) -> Scenario:
    """The days by which an "auto" fleet is sized."""
    guide = history if history.pickups.any() or test is None else test
    dates = [date for date, day in guide.days.items() if len(day)]
    if not dates:
        raise RideHailError(f"{guide.label} has no requests to size a fleet by. Give a number of vehicles.")
    kinds = {is_weekend(weekday(date)) for date in (test or guide).dates}
    alike = [date for date in dates if is_weekend(weekday(date)) in kinds]
    return guide.select((alike or dates)[-AUTO_DAYS:])


def _flat_map(centres: FloatArray) -> IntArray:
    """(zones, 2) about the metres north and east.

    They are rounded, because the last digits of a centre differ between versions of H3, and must not decide a tie.
    """
    scale = 1e5 * np.array([1, np.cos(np.radians(centres[:, 0].mean()))])
    return np.asarray(np.rint(centres * scale), np.int64)


def _scattered(places: IntArray, among: IntArray, count: int) -> list[int]:
    """`count` of the places numbered in `among`, far apart.

    The places are cut in two across their longer side, again and again, and the middle one of each part is taken.
    """
    if count == 0:
        return []
    own = places[among]
    if count == 1:
        from_middle = np.square(own - own.mean(axis=0)).sum(axis=1)
        return [int(among[from_middle.argmin()])]
    longer_side = np.ptp(own, axis=0).argmax()
    ordered = among[np.argsort(own[:, longer_side], kind="stable")]
    half = count // 2
    cut = len(among) * half // count
    return _scattered(places, ordered[:cut], half) + _scattered(places, ordered[cut:], count - half)
