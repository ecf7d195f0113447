"""The picture of a day being played. It reads the simulator's log, so a step does no work for it."""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image

from ridehail_env.drawing.pen import FAINT, FINE, Pen
from ridehail_env.drawing.scales import NONE, Scale
from ridehail_env.drawing.zone_map import PAPER, ZoneMap
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Simulator

# Pixels. A frame's sides are multiples of 16, as video codecs like.
WIDTH, MARGIN = 480, 14
HEAD, MAP, CHART, LEGEND = 56, 416, 72, 64
SERVED, LOST = (0, 140, 100), (235, 85, 30)


class Painter:
    """Draws days of one scenario and fleet size, all to the same scales."""

    def __init__(self, scenario: Scenario, vehicles: int) -> None:
        self._map = ZoneMap(scenario, (WIDTH - 2 * MARGIN) * FINE, MAP * FINE)
        self._idle = Scale.up_to(vehicles / math.sqrt(max(self._map.used.sum(), 1)), "Blues")
        self._most_in_zone = self._most_in_city = 1  # requests in an epoch
        for day in scenario.days.values():
            groups = np.unique(day.epoch.astype(np.int64) * scenario.city.zones + day.origin, return_counts=True)[1]
            self._most_in_zone = max(self._most_in_zone, int(groups.max(initial=0)))
            self._most_in_city = max(self._most_in_city, int(np.bincount(day.epoch).max(initial=0)))
        # The radius of the busiest zone's disc. That of one request must fit the legend.
        self._largest = min(max(0.95 * self._map.radius / FINE, 6), 40, 11 * math.sqrt(self._most_in_zone))
        self._legends: dict[int, Image.Image] = {}

    def frame(self, panels: Sequence[tuple[str, Simulator]]) -> Image.Image:
        """Each titled day after its last step, side by side above one legend."""
        image = Image.new("RGB", (WIDTH * len(panels), HEAD + MAP + CHART + LEGEND))
        for place, (title, day) in enumerate(panels):
            image.paste(self._panel(title, day), (place * WIDTH, 0))
        if image.width not in self._legends:
            self._legends[image.width] = self._legend(image.width)
        image.paste(self._legends[image.width], (0, HEAD + MAP + CHART))
        return image

    def _panel(self, title: str, day: Simulator) -> Image.Image:
        pen, last = Pen(WIDTH, HEAD + MAP + CHART), day.epoch - 1
        served = day.served_at >= 0
        settled_at = np.where(
            served, day.served_at, np.minimum(day.requests.epoch + day.rules.patience, day.epochs - 1)
        )
        idle, now, so_far = day.supply[max(last, 0)], settled_at == last, settled_at <= last
        pen.paste(self._map.paint(self._idle(idle, self._map.used)), MARGIN, HEAD)
        self._discs(pen, day.requests.origin[now], day.requests.origin[now & ~served])
        self._chart(pen, day, settled_at[so_far], settled_at[served])

        right, scenario = WIDTH - MARGIN, day.scenario
        rate = f"{served.sum() / so_far.sum():.1%} served" if so_far.any() else "no requests yet"
        taken = pen.text(right, 26, rate, 17, SERVED, align="r", bold=True)
        taken += pen.text(MARGIN, 26, scenario.clock(day.epoch), 17, bold=True)
        pen.text(MARGIN + 68, 26, title, 17, room=right - MARGIN - taken - 24)
        taken = pen.text(right, 46, f"{idle.sum():,} of {day.fleet.sum():,} idle", align="r")
        room = right - MARGIN - taken - 12
        note = f"{' (synthetic)' * scenario.synthetic}, {day.date}"  # It must outlast a long name.
        taken = pen.text(MARGIN, 46, scenario.name, colour=FAINT, room=room - 7 * len(note))
        pen.text(MARGIN + taken + 4 * scenario.synthetic, 46, note, colour=FAINT)
        if beyond := idle[~self._map.shown].sum():
            pen.text(right, HEAD + MAP + 11, f"{beyond:,} idle beyond the map", 10, FAINT, align="r")
        return pen.finished()

    def _discs(self, pen: Pen, origins: IntArray, lost_origins: IntArray) -> None:
        requests, lost = (np.bincount(zones, minlength=len(self._map.used)) for zones in (origins, lost_origins))
        for zone in sorted(np.flatnonzero(requests * self._map.shown), key=lambda zone: -requests[zone]):
            x, y = self._map.centres[zone] / FINE + (MARGIN, HEAD)
            radius = self._radius(requests[zone])
            pen.disc(x, y, radius + 0.75, PAPER)
            pen.disc(x, y, radius, SERVED)
            if lost[zone]:
                pen.disc(x, y, radius, LOST, lost[zone] / requests[zone])

    def _radius(self, requests: int) -> float:
        return max(self._largest * math.sqrt(requests / self._most_in_zone), 1.25)

    def _chart(self, pen: Pen, day: Simulator, settled_at: IntArray, served_at: IntArray) -> None:
        """The city's served and lost requests in each epoch so far."""
        settled, served = (np.bincount(epochs, minlength=day.epochs) for epochs in (settled_at, served_at))
        floor, edges = HEAD + MAP + CHART - 16, np.linspace(MARGIN, WIDTH - MARGIN, day.epochs + 1)
        unit = (CHART - 30) / max(self._most_in_city, settled.max())
        for epoch in range(day.epoch):
            for count, colour in ((settled[epoch], LOST), (served[epoch], SERVED)):
                pen.box(edges[epoch], floor - unit * count, edges[epoch + 1], floor, colour)
        pen.box(MARGIN, floor, WIDTH - MARGIN, floor + 1, NONE)
        for quarter, align in enumerate("lmmmr"):
            if quarter % 4 == 0 or day.epochs >= 8:
                epoch = quarter * day.epochs // 4
                pen.text(edges[epoch], floor + 13, day.scenario.clock(epoch), 10, FAINT, align=align)

    def _legend(self, width: int) -> Image.Image:
        pen, left = Pen(width, LEGEND), (width - WIDTH) / 2 + MARGIN
        pen.text(left, 20, "Idle vehicles, at least")
        for place, (step, colour) in enumerate(zip(self._idle.steps, self._idle.colours.tolist(), strict=True)):
            pen.box(left + 36 * place, 28, left + 36 * place + 35, 40, tuple(colour))
            pen.text(left + 36 * place, 53, f"{step:,.0f}" if step < 10_000 else f"{step // 1000:.0f}k", 10, FAINT)
        left += 244
        pen.text(left, 20, "Requests in the last epoch")
        radius = min(self._largest, 11)
        example = max(int(float(f"{self._most_in_zone * (radius / self._largest) ** 2:.1g}")), 1)
        radius = self._radius(example)
        for offset, colour, name in ((0, SERVED, "served"), (112, LOST, "lost")):
            pen.disc(left + offset + radius, 41, radius, colour)
            pen.text(left + offset + 2 * radius + 5, 45, f"{example:,} {name}", 11, FAINT)
        return pen.finished()
