"""What shows where a map is: the roads, the zones' shapes or the outline of the trips, and a scale bar."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial import KDTree

from ridehail_env.drawing.pen import FAINT, FINE, Pen
from ridehail_env.drawing.viewport import Viewport, trip_ends
from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.scenario import Scenario

BAR = 36  # pixels under a map, for its scale bar
BAR_METRES = [digit * 10**power for power in range(8) for digit in (1, 2, 5)]
LEAST_PLACES = 200  # at which trips end, to draw an outline
LEAST_BLUR_KM, LEAST_BLUR_PIXELS = 0.07, 2.5
INSIDE = 0.97  # of the trips' ends, which lie close enough to others to shape the outline
LEAST_PATCH = 60  # squares of the blur: a smaller island or hole is left out


def landmarks(scenario: Scenario, view: Viewport) -> tuple[BoolArray, BoolArray]:
    """Two (height, width) masks: the roads, else the zones' shapes, else the trips' outline; and that one's inside."""
    land = np.zeros((view.height, view.width), bool)
    if roads := scenario.roads:
        spots = view.pixels(roads.points)
        return _lines(spots[roads.tail], spots[roads.head], view), land
    if scenario.outline is not None:
        spots = view.pixels(scenario.outline)
        return _lines(spots[:-1], spots[1:], view), land
    land = _land(view.pixels(trip_ends(scenario)), view)
    return land & ~ndimage.binary_erosion(land, np.ones((3, 3)), border_value=1), land


def with_scale_bar(picture: Image.Image, view: Viewport | None) -> Image.Image:
    """The map with a strip under it. Without a view it is no true map, and the strip stays empty."""
    pen, left = Pen(-(-picture.width // FINE), (picture.height + BAR + 1) // FINE), 2
    pen.paste(picture, 0, 0)
    if view:
        per_metre, floor = view.pixels_per_km / 1000 / FINE, (picture.height + BAR) / FINE - 4
        metres = max((each for each in BAR_METRES if each * per_metre <= picture.width / FINE / 4), default=1)
        right = left + metres * per_metre
        pen.box(left, floor - 1.5, right, floor, FAINT)
        for end in (left, right - 1):
            pen.box(end, floor - 6, end + 1, floor, FAINT)
        pen.text(right + 5, floor, f"{metres // 1000:,} km" if metres >= 1000 else f"{metres} m", 13, FAINT)
    return pen.image.crop((0, 0, picture.width, picture.height + BAR))


def _lines(starts: FloatArray, ends: FloatArray, view: Viewport) -> BoolArray:
    """The pixels of straight lines. One with a NaN at either end is a gap."""
    image = Image.new("1", (view.width, view.height))
    draw, low, high = ImageDraw.Draw(image), np.minimum(starts, ends), np.maximum(starts, ends)
    for line in np.hstack([starts, ends])[((high >= 0) & (low < image.size)).all(axis=1)].tolist():
        draw.line(line, 1)
    return np.array(image)


def _land(spots: FloatArray, view: Viewport) -> BoolArray:
    """Where trips end. A place counts once however busy, so that a busy shore does not spill into the water."""
    counts = np.zeros((view.height, view.width))
    np.add.at(counts, tuple(spots[view.holds(spots)].astype(int).T[::-1]), 1)
    places = np.argwhere(counts)
    if len(places) < LEAST_PLACES:
        return np.zeros(counts.shape, bool)
    apart = KDTree(places).query(places, [4])[0][:, 0]
    usual = np.quantile(apart, INSIDE, weights=counts[counts > 0], method="inverted_cdf")
    blur = max(0.6 * usual, LEAST_BLUR_KM * view.pixels_per_km, LEAST_BLUR_PIXELS)
    near = ndimage.gaussian_filter(np.minimum(counts, 1), blur) * 2 * np.pi * blur**2  # about the places within it
    land = ndimage.gaussian_filter(np.minimum(near, 2), blur) > 1
    for _ in ("islands", "holes"):
        patch = ndimage.label(land)[0]
        land = ~(land & (np.bincount(patch.ravel()) >= LEAST_PATCH * blur**2)[patch])
    return np.asarray(land)
