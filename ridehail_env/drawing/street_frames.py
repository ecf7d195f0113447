"""The picture of single vehicles and their riders."""

import math

import numpy as np
from PIL import Image

from ridehail_env.drawing.canvas import FAINT, FINE, PAPER, Canvas, text_width
from ridehail_env.drawing.landmarks import BAR, street_lines, with_scale_bar
from ridehail_env.drawing.panels import HEAD, LEGEND, MAP, MARGIN, WIDTH, Panels
from ridehail_env.drawing.street_looks import CHARGER, IDLE, WAITING, Look, VehicleLooks
from ridehail_env.drawing.street_outcomes import OPEN, SERVED, Outcomes, outcomes_of, possible_losses
from ridehail_env.drawing.viewport import DEGREE_KM, Viewport, box_around, projected, trip_ends
from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import state
from ridehail_env.streets.events import events_of
from ridehail_env.streets.simulator import StreetSimulator

ROAD = (186, 188, 186)
GRID = (222, 222, 218)
LEAST_RADIUS = 2  # pixels, of a mark that is no dot and so has a shape to make out

# The legend, in pixels.
NAME_SIZE = 11
NAME_INDENT = 13
GAP = 11
LINE_HEIGHT = 15


class StreetPainter(Panels[StreetSimulator]):
    """Each vehicle as a dot in the colour of what it is doing, with the riders who wait and those just lost.

    It draws days that are played under any of the `rules`.
    """

    def __init__(self, scenario: Scenario, vehicles: int, *rules: StreetRules) -> None:
        super().__init__(scenario)
        self._view = _view_of(scenario, (WIDTH - 2 * MARGIN) * FINE, MAP * FINE - BAR)
        colours = np.array([PAPER, ROAD if scenario.roads else GRID], np.uint8)
        ground = colours[street_lines(scenario, self._view).astype(int)]
        self._ground = with_scale_bar(Image.fromarray(ground), self._view)
        self._radius = min(max(45 / math.sqrt(max(vehicles, 1)), 1), 3.5)
        self._vehicle_looks = VehicleLooks(*rules)
        self._losses = possible_losses(*rules)
        self._has_chargers = any(each.chargers is not None for each in rules)

    def _settled(self, day: StreetSimulator) -> tuple[BoolArray, IntArray]:
        outcome, epoch, _ = _outcomes_so_far(day)
        return outcome == SERVED, np.where(outcome == OPEN, day.epochs, np.minimum(epoch, day.epochs - 1))

    def _draw_map(self, canvas: Canvas, day: StreetSimulator, settled: BoolArray) -> tuple[str, str]:
        canvas.paste(self._ground, MARGIN, HEAD)
        self._draw_riders(canvas, day, settled)

        looks = self._vehicle_looks.looks
        numbers = self._vehicle_looks.of_fleet(day)
        beyond = 0
        for number, look in enumerate(looks):
            places = day.vehicles["place"][numbers == number]
            beyond += len(places) - self._draw_marks(canvas, day, look, places, self._radius)
        self._draw_marks(canvas, day, CHARGER, day.chargers.table["place"], max(self._radius, LEAST_RADIUS) + 1)
        idle = np.count_nonzero(numbers == looks.index(IDLE))
        return f"{idle:,} of {len(numbers):,} idle", f"{beyond:,} beyond the map" if beyond else ""

    def _draw_riders(self, canvas: Canvas, day: StreetSimulator, settled: BoolArray) -> None:
        """Those who wait, and those lost in the last step. The area of a mark grows with its party."""
        table = day.table
        outcome = _outcomes_so_far(day).outcome
        groups = {WAITING: np.isin(table["status"], (state.OPEN, state.ASSIGNED)) & (table["released"] <= day.now)}
        for loss, look in self._losses.items():
            groups[look] = settled & (outcome == loss)
        for look, is_member in groups.items():
            riders = table[is_member]
            for party in np.unique(riders["party"]).tolist():
                radius = max(self._radius, LEAST_RADIUS) * math.sqrt(party)
                self._draw_marks(canvas, day, look, riders["pickup"][riders["party"] == party], radius)

    def _draw_marks(self, canvas: Canvas, day: StreetSimulator, look: Look, places: IntArray, radius: float) -> int:
        """Mark those of (places, 3) that are on the map, and count them."""
        pixels = self._view.pixels(day.travel.points(places))
        spots = pixels[self._view.holds(pixels)] / FINE + (MARGIN, HEAD)
        for x, y in spots.tolist():
            canvas.mark(look.shape, x, y, radius, look.colour)
        return len(spots)

    def _legend(self, canvas: Canvas, left: float) -> None:
        fleet = [*self._vehicle_looks.looks, CHARGER] if self._has_chargers else self._vehicle_looks.looks
        lines = _in_lines(fleet) + _in_lines([WAITING, *self._losses.values()])
        for number, line in enumerate(lines):
            x = left
            y = LEGEND / 2 + LINE_HEIGHT * (number - (len(lines) - 1) / 2)
            for look in line:
                canvas.mark(look.shape, x + 4, y, 4, look.colour)
                canvas.text(x + NAME_INDENT, y + 4, look.name, NAME_SIZE, FAINT)
                x += _width(look) + GAP


def _outcomes_so_far(day: StreetSimulator) -> Outcomes:
    """Once the day is over, riders who give up after its end count too, as they do in its score."""
    log = day.finished().events if day.epoch == day.epochs else events_of(day.log)
    return outcomes_of(log, len(day.table))


def _width(look: Look) -> float:
    return NAME_INDENT + text_width(look.name, NAME_SIZE)


def _in_lines(looks: list[Look]) -> list[list[Look]]:
    """The looks, broken into lines that fit under one panel."""
    lines: list[list[Look]] = [[]]
    for look in looks:
        if sum(_width(each) + GAP for each in lines[-1]) + _width(look) > WIDTH - 2 * MARGIN:
            lines.append([])
        lines[-1].append(look)
    return lines


def _view_of(scenario: Scenario, width: int, height: int) -> Viewport:
    """Framed on the trips, or without any on the city."""
    ends = trip_ends(scenario)
    spots = projected(ends if len(ends) else scenario.city.centres, scenario.city)
    low, high = box_around(spots, km=1 / DEGREE_KM)
    return Viewport.around(scenario.city, low, high, width, height)
