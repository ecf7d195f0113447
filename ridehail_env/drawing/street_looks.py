"""How vehicles and requests look in every picture of streets: a rendered frame, a GIF or a replay."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from ridehail_env.drawing.canvas import Colour
from ridehail_env.drawing.panels import LOST
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import WAYPOINT


class Look(NamedTuple):
    """A line of a legend."""

    name: str
    colour: Colour
    shape: str = "dot"  # or ring, cross, plus, triangle or square


OFF_DUTY = Look("off duty", (168, 171, 174), "ring")
IDLE = Look("idle", (168, 171, 174))
MOVING = Look("moving empty", (112, 106, 100))
TO_CHARGER = Look("to a charger", (158, 214, 120))
QUEUING = Look("queuing", (128, 128, 0))
CHARGING = Look("charging", (0, 158, 96))
FETCHING = Look("to a pickup", (232, 176, 0))

WAITING = Look("waiting", (230, 115, 175), "ring")
NO_VEHICLE = Look("lost", LOST, "cross")
GAVE_UP = Look("gave up", (120, 40, 200), "plus")
PRICED_OUT = Look("priced out", (150, 85, 20), "triangle")
TOO_LARGE = Look("party too large", (33, 37, 41), "cross")

CHARGER = Look("charger", (0, 100, 60), "square")

LOAD_COLOURS = 4  # at most


class VehicleLooks:
    """The looks that vehicles can have under any of some rules.

    Attributes:
        looks: in the order of drawing. Those of vehicles with riders come last.
    """

    def __init__(self, *rules: StreetRules) -> None:
        empty = [IDLE]
        if any(_has_shifts(each) for each in rules):
            empty.insert(0, OFF_DUTY)
        if any(each.reposition or each.reroute for each in rules):
            empty.append(MOVING)
        if any(each.chargers is not None for each in rules):
            empty += [TO_CHARGER, QUEUING, CHARGING]
        empty.append(FETCHING)
        seats = max(each.most_seats for each in rules)
        self._least_loads = np.unique(np.linspace(1, seats, LOAD_COLOURS).astype(int))
        self.looks = empty + _loaded_looks(self._least_loads.tolist())

    def number(self, look: Look) -> int:
        """The look's place in `looks`, or -1 if no vehicle can have it."""
        return self.looks.index(look) if look in self.looks else -1

    def of_fleet(self, day: StreetSimulator) -> IntArray:
        """(vehicles,) the number of each vehicle's look after the day's last step."""
        fleet = day.vehicles
        has_stop = fleet["stops"] > 0
        next_stop = day.routes[:, 0]
        to_waypoint = has_stop & (next_stop["kind"] == WAYPOINT) & (fleet["load"] == 0)
        is_there = (next_stop["place"] == fleet["place"]).all(axis=1)

        # Each line overrides those before it.
        numbers = np.full(len(fleet), self.number(IDLE))
        numbers[fleet["target"] >= 0] = self.number(MOVING)
        numbers[has_stop] = self.on_route(fleet["load"][has_stop])
        numbers[to_waypoint] = np.where(is_there[to_waypoint], self.number(IDLE), self.number(MOVING))
        numbers[(fleet["charger"] >= 0) & has_stop] = self.number(TO_CHARGER)
        numbers[(fleet["charger"] >= 0) & ~has_stop] = self.number(QUEUING)
        numbers[day.chargers.plugged_vehicles()] = self.number(CHARGING)
        numbers[fleet["duty_from"] > day.now] = self.number(OFF_DUTY)
        return numbers

    def on_route(self, loads: IntArray) -> IntArray:
        """The numbers of the looks of vehicles that drive to a rider's stop with these loads."""
        return self.number(FETCHING) + self._least_loads.searchsorted(loads, "right")

    def on_the_way_to(self, numbers: IntArray) -> IntArray:
        """For vehicles that have these looks at the end of a drive, the numbers of their looks during it."""
        # Without moves, a vehicle ends a drive idle only if its rider has given up.
        before_idle = MOVING if MOVING in self.looks else FETCHING
        before = {IDLE: before_idle, QUEUING: TO_CHARGER}
        return np.asarray(np.array([self.number(before.get(look, look)) for look in self.looks])[numbers])


def _has_shifts(rules: StreetRules) -> bool:
    return rules.vehicles is not None and bool((rules.vehicles.shift_start != rules.vehicles.shift_end).any())


def _loaded_looks(least_loads: list[int]) -> list[Look]:
    """A shade of blue for each band of loads."""
    shades = np.linspace(0.45, 1, len(least_loads)) if len(least_loads) > 1 else np.array([0.75])
    colours = colormaps["Blues"](shades, bytes=True)[:, :3].tolist()
    most_loads = [load - 1 for load in least_loads[1:]] + least_loads[-1:]
    names = [
        f"{least} aboard" if least == most else f"{least}-{most} aboard"
        for least, most in zip(least_loads, most_loads, strict=True)
    ]
    return [Look(name, tuple(colour)) for name, colour in zip(names, colours, strict=True)]
