"""Maps of service and waits on streets, in small squares or by named area."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from PIL import Image
from scipy import ndimage

from ridehail_agents.evaluation.report.areas import OUTSIDE, Areas
from ridehail_agents.evaluation.report.maps import png
from ridehail_env import Scenario
from ridehail_env.drawing.canvas import INK, PAPER
from ridehail_env.drawing.landmarks import BAR, landmarks, with_scale_bar
from ridehail_env.drawing.scales import NONE, Scale
from ridehail_env.drawing.viewport import DEGREE_KM, Viewport, projected
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray

WIDTH = 1_000  # pixels, twice the size on the page
HEIGHTS = (500, 1_300)  # the least and the most; between them, a map has the shape of the city
CUT_OFF = 0.002  # This share of the pickups may lie beyond each side of the frame.
MARGIN_KM = 0.5
SQUARE_METRES = (250, 400, 500, 750, 1_000, 2_000, 5_000)  # A square has the first of these sides that can be seen.
LEAST_SQUARE_PIXELS = 18
FEW_REQUESTS = 5  # A square with fewer is drawn small, since its figures are mostly chance.
LANDMARK_STRENGTH = 0.22
BORDER_STRENGTH = 0.75
NAME_PIXELS = 24  # the height of a name on the map
LONGEST_NAME = 24  # characters


@dataclass(frozen=True)
class Name:
    """An area's name, and where it is written. The page sets it as text over the picture."""

    text: str
    x: int
    y: int


class StreetMaps:
    """Maps that share one frame, which holds nearly all of these (n, 2) pickups."""

    def __init__(self, scenario: Scenario, pickups: FloatArray, areas: Areas | None) -> None:
        self._view = view = _framed(scenario, pickups)
        self.size = view.width, view.height + BAR
        self._ground = with_scale_bar(Image.new("RGB", (view.width, view.height)), view)
        has_true_lines = scenario.roads or scenario.outline is not None
        self._landmarks = landmarks(scenario, view)[0] if has_true_lines else np.zeros((view.height, view.width), bool)

        visible = (side for side in SQUARE_METRES if side / 1000 * view.pixels_per_km >= LEAST_SQUARE_PIXELS)
        self.square_metres = next(visible, round(1000 * LEAST_SQUARE_PIXELS / view.pixels_per_km, -3))
        self._side = self.square_metres / 1000 * view.pixels_per_km
        rows, columns = np.indices((view.height, view.width)) + 0.5
        pixels = np.stack([columns, rows], axis=-1)
        self._square_at = self._squares_of_pixels(pixels)
        self._is_middle: BoolArray = (np.abs(pixels / self._side % 1 - 0.5) < 0.22).all(axis=-1)

        self._area_at = np.full(rows.shape, OUTSIDE)
        self.names: list[Name] = []
        if areas:
            self._area_at = areas.locate(_points(view, pixels.reshape(-1, 2))).reshape(rows.shape)
            self.names = _placed_names(self._area_at, areas, areas.locate(pickups))
        self._borders = ndimage.maximum_filter(self._area_at, 2) != ndimage.minimum_filter(self._area_at, 2)

    def squares(self, points: FloatArray) -> IntArray:
        """The square of each of (n, 2) latitudes and longitudes, or `OUTSIDE` if it is beyond the map."""
        pixels = self._view.pixels(points)
        return np.where(self._view.holds(pixels), self._squares_of_pixels(pixels), OUTSIDE)

    def of_squares(self, table: pd.DataFrame, column: str, scale: Scale) -> str:
        """The picture of a column of a table that has a row for each square with requests."""
        has_few = np.isin(self._square_at, table.index[table["distinct"] < FEW_REQUESTS])
        return self._painted(np.where(has_few & ~self._is_middle, OUTSIDE, self._square_at), table[column], scale)

    def of_areas(self, table: pd.DataFrame, column: str, scale: Scale) -> str:
        """The same for a table of areas."""
        return self._painted(self._area_at, table[column], scale)

    def _squares_of_pixels(self, pixels: FloatArray) -> IntArray:
        column, row = np.moveaxis(pixels // self._side, -1, 0).astype(np.int64)
        return np.asarray(row * math.ceil(self._view.width / self._side) + column)

    def _painted(self, group_at: IntArray, values: pd.Series, scale: Scale) -> str:
        """Each group in the colour of its value. It is grey if its value is NaN, and blank if it has none."""
        values = values[values.index != OUTSIDE]
        plain = np.vstack([PAPER, NONE, scale.colours])
        colour_of_group = np.zeros(max(group_at.max(), values.index.to_numpy().max(initial=0)) + 2, np.uint8)
        colour_of_group[values.index] = 1 + np.searchsorted(scale.steps, values.fillna(-1), side="right")

        # The palette has the plain colours, then the same under a landmark, and then under a border.
        strengths = (0, LANDMARK_STRENGTH, BORDER_STRENGTH)
        palette = np.vstack([plain + strength * (np.array(INK) - plain) for strength in strengths]).astype(np.uint8)
        colour_at = colour_of_group[group_at] + len(plain) * np.where(self._borders, 2, self._landmarks)
        image = self._ground.copy()
        image.paste(Image.fromarray(palette[colour_at]))
        return png(image)


def _framed(scenario: Scenario, pickups: FloatArray) -> Viewport:
    low, high = np.quantile(projected(pickups, scenario.city), [CUT_OFF, 1 - CUT_OFF], axis=0)
    low -= MARGIN_KM / DEGREE_KM
    high += MARGIN_KM / DEGREE_KM
    wide, tall = high - low
    return Viewport.around(scenario.city, low, high, WIDTH, int(np.clip(WIDTH * tall / wide, *HEIGHTS)))


def _points(view: Viewport, pixels: FloatArray) -> FloatArray:
    """The latitudes and longitudes of (n, 2) pixels, which are linear in them."""
    known = view.city.centres[:1].astype(np.float64)
    known_pixels = view.pixels(known)
    pixels_per_degree = view.pixels(known + 1) - known_pixels
    return np.asarray(known + ((pixels - known_pixels) / pixels_per_degree)[:, ::-1])


def _placed_names(area_at: IntArray, areas: Areas, area_of_pickup: IntArray) -> list[Name]:
    """The names of the areas with pickups, the busiest first, as far as they fit without touching each other."""
    pickups = np.bincount(area_of_pickup[area_of_pickup != OUTSIDE], minlength=len(areas.names))
    boxes = ndimage.find_objects(area_at + 1, len(areas.names))
    is_taken = np.zeros(area_at.shape, bool)
    names = []
    for area in np.argsort(-pickups, kind="stable")[: np.count_nonzero(pickups)]:
        if boxes[area] is None:
            continue
        rows, columns = boxes[area]
        depth = ndimage.distance_transform_edt(np.pad(area_at[rows, columns] == area, 1))
        deepest = np.argwhere(depth == depth.max())
        row, column = deepest[len(deepest) // 2]
        text = areas.names[area]
        if len(text) > LONGEST_NAME:
            text = text[: LONGEST_NAME - 1] + "…"
        half_width = math.ceil(0.3 * NAME_PIXELS * len(text))
        half_height = math.ceil(0.6 * NAME_PIXELS)
        x = int(np.clip(columns.start + column, half_width, area_at.shape[1] - half_width))
        y = int(np.clip(rows.start + row, half_height, area_at.shape[0] - half_height))
        room = is_taken[y - half_height : y + half_height, x - half_width : x + half_width]
        if not room.any():
            room[:] = True
            names.append(Name(text, x, y))
    return names
