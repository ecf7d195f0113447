"""What shows where a map is: the roads, the zones' shapes or the outline of the trips, and a scale bar."""

import math

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial import KDTree

from ridehail_env.drawing.canvas import FAINT, FINE, Canvas
from ridehail_env.drawing.viewport import Viewport, trip_ends
from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.scenario import Scenario

BAR = 36  # pixels under a map, for its scale bar
BAR_METRES = [digit * 10**power for power in range(8) for digit in (1, 2, 5)]
LEAST_PLACES = 200  # If trips end on fewer pixels, no outline is drawn.
LEAST_BLUR_KM = 0.07
LEAST_BLUR_PIXELS = 2.5
INSIDE = 0.97  # The blur is wide enough to join this share of the trips' ends to their neighbours.
LEAST_PATCH = 60  # An island or a hole is left out if its area is less than this times the blur squared.


def landmarks(scenario: Scenario, view: Viewport) -> tuple[BoolArray, BoolArray]:
    """Two (height, width) masks, of lines and of land.

    The lines are the roads, else the zones' shapes, else the outline of the trips. Only the last has land inside it.
    """
    land = np.zeros((view.height, view.width), bool)
    if roads := scenario.roads:
        spots = view.pixels(roads.points)
        return _lines(spots[roads.tail], spots[roads.head], view), land
    if scenario.outline is not None:
        spots = view.pixels(scenario.outline)
        return _lines(spots[:-1], spots[1:], view), land
    land = _land(view.pixels(trip_ends(scenario)), view)
    return land & ~ndimage.binary_erosion(land, np.ones((3, 3)), border_value=1), land


def street_lines(scenario: Scenario, view: Viewport) -> BoolArray:
    """A (height, width) mask of the roads, or without any of a grid whose squares are one scale bar wide.

    Vehicles without roads drive straight over land and water, so their map shows no shore.
    """
    if scenario.roads:
        return landmarks(scenario, view)[0]
    step = _bar_metres(view) / 1000 * view.pixels_per_km
    grid = np.zeros((view.height, view.width), bool)
    grid[np.arange(step / 2, view.height, step).astype(int), :] = True
    grid[:, np.arange(step / 2, view.width, step).astype(int)] = True
    return grid


def with_scale_bar(picture: Image.Image, view: Viewport | None) -> Image.Image:
    """The map with a strip under it. Without a view it is no true map, and the strip stays empty."""
    canvas = Canvas(math.ceil(picture.width / FINE), (picture.height + BAR + 1) // FINE)
    canvas.paste(picture, 0, 0)
    if view:
        per_metre = view.pixels_per_km / 1000 / FINE
        left = 2
        floor = (picture.height + BAR) / FINE - 4
        metres = _bar_metres(view)
        right = left + metres * per_metre
        canvas.box(left, floor - 1.5, right, floor, FAINT)
        for end in (left, right - 1):
            canvas.box(end, floor - 6, end + 1, floor, FAINT)
        canvas.text(right + 5, floor, f"{metres // 1000:,} km" if metres >= 1000 else f"{metres} m", 13, FAINT)
    return canvas.image.crop((0, 0, picture.width, picture.height + BAR))


def _bar_metres(view: Viewport) -> int:
    """The longest round length that takes at most a quarter of the map's width."""
    most = 1000 * view.width / 4 / view.pixels_per_km
    return max((metres for metres in BAR_METRES if metres <= most), default=1)


def _lines(starts: FloatArray, ends: FloatArray, view: Viewport) -> BoolArray:
    """The pixels of straight lines. One with a NaN at either end is a gap."""
    image = Image.new("1", (view.width, view.height))
    draw = ImageDraw.Draw(image)
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    in_view = ((high >= 0) & (low < image.size)).all(axis=1)
    for line in np.hstack([starts, ends])[in_view].tolist():
        draw.line(line, 1)
    return np.array(image)


def _land(spots: FloatArray, view: Viewport) -> BoolArray:
    """Where trips end. A place counts once however busy, so that a busy shore does not spill into the water."""
    counts = np.zeros((view.height, view.width))
    column, row = spots[view.holds(spots)].astype(int).T
    np.add.at(counts, (row, column), 1)
    places = np.argwhere(counts)
    if len(places) < LEAST_PLACES:
        return np.zeros(counts.shape, bool)
    apart = KDTree(places).query(places, [4])[0][:, 0]  # the distance to the third nearest other place
    usual = np.quantile(apart, INSIDE, weights=counts[counts > 0], method="inverted_cdf")
    blur = max(0.6 * usual, LEAST_BLUR_KM * view.pixels_per_km, LEAST_BLUR_PIXELS)
    # This is about the number of places within the blur of each pixel.
    near = ndimage.gaussian_filter(np.minimum(counts, 1), blur) * 2 * np.pi * blur**2
    land = ndimage.gaussian_filter(np.minimum(near, 2), blur) > 1
    least_area = LEAST_PATCH * blur**2
    without_islands = _without_small_patches(land, least_area)
    return ~_without_small_patches(~without_islands, least_area)  # This fills the holes.


def _without_small_patches(mask: BoolArray, least_area: float) -> BoolArray:
    patch = ndimage.label(mask)[0]
    is_large = np.bincount(patch.ravel()) >= least_area
    return np.asarray(mask & is_large[patch])
