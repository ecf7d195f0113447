"""The picture of single vehicles and their loads."""

import math

import numpy as np
from matplotlib import colormaps
from PIL import Image

from ridehail_env.drawing.canvas import FAINT, FINE, PAPER, Canvas
from ridehail_env.drawing.landmarks import BAR, landmarks, with_scale_bar
from ridehail_env.drawing.panels import HEAD, LOST, MAP, MARGIN, WIDTH, Panels
from ridehail_env.drawing.viewport import DEGREE_KM, Viewport, projected, trip_ends
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.scenario import Scenario
from ridehail_env.streets.simulator import StreetSimulator

LAND, ROAD = (242, 242, 238), (176, 178, 176)
IDLE, FETCHING = (120, 124, 128), (232, 176, 0)
LOADS = 4  # told apart, at most
CUT_OFF = 0.01  # of the trips' ends may lie beyond each side of the frame
EDGE, LEAST_EDGE_KM = 0.04, 0.1  # left around the rest: a part of their extent, but at least this


class StreetPainter(Panels[StreetSimulator]):
    """Each vehicle as a dot in the colour of its load, and the requests just lost as crosses."""

    def __init__(self, scenario: Scenario, vehicles: int, seats: int) -> None:
        super().__init__(scenario)
        self._view = _view_of(scenario, (WIDTH - 2 * MARGIN) * FINE, MAP * FINE - BAR)
        lines, land = landmarks(scenario, self._view)
        ground = np.array([PAPER, LAND, ROAD], np.uint8)[np.where(lines, 2, land)]
        self._ground = with_scale_bar(Image.fromarray(ground), self._view)
        self._radius = min(max(45 / math.sqrt(max(vehicles, 1)), 1), 3.5)
        self._loads = np.unique(np.linspace(1, seats, LOADS).astype(int))  # the least of each colour
        shades = np.linspace(0.45, 1, len(self._loads)) if seats > 1 else np.array([0.75])
        self._colours = [IDLE, FETCHING, *map(tuple, colormaps["Blues"](shades, bytes=True)[:, :3].tolist())]

    def _offered_at(self, day: StreetSimulator) -> IntArray:
        return day.offered_at

    def _draw_map(self, canvas: Canvas, day: StreetSimulator, settled: BoolArray) -> tuple[str, str]:
        canvas.paste(self._ground, MARGIN, HEAD)
        lost, _ = self._spots(day, day.table["pickup"][settled & (day.served_at < 0)])
        for x, y in lost.tolist():
            canvas.cross(x, y, max(0.8 * self._radius, 1.5), LOST)
        fleet = day.vehicles
        spots, shown = self._spots(day, fleet["place"])
        kinds = (fleet["stops"] > 0) + self._loads.searchsorted(fleet["load"], "right")
        for kind, colour in enumerate(self._colours):
            for x, y in spots[kinds[shown] == kind].tolist():
                canvas.disc(x, y, self._radius, colour)
        beyond = f"{(~shown).sum():,} beyond the map" * (not shown.all())
        return f"{(kinds == 0).sum():,} of {len(kinds):,} idle", beyond

    def _spots(self, day: StreetSimulator, places: IntArray) -> tuple[FloatArray, BoolArray]:
        """Where the places that are on the map lie in a panel, and which those are."""
        pixels = self._view.pixels(day.travel.points(places))
        shown = self._view.holds(pixels)
        return pixels[shown] / FINE + (MARGIN, HEAD), shown

    def _legend(self, canvas: Canvas, left: float) -> None:
        canvas.text(left, 20, "Vehicles")
        canvas.text(left + 372, 20, "Requests")
        canvas.cross(left + 376, 37, 3.5, LOST)
        canvas.text(left + 385, 41, "just lost", 11, FAINT)
        wide = self._loads[-1] > len(self._loads)
        loads = [f"{load}{'+' * bool(wide and load < self._loads[-1])}" for load in self._loads]
        names = ["idle", "to a pickup", *loads[:-1], f"{loads[-1]} aboard"]
        for colour, name in zip(self._colours, names, strict=True):
            canvas.disc(left + 4, 37, 4, colour)
            left += canvas.text(left + 12, 41, name, 11, FAINT) + 24


def _view_of(scenario: Scenario, width: int, height: int) -> Viewport:
    """Framed on the trips, or without any on the city."""
    ends = trip_ends(scenario)
    spots = projected(ends if len(ends) else scenario.city.centres, scenario.city)
    low = np.quantile(spots, CUT_OFF, axis=0, method="lower")
    high = np.quantile(spots, 1 - CUT_OFF, axis=0, method="higher")
    edge = max(EDGE * (high - low).max(), LEAST_EDGE_KM / DEGREE_KM)
    return Viewport.around(scenario.city, low - edge, high + edge, width, height)
