"""How vehicles and requests look in every picture of streets: a rendered frame, a GIF or a replay."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from ridehail_env.drawing.canvas import Colour
from ridehail_env.drawing.panels import LOST
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.streets.simulator import StreetSimulator


class Look(NamedTuple):
    """A line of a legend."""

    name: str
    colour: Colour
    shape: str = "dot"  # or ring, cross, plus, triangle or square


IDLE = Look("idle", (168, 171, 174))
MOVING = Look("moving empty", (112, 106, 100))
FETCHING = Look("to a pickup", (232, 176, 0))

WAITING = Look("waiting", (214, 51, 132), "ring")
NO_VEHICLE = Look("lost", LOST, "cross")
CHARGER = Look("charger", (0, 110, 60), "square")

LOAD_COLOURS = 4  # at most


class VehicleLooks:
    """The looks that vehicles can have under some rules.

    Attributes:
        looks: in the order of drawing. Those of vehicles with riders come last.
    """

    def __init__(self, rules: StreetRules) -> None:
        empty = [IDLE]
        if rules.reposition:
            empty.append(MOVING)
        empty.append(FETCHING)
        self._least_loads = np.unique(np.linspace(1, rules.seats, LOAD_COLOURS).astype(int))
        self.looks = empty + _loaded_looks(self._least_loads.tolist())

    def of_fleet(self, day: StreetSimulator) -> IntArray:
        """(vehicles,) the number of each vehicle's look after the day's last step."""
        fleet = day.vehicles
        numbers = np.where(fleet["stops"] > 0, self.on_route(fleet["load"]), self.looks.index(IDLE))
        if MOVING in self.looks:
            numbers[(fleet["stops"] == 0) & (fleet["target"] >= 0)] = self.looks.index(MOVING)
        return numbers

    def on_route(self, loads: IntArray) -> IntArray:
        """The numbers of the looks of vehicles that drive to a rider's stop with these loads."""
        return self.looks.index(FETCHING) + self._least_loads.searchsorted(loads, "right")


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
