"""Where each zone lies in a picture that is framed on the trips."""

import math

import h3
import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial import KDTree

from ridehail_env.city import City
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.scenario import Scenario

PAPER = (255, 255, 255)
UNUSED = (244, 244, 242)
CUT_OFF = 0.002  # of the trips' ends may lie beyond each side of the frame


class ZoneMap:
    """The zones as hexagons in `width` by `height` pixels, north up."""

    def __init__(self, scenario: Scenario, width: int, height: int) -> None:
        city, ends = scenario.city, scenario.pickups.copy()
        for day in scenario.days.values():
            ends += np.bincount(day.destination, minlength=city.zones)
        self.used: BoolArray = ends > 0  # (zones,) whether any trip starts or ends there
        outlines = _cell_outlines(city) if city.cells else _made_up_outlines(city)
        centres = np.array([outline.mean(axis=0) for outline in outlines])
        reach = float(np.median([np.hypot(*(outline - outline.mean(axis=0)).T).mean() for outline in outlines]))
        low, high = _frame(centres, ends if city.cells and ends.any() else np.ones(city.zones), bool(city.cells))
        scale = min(np.array([width, height]) / (high - low + 2.2 * reach))
        shift = np.array([width, height]) / 2 - scale * (low + high) / 2
        self.centres: FloatArray = centres * scale + shift  # (zones, 2) pixels right and down
        self.radius: float = reach * scale * math.sqrt(3) / 2  # pixels from a zone's centre to its side
        self.shown: BoolArray = ((self.centres >= 0) & (self.centres < (width, height))).all(axis=1)  # (zones,)
        self._zone_at = self._raster([outline * scale + shift for outline in outlines], width, height)

    def paint(self, colours: IntArray) -> Image.Image:
        """The map with these (zones, 3) colours."""
        return Image.fromarray(np.vstack([colours, PAPER]).astype(np.uint8).take(self._zone_at, axis=0))

    def _raster(self, outlines: list[FloatArray], width: int, height: int) -> IntArray:
        """(height, width) the zone at each pixel, or -1."""
        image = Image.new("I", (width, height), -1)
        pen, gap = ImageDraw.Draw(image), min(0.035, 1.5 / self.radius) * (self.radius > 8)
        for zone, (outline, centre) in enumerate(zip(outlines, self.centres, strict=True)):
            pen.polygon((outline + gap * (centre - outline)).ravel().tolist(), fill=zone)
        return np.asarray(image)


def _projected(points: FloatArray, city: City) -> FloatArray:
    """Latitudes and longitudes as degrees of latitude right and down."""
    latitude, longitude = city.centres[:, 0].mean(), city.centres[0, 1]
    east = (points[:, 1] - longitude + 180) % 360 - 180
    return np.column_stack([east * math.cos(math.radians(latitude)), -points[:, 0]])


def _cell_outlines(city: City) -> list[FloatArray]:
    return [_projected(np.array(h3.cell_to_boundary(cell)), city) for cell in city.cells]


def _made_up_outlines(city: City) -> list[FloatArray]:
    """Hexagons on the zones' centres. Zones that stand on a line, or on each other, are set in rows like text."""
    centres = _projected(city.centres, city)
    apart = float(np.median(KDTree(centres).query(centres, [2])[0]))
    if not np.ptp(centres, axis=0).all() or not apart:
        row, column = np.divmod(np.arange(city.zones), math.ceil(math.sqrt(city.zones)))
        centres, apart = np.column_stack([column + row % 2 / 2, row * math.sqrt(3) / 2]), 1
    angles = np.radians(np.arange(30, 360, 60))
    return list(centres[:, None] + apart / math.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)]))


def _frame(centres: FloatArray, ends: np.ndarray, cut: bool) -> FloatArray:
    """(2, 2) the corners of the box that holds nearly all the trips' ends."""
    parts = [CUT_OFF * cut, 1 - CUT_OFF * cut]
    return np.column_stack([np.quantile(axis, parts, weights=ends, method="inverted_cdf") for axis in centres.T])
