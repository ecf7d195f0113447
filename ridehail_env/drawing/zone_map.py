"""Where each zone lies in a picture that is framed on the trips."""

import math

import h3
import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial import KDTree

from ridehail_env.city import City
from ridehail_env.drawing.canvas import INK, PAPER
from ridehail_env.drawing.landmarks import BAR, landmarks, with_scale_bar
from ridehail_env.drawing.viewport import Viewport, projected
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.scenario import Scenario

UNUSED = (244, 244, 242)
CUT_OFF = 0.002  # This share of the trips' ends may lie beyond each side of the frame.
LINE = 0.55  # How far an outline darkens a light zone, or lightens a dark one.
ROAD = 0.3  # The same for a road.


class ZoneMap:
    """The zones as hexagons in `width` by `height` pixels, north up, under the city's landmarks."""

    def __init__(self, scenario: Scenario, width: int, height: int) -> None:
        city = scenario.city
        ends = scenario.pickups.copy()
        for day in scenario.days.values():
            ends += np.bincount(day.destination, minlength=city.zones)
        self.used: BoolArray = ends > 0  # (zones,) whether any trip starts or ends there
        outlines, to_scale = (_cell_outlines(city), True) if city.cells else _made_up_outlines(city)
        centres = np.array([outline.mean(axis=0) for outline in outlines])
        reach = float(np.median([np.hypot(*(outline - outline.mean(axis=0)).T).mean() for outline in outlines]))
        low, high = _frame(centres, ends if city.cells and ends.any() else np.ones(city.zones), bool(city.cells))
        view = Viewport.around(city, low - 1.1 * reach, high + 1.1 * reach, width, height - BAR)
        scale, shift = view.scale, view.shift
        self.centres: FloatArray = centres * scale + shift  # (zones, 2) pixels right and down
        self.radius: float = reach * scale * math.sqrt(3) / 2  # pixels from a zone's centre to its side
        self.shown: BoolArray = view.holds(self.centres)  # (zones,)

        # `paint` has a colour for each zone, one for the background, and then the same again under a landmark.
        colours = city.zones + 1
        zone_at = self._raster([outline * scale + shift for outline in outlines], width, view.height) % colours
        is_landmark = landmarks(scenario, view)[0] if to_scale else 0
        self._colour_at = zone_at + colours * is_landmark
        self._strength = ROAD if scenario.roads else LINE
        self._ground = with_scale_bar(Image.new("RGB", (width, view.height)), view if to_scale else None)

    def paint(self, colours: IntArray) -> Image.Image:
        """The map with these (zones, 3) colours."""
        plain = np.vstack([colours, PAPER])
        marked = plain + self._strength * (np.where(plain.mean(axis=1, keepdims=True) > 128, INK, PAPER) - plain)
        image = self._ground.copy()
        image.paste(Image.fromarray(np.vstack([plain, marked]).astype(np.uint8).take(self._colour_at, axis=0)))
        return image

    def _raster(self, outlines: list[FloatArray], width: int, height: int) -> IntArray:
        """(height, width) the zone at each pixel, or -1."""
        image = Image.new("I", (width, height), -1)
        draw = ImageDraw.Draw(image)
        gap = min(0.035, 1.5 / self.radius) if self.radius > 8 else 0  # Large hexagons shrink by this share.
        for zone, (outline, centre) in enumerate(zip(outlines, self.centres, strict=True)):
            draw.polygon((outline + gap * (centre - outline)).ravel().tolist(), fill=zone)
        return np.asarray(image)


def _cell_outlines(city: City) -> list[FloatArray]:
    return [projected(np.array(h3.cell_to_boundary(cell)), city) for cell in city.cells]


def _made_up_outlines(city: City) -> tuple[list[FloatArray], bool]:
    """Hexagons, and whether they lie on the zones' centres. Zones on a line, or on each other, are set in rows."""
    centres = projected(city.centres, city)
    apart = float(np.median(KDTree(centres).query(centres, [2])[0]))
    in_place = bool(np.ptp(centres, axis=0).all() and apart)
    if not in_place:
        row, column = np.divmod(np.arange(city.zones), math.ceil(math.sqrt(city.zones)))
        centres = np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2])
        apart = 1
    angles = np.radians(np.arange(30, 360, 60))
    hexagon = apart / math.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)])
    return list(centres[:, None] + hexagon), in_place


def _frame(centres: FloatArray, ends: np.ndarray, cut: bool) -> FloatArray:
    """(2, 2) the corners of the box that holds nearly all the trips' ends."""
    parts = [CUT_OFF * cut, 1 - CUT_OFF * cut]
    return np.column_stack([np.quantile(axis, parts, weights=ends, method="inverted_cdf") for axis in centres.T])
