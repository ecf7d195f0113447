"""The picture of a day in zones."""

import math

import numpy as np

from ridehail_env.drawing.canvas import FAINT, FINE, PAPER, Canvas
from ridehail_env.drawing.panels import HEAD, LOST, MAP, MARGIN, SERVED, WIDTH, Panels
from ridehail_env.drawing.scales import Scale
from ridehail_env.drawing.zone_map import ZoneMap
from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Simulator


class Painter(Panels[Simulator]):
    """Each zone in the shade of its idle vehicles, and its last requests as a disc."""

    def __init__(self, scenario: Scenario, vehicles: int) -> None:
        super().__init__(scenario)
        self._map = ZoneMap(scenario, (WIDTH - 2 * MARGIN) * FINE, MAP * FINE)
        self._idle = Scale.up_to(vehicles / math.sqrt(max(self._map.used.sum(), 1)), "Blues")
        self._most_in_zone = 1  # requests in an epoch
        for day in scenario.days.values():
            groups = np.unique(day.epoch.astype(np.int64) * scenario.city.zones + day.origin, return_counts=True)[1]
            self._most_in_zone = max(self._most_in_zone, int(groups.max(initial=0)))
        # The radius of the busiest zone's disc. The last limit keeps the disc of one request within the legend.
        self._largest = min(max(0.95 * self._map.radius / FINE, 6), 40, 11 * math.sqrt(self._most_in_zone))

    def _settled(self, day: Simulator) -> tuple[BoolArray, IntArray]:
        served = day.served_at >= 0
        last_chance = np.minimum(day.requests.epoch + day.rules.patience, day.epochs - 1)
        return served, np.where(served, day.served_at, last_chance)

    def _draw_map(self, canvas: Canvas, day: Simulator, settled: BoolArray) -> tuple[str, str]:
        idle = day.supply[max(day.epoch - 1, 0)]
        canvas.paste(self._map.paint(self._idle(idle, self._map.used)), MARGIN, HEAD)
        self._discs(canvas, day.requests.origin[settled], day.requests.origin[settled & (day.served_at < 0)])
        beyond = idle[~self._map.shown].sum()
        note = f"{beyond:,} idle beyond the map" if beyond else ""
        return f"{idle.sum():,} of {day.fleet.sum():,} idle", note

    def _discs(self, canvas: Canvas, origins: IntArray, lost_origins: IntArray) -> None:
        requests, lost = (np.bincount(zones, minlength=len(self._map.used)) for zones in (origins, lost_origins))
        for zone in sorted(np.flatnonzero(requests * self._map.shown), key=lambda zone: -requests[zone]):
            x, y = self._map.centres[zone] / FINE + (MARGIN, HEAD)
            radius = self._radius(requests[zone])
            canvas.disc(x, y, radius + 0.75, PAPER)
            canvas.disc(x, y, radius, SERVED)
            if lost[zone]:
                canvas.disc(x, y, radius, LOST, lost[zone] / requests[zone])

    def _radius(self, requests: int) -> float:
        return max(self._largest * math.sqrt(requests / self._most_in_zone), 1.25)

    def _legend(self, canvas: Canvas, left: float) -> None:
        canvas.text(left, 20, "Idle vehicles, at least")
        for place, (step, colour) in enumerate(zip(self._idle.steps, self._idle.colours.tolist(), strict=True)):
            canvas.box(left + 36 * place, 28, left + 36 * place + 35, 40, tuple(colour))
            canvas.text(left + 36 * place, 53, f"{step:,.0f}" if step < 10_000 else f"{step // 1000:.0f}k", 10, FAINT)
        left += 244
        canvas.text(left, 20, "Requests in the last epoch")
        radius = min(self._largest, 11)
        requests_at_radius = self._most_in_zone * (radius / self._largest) ** 2
        example = max(int(float(f"{requests_at_radius:.1g}")), 1)  # rounded to one digit
        radius = self._radius(example)
        for offset, colour, name in ((0, SERVED, "served"), (112, LOST, "lost")):
            canvas.disc(left + offset + radius, 41, radius, colour)
            canvas.text(left + offset + 2 * radius + 5, 45, f"{example:,} {name}", 11, FAINT)
