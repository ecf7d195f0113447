"""The layout that both worlds' frames share: a heading, a map and the day so far for each run, above one legend."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from PIL import Image

from ridehail_env.drawing.canvas import FAINT, Canvas
from ridehail_env.drawing.scales import NONE
from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.scenario import Scenario
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.zones.simulator import Simulator

# Pixels. A frame's sides are multiples of 16, as video codecs like.
WIDTH = 480
MARGIN = 14
HEAD, MAP, CHART, LEGEND = 56, 416, 72, 64  # the heights of a frame's parts, from the top

SERVED = (0, 140, 100)
LOST = (235, 85, 30)

Played = TypeVar("Played", Simulator, StreetSimulator)


class Panels(ABC, Generic[Played]):
    """Draws days of one scenario and fleet size, all to the same scales. It reads the simulators' logs."""

    def __init__(self, scenario: Scenario) -> None:
        busiest = (int(np.bincount(day.epoch).max(initial=1)) for day in scenario.days.values())
        self._most_in_city = max(busiest, default=1)  # requests in an epoch
        self._legends: dict[int, Image.Image] = {}

    def frame(self, panels: Sequence[tuple[str, Played]]) -> Image.Image:
        """Each titled day after its last step, side by side above one legend."""
        image = Image.new("RGB", (WIDTH * len(panels), HEAD + MAP + CHART + LEGEND))
        for place, (title, day) in enumerate(panels):
            image.paste(self._panel(title, day), (place * WIDTH, 0))
        if image.width not in self._legends:
            canvas = Canvas(image.width, LEGEND)
            self._legend(canvas, (image.width - WIDTH) / 2 + MARGIN)
            self._legends[image.width] = canvas.finished()
        image.paste(self._legends[image.width], (0, HEAD + MAP + CHART))
        return image

    @abstractmethod
    def _settled(self, day: Played) -> tuple[BoolArray, IntArray]:
        """(requests,) whether each is served, and the step in which it was served or lost, or else a later one."""

    @abstractmethod
    def _draw_map(self, canvas: Canvas, day: Played, settled: BoolArray) -> tuple[str, str]:
        """Draw the map, with the requests that were `settled` (served or lost) in the last step.

        Returns a caption about the fleet, and one about what lies beyond the map.
        """

    @abstractmethod
    def _legend(self, canvas: Canvas, left: float) -> None:
        """Draw the legend, one panel wide."""

    def _panel(self, title: str, day: Played) -> Image.Image:
        canvas = Canvas(WIDTH, HEAD + MAP + CHART)
        last = day.epoch - 1
        served, settled_at = self._settled(day)
        so_far = settled_at <= last
        fleet, beyond = self._draw_map(canvas, day, settled_at == last)
        self._chart(canvas, day, settled_at[so_far], settled_at[served])

        right = WIDTH - MARGIN
        scenario = day.scenario
        rate = f"{served.sum() / so_far.sum():.1%} served" if so_far.any() else "no requests yet"
        taken = canvas.text(right, 26, rate, 17, SERVED, align="r", bold=True)
        taken += canvas.text(MARGIN, 26, scenario.clock(day.epoch), 17, bold=True)
        canvas.text(MARGIN + 68, 26, title, 17, room=right - MARGIN - taken - 24)
        room = right - MARGIN - canvas.text(right, 46, fleet, align="r") - 12
        # A long name is cut short, so that this note always fits.
        note = f" (synthetic), {day.date}" if scenario.synthetic else f", {day.date}"
        taken = canvas.text(MARGIN, 46, scenario.name, colour=FAINT, room=room - 7 * len(note))
        canvas.text(MARGIN + taken + 4 * scenario.synthetic, 46, note, colour=FAINT)
        canvas.text(right, HEAD + MAP - 4, beyond, 10, FAINT, align="r")
        return canvas.finished()

    def _chart(self, canvas: Canvas, day: Played, settled_at: IntArray, served_at: IntArray) -> None:
        """The city's served and lost requests in each step so far."""
        settled, served = (np.bincount(epochs, minlength=day.epochs) for epochs in (settled_at, served_at))
        floor = HEAD + MAP + CHART - 16
        edges = np.linspace(MARGIN, WIDTH - MARGIN, day.epochs + 1)
        unit = (CHART - 24) / max(self._most_in_city, settled.max())  # pixels for a request
        for epoch in range(day.epoch):
            for count, colour in ((settled[epoch], LOST), (served[epoch], SERVED)):
                canvas.box(edges[epoch], floor - unit * count, edges[epoch + 1], floor, colour)
        canvas.box(MARGIN, floor, WIDTH - MARGIN, floor + 1, NONE)

        # The time of day stands at each quarter of the chart, or on a short day only at its ends.
        epochs = day.scenario.epochs
        for quarter, align in enumerate("lmmmr"):
            if quarter % 4 == 0 or epochs >= 8:
                epoch = quarter * epochs // 4
                x = MARGIN + (WIDTH - 2 * MARGIN) * epoch / epochs
                canvas.text(x, floor + 13, day.scenario.clock(epoch), 10, FAINT, align=align)
