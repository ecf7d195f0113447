"""Finding a city's places and districts from the ends of its trips."""

from collections import Counter, defaultdict

import h3
import numpy as np

from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.synthetic.city_fit import MAX_PLACES
from ridehail_env.synthetic.places import DEPTH, RESOLUTION, Place, parts_of

BUSY_SHARE = 0.005  # A zone with this share of all trip ends is split into its seven children.
DISTRICTS = 12
PER_KM = 0.1  # In merging two groups, a km between them weighs this much against a difference in rhythm.


def find_places(ends: FloatArray) -> tuple[list[Place], IntArray]:
    """The places of (ends, 2) latitudes and longitudes, and each end's place: -1 if it is too quiet to be kept."""
    finest = [h3.latlng_to_cell(lat, lon, RESOLUTION + 1 + DEPTH) for lat, lon in ends.tolist()]
    counts = Counter(finest)
    zones = Counter[str]()
    for small, count in counts.items():
        zones[h3.cell_to_parent(small, RESOLUTION)] += count

    home = {}  # the place of each finest cell
    parts = defaultdict[str, Counter[str]](Counter)  # for each place, the ends in each of its parts
    for small, count in counts.items():
        is_busy = zones[h3.cell_to_parent(small, RESOLUTION)] >= BUSY_SHARE * len(ends)
        resolution = RESOLUTION + 1 if is_busy else RESOLUTION
        home[small] = h3.cell_to_parent(small, resolution)
        parts[home[small]][h3.cell_to_parent(small, resolution + DEPTH)] += count

    hexagons = sorted(cell for cell in parts if not h3.is_pentagon(cell))
    busiest_first = sorted(hexagons, key=lambda cell: -parts[cell].total())
    cells = sorted(busiest_first[:MAX_PLACES])
    number = {cell: row for row, cell in enumerate(cells)}
    places = [Place(cell, _footprint(cell, parts[cell])) for cell in cells]
    return places, np.array([number.get(home[small], -1) for small in finest])


def _footprint(cell: str, ends: Counter[str]) -> int:
    """The bits of a place's busiest parts.

    So many are kept that an even spread over them has the entropy of the real spread. Of two equally busy parts,
    the one with the busier neighbours is kept.
    """
    shares = np.array(list(ends.values())) / ends.total()
    size = round(np.exp(-(shares * np.log(shares)).sum()))
    ranked = sorted(ends, key=lambda part: (-ends[part], -sum(ends[near] for near in h3.grid_disk(part, 1)), part))
    return sum(1 << parts_of(cell).index(part) for part in ranked[:size])


def find_districts(centres: FloatArray, rhythm: FloatArray) -> IntArray:
    """(places,) districts, numbered from the busiest, from each place's (2, knots) pickups and drop-offs.

    A place's rhythm is how its trips are spread over the day. The two groups that are nearest in rhythm and on the map
    are merged until few are left. So offices go with offices and homes with homes, and districts are small where the
    city is busy.
    """
    centres = centres.astype(np.float64)
    rhythm = rhythm + 1e-9
    district = np.arange(len(centres))  # A group has the number of its first place.
    weight = rhythm.sum(axis=(1, 2))

    def costs(one: int) -> FloatArray:
        """The cost of merging this group with each other one."""
        lost = _likelihood(rhythm[one]) + _likelihood(rhythm) - _likelihood(rhythm[one] + rhythm)
        cost: FloatArray = lost + PER_KM * driving_km(centres[one], centres) / np.sqrt(1 / weight[one] + 1 / weight)
        merged_away = district != np.arange(len(district))
        cost[merged_away | (district == one)] = np.inf
        return cost

    cost = np.array([costs(place) for place in range(len(district))])
    for _ in range(len(district) - DISTRICTS):
        kept, gone = pair = sorted(divmod(int(cost.argmin()), len(cost)))
        centres[kept] = np.average(centres[pair], axis=0, weights=weight[pair])
        rhythm[kept] = rhythm[pair].sum(axis=0)
        weight[kept] = weight[pair].sum()
        district[district == gone] = kept
        cost[gone] = cost[:, gone] = np.inf
        cost[kept] = cost[:, kept] = costs(kept)
    groups, district = np.unique(district, return_inverse=True)
    return np.argsort(np.argsort(-weight[groups], kind="stable"))[district]


def _likelihood(rhythm: FloatArray) -> FloatArray:
    """The log-likelihood of the hours of a group's pickups and drop-offs, under the group's own rhythm."""
    likelihood: FloatArray = (rhythm * np.log(rhythm / rhythm.sum(axis=-1, keepdims=True))).sum(axis=(-2, -1))
    return likelihood
