"""The part of the globe that a picture shows."""

import math
from dataclasses import dataclass

import numpy as np

from ridehail_env.city import City
from ridehail_env.geometry import EARTH_KM
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.scenario import Scenario

DEGREE_KM = EARTH_KM * math.pi / 180
MOST_TRIPS = 300_000  # Of more trips than this, only a sample is looked at.
CUT_OFF = 0.01  # of the trips' ends may lie beyond each side of a map of streets
EDGE = 0.04  # of the extent of the rest is left around them
LEAST_EDGE_KM = 0.1


@dataclass(frozen=True)
class Viewport:
    """A city in `width` by `height` pixels, north up."""

    city: City
    width: int
    height: int
    scale: float  # pixels to a degree of latitude
    shift: FloatArray  # (2,) pixels

    @classmethod
    def around(cls, city: City, low: FloatArray, high: FloatArray, width: int, height: int) -> "Viewport":
        """The closest view that holds the box between two `projected` corners."""
        size = np.array([width, height])
        scale = float(min(size / (high - low)))
        return cls(city, width, height, scale, size / 2 - scale * (low + high) / 2)

    @property
    def pixels_per_km(self) -> float:
        """The scale of the map."""
        return self.scale / DEGREE_KM

    def pixels(self, points: FloatArray) -> FloatArray:
        """(points, 2) latitudes and longitudes as pixels right and down."""
        return projected(points, self.city) * self.scale + self.shift

    def holds(self, pixels: FloatArray) -> np.ndarray:
        """Which of (points, 2) pixels are in the picture."""
        return np.asarray(((pixels >= 0) & (pixels < (self.width, self.height))).all(axis=1))


def projected(points: FloatArray, city: City) -> FloatArray:
    """Latitudes and longitudes as degrees of latitude right and down."""
    points = np.asarray(points, np.float64)
    latitude = city.centres[:, 0].mean()
    longitude = city.centres[0, 1]
    east = (points[:, 1] - longitude + 180) % 360 - 180
    return np.column_stack([east * math.cos(math.radians(latitude)), -points[:, 0]])


def trip_ends(scenario: Scenario) -> FloatArray:
    """(points, 2) the latitudes and longitudes of an even sample of all the pickups and drop-offs."""
    days = scenario.days.values()
    step = sum(map(len, days)) // MOST_TRIPS + 1
    return np.concatenate([np.empty((0, 2)), *(ends[::step] for day in days for ends in (day.pickup, day.dropoff))])


def box_around(spots: FloatArray, km: float) -> tuple[FloatArray, FloatArray]:
    """The low and the high corner of a box that holds nearly all of (spots, 2). `km` is a km in their units."""
    low = np.quantile(spots, CUT_OFF, axis=0, method="lower")
    high = np.quantile(spots, 1 - CUT_OFF, axis=0, method="higher")
    edge = max(EDGE * (high - low).max(), LEAST_EDGE_KM * km)
    return low - edge, high + edge
