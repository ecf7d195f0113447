"""The layout that both worlds' frames share: a heading, a map and the day so far for each run, above one legend."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from PIL import Image

from ridehail_env.drawing.pen import FAINT, Pen
from ridehail_env.drawing.scales import NONE
from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.scenario import Scenario
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.zones.simulator import Simulator

# Pixels. A frame's sides are multiples of 16, as video codecs like.
WIDTH, MARGIN = 480, 14
HEAD, MAP, CHART, LEGEND = 56, 416, 72, 64
SERVED, LOST = (0, 140, 100), (235, 85, 30)

Day = TypeVar("Day", Simulator, StreetSimulator)


class Panels(ABC, Generic[Day]):
    """Draws days of one scenario and fleet size, all to the same scales. It reads the simulators' logs."""

    def __init__(self, scenario: Scenario) -> None:
        busiest = (int(np.bincount(day.epoch).max(initial=1)) for day in scenario.days.values())
        self._most_in_city = max(busiest, default=1)  # requests in an epoch
        self._legends: dict[int, Image.Image] = {}

    def frame(self, panels: Sequence[tuple[str, Day]]) -> Image.Image:
        """Each titled day after its last step, side by side above one legend."""
        image = Image.new("RGB", (WIDTH * len(panels), HEAD + MAP + CHART + LEGEND))
        for place, (title, day) in enumerate(panels):
            image.paste(self._panel(title, day), (place * WIDTH, 0))
        if image.width not in self._legends:
            self._legend(pen := Pen(image.width, LEGEND), (image.width - WIDTH) / 2 + MARGIN)
            self._legends[image.width] = pen.finished()
        image.paste(self._legends[image.width], (0, HEAD + MAP + CHART))
        return image

    @abstractmethod
    def _offered_at(self, day: Day) -> IntArray:
        """(requests,) the step in which each is first offered."""

    @abstractmethod
    def _draw_map(self, pen: Pen, day: Day, settled: BoolArray) -> tuple[str, str]:
        """Draw the map with the requests `settled` in the last step. Returns words on the fleet, and on what is cut."""

    @abstractmethod
    def _legend(self, pen: Pen, left: float) -> None:
        """Draw the legend, one panel wide."""

    def _panel(self, title: str, day: Day) -> Image.Image:
        pen, last, served = Pen(WIDTH, HEAD + MAP + CHART), day.epoch - 1, day.served_at >= 0
        last_chance = np.minimum(self._offered_at(day) + day.rules.patience, day.epochs - 1)
        settled_at = np.where(served, day.served_at, last_chance)
        so_far = settled_at <= last
        fleet, beyond = self._draw_map(pen, day, settled_at == last)
        self._chart(pen, day, settled_at[so_far], settled_at[served])

        right, scenario = WIDTH - MARGIN, day.scenario
        rate = f"{served.sum() / so_far.sum():.1%} served" if so_far.any() else "no requests yet"
        taken = pen.text(right, 26, rate, 17, SERVED, align="r", bold=True)
        taken += pen.text(MARGIN, 26, scenario.clock(day.epoch), 17, bold=True)
        pen.text(MARGIN + 68, 26, title, 17, room=right - MARGIN - taken - 24)
        room = right - MARGIN - pen.text(right, 46, fleet, align="r") - 12
        note = f"{' (synthetic)' * scenario.synthetic}, {day.date}"  # It must outlast a long name.
        taken = pen.text(MARGIN, 46, scenario.name, colour=FAINT, room=room - 7 * len(note))
        pen.text(MARGIN + taken + 4 * scenario.synthetic, 46, note, colour=FAINT)
        pen.text(right, HEAD + MAP - 4, beyond, 10, FAINT, align="r")
        return pen.finished()

    def _chart(self, pen: Pen, day: Day, settled_at: IntArray, served_at: IntArray) -> None:
        """The city's served and lost requests in each step so far."""
        settled, served = (np.bincount(epochs, minlength=day.epochs) for epochs in (settled_at, served_at))
        floor, edges = HEAD + MAP + CHART - 16, np.linspace(MARGIN, WIDTH - MARGIN, day.epochs + 1)
        unit, epochs = (CHART - 24) / max(self._most_in_city, settled.max()), day.scenario.epochs
        for epoch in range(day.epoch):
            for count, colour in ((settled[epoch], LOST), (served[epoch], SERVED)):
                pen.box(edges[epoch], floor - unit * count, edges[epoch + 1], floor, colour)
        pen.box(MARGIN, floor, WIDTH - MARGIN, floor + 1, NONE)
        for quarter, align in enumerate("lmmmr"):
            if quarter % 4 == 0 or epochs >= 8:
                epoch = quarter * epochs // 4
                x = MARGIN + (WIDTH - 2 * MARGIN) * epoch / epochs
                pen.text(x, floor + 13, day.scenario.clock(epoch), 10, FAINT, align=align)
