"""How many single vehicles there are, and where each begins the day."""

import warnings

import numpy as np

from ridehail_env.fleet import DEFAULT_FLEET, DefaultFleet, Fleet, sizing_days, spread_evenly, starting_fleet
from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.fleet_size import auto_size
from ridehail_env.streets.start_table import Start, count_rows, read_points, start_name
from ridehail_env.streets.travel import Travel

__all__ = ["Start", "chosen_fleet", "read_points", "starting_points"]

RECENT_DAYS = 3  # Vehicles start at the pickups of this many of history's last days.
OFF_ROAD_KM = 1  # A start that is farther from every node is refused.
OUTSIDE_KM = 25  # In a city without roads, a start that is farther from every zone's centre is refused.
STACKED = 4  # A fleet is stacked if both its vehicles and the places in use are this many times its starting points.


def chosen_fleet(fleet: Fleet | None, start: Start | None) -> Fleet:
    """The fleet that is asked for. If none is, it has a vehicle for each row of `start`, or else the default size."""
    if fleet is not None and not isinstance(fleet, DefaultFleet):
        return fleet
    return int(DEFAULT_FLEET) if start is None else count_rows(start)


def starting_points(
    history: Scenario, test: Scenario, fleet: Fleet | None, placement: str, start: Start | None, rules: StreetRules
) -> FloatArray:
    """(vehicles, 2) latitudes and longitudes.

    They are the first rows of `start`, if that is given. Otherwise they are a sample of history's pickups, or without
    history an even spread over the places in use. A fleet that is placed evenly, or zone by zone, starts at the zones'
    centres.
    """
    if rules.vehicles is not None:
        return _points_of_vehicles(history, fleet, start, rules)
    fleet = chosen_fleet(fleet, start)
    if isinstance(fleet, str) and fleet == "auto":
        fleet = auto_size(sizing_days(history, test), rules, lambda size: _placed(history, test, size, placement))
    if start is None:
        points = _placed(history, test, fleet, placement)
        _warn_if_stacked(points, test)
        return frozen(points, np.float64)
    size = int(starting_fleet(history, fleet, placement, test).sum())
    if np.ndim(fleet):
        raise RideHailError("Starting places and a fleet for each zone exclude each other. Give a size as fleet.")
    return frozen(_first_rows(history, start, size), np.float64)


def _points_of_vehicles(history: Scenario, fleet: Fleet | None, start: Start | None, rules: StreetRules) -> FloatArray:
    """The places of the first rows of the table of vehicles, or of all its rows."""
    table = rules.vehicles
    assert table is not None
    if start is not None:
        raise RideHailError("The table of vehicles says where they start. Leave out start, or --start.")
    if fleet is None or isinstance(fleet, DefaultFleet):
        fleet = len(table)
    if isinstance(fleet, str) or np.ndim(fleet):
        raise RideHailError("The table of vehicles is the fleet. Leave out fleet, or give how many of its rows to use.")
    size = whole_number("fleet", fleet)
    if size > len(table):
        raise RideHailError(
            f"{table} has too few rows for a fleet of {size:,}. Add rows, or leave out fleet: each row is a vehicle."
        )
    check_in_city(history, table.points[:size], str(table))
    return frozen(table.points[:size], np.float64)


def _placed(history: Scenario, test: Scenario, fleet: Fleet, placement: str) -> FloatArray:
    """Where a fleet starts that has no table of starting places."""
    by_zone = starting_fleet(history, fleet, placement, test)
    size = int(by_zone.sum())
    by_demand = placement == "demand" and not np.ndim(fleet)
    if by_demand and history.pickups.any():
        return _recent_pickups(history, size)
    if by_demand and test.pickups.any():
        travel = Travel.of(test)
        places = _places_in_use(test, list(test.dates))
        return np.repeat(travel.points(places), spread_evenly(places[:, :2].astype(np.int64), size), axis=0)
    return np.repeat(history.city.centres, by_zone, axis=0)


def _recent_pickups(history: Scenario, size: int) -> FloatArray:
    """`size` pickups, at equal steps through history's last days."""
    latest_first = history.dates[::-1][: RECENT_DAYS * 7]
    recent = [date for date in latest_first if len(history.days[date])][:RECENT_DAYS]
    pickups = np.concatenate([history.days[date].pickup for date in recent or history.dates])
    middles = (2 * np.arange(size) + 1) * len(pickups) // max(2 * size, 1)
    return np.asarray(pickups[middles])


def _places_in_use(scenario: Scenario, dates: list[str]) -> IntArray:
    """(places, 3) the targets at which trips start: stopping places on roads, or else points of a lattice.

    Each is there once, in the order of the map, so they tell nothing of how many trips start there, or when.
    """
    travel = Travel.of(scenario)
    used = np.zeros(len(travel.targets), bool)
    for date in dates:
        if len(day := scenario.days[date]):
            used[travel.target_of(travel.places(day.pickup))] = True
    return np.asarray(travel.targets[used])


def _warn_if_stacked(points: FloatArray, test: Scenario) -> None:
    """Vehicles on a few points cannot reach most riders in time, so a result would be too low."""
    distinct = len(np.unique(points, axis=0))
    if not 0 < distinct * STACKED <= len(points):
        return
    in_use = len(_places_in_use(test, list(test.dates[:1])))
    if distinct * STACKED <= in_use:
        where = "one point" if distinct == 1 else f"{distinct:,} points"
        warnings.warn(
            f"The {len(points):,} vehicles start stacked on {where}, while trips start at {in_use:,} places, so they "
            "may serve too few. Give their places with --start, or use --placement demand with more history.",
            stacklevel=1,
        )


def _first_rows(scenario: Scenario, start: Start, size: int) -> FloatArray:
    """The first `size` places of the table, if there are that many and they lie in the city."""
    points = read_points(start)
    name = start_name(start)
    if len(points) < size:
        raise RideHailError(
            f"{name} has {len(points):,} starting places, too few for {size:,} vehicles. "
            "Add rows, or choose a smaller fleet. Without a size, each row is a vehicle."
        )
    check_in_city(scenario, points[:size], name)
    return points[:size]


def check_in_city(scenario: Scenario, points: FloatArray, name: str) -> None:
    """Refuse a row of the table `name` that lies far from the roads, or without roads from the zones."""
    if scenario.roads:
        km = scenario.roads.nearest(points)[1]
        too_far = km > OFF_ROAD_KM
    else:
        km = np.array([driving_km(point, scenario.city.centres).min() / DETOUR for point in points])
        too_far = km > OUTSIDE_KM
    if too_far.any():
        row = int(too_far.argmax())
        what = "road" if scenario.roads else "zone"
        raise RideHailError(
            f"Row {row + 1} of {name} ({points[row, 0]:g}, {points[row, 1]:g}) is {km[row]:,.1f} km from any {what} "
            f"of {scenario.label}. Mend or remove the row, and check that latitude and longitude are not swapped."
        )
