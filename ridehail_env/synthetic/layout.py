"""Finding a city's places and districts from the ends of its trips."""

from collections import Counter, defaultdict

import h3
import numpy as np

from ridehail_env.arrays import FloatArray, IntArray
from ridehail_env.geometry import driving_km
from ridehail_env.synthetic.fit import MAX_PLACES
from ridehail_env.synthetic.places import DEPTH, RESOLUTION, Place, parts_of

BUSY_SHARE = 0.015  # A zone with this share of all trip ends is split into its seven children.
STRAY_SHARE = 0.25  # A part with less than this share of the ends of its place's mean part is left out.
DISTRICTS = 12


def find_places(ends: FloatArray) -> tuple[list[Place], IntArray]:
    """The places of (ends, 2) latitudes and longitudes, and each end's place: -1 if it is too quiet to be kept."""
    finest = [h3.latlng_to_cell(lat, lon, RESOLUTION + 1 + DEPTH) for lat, lon in ends.tolist()]
    counts, zones = Counter(finest), Counter[str]()
    for small, count in counts.items():
        zones[h3.cell_to_parent(small, RESOLUTION)] += count
    home, parts = {}, defaultdict[str, Counter[str]](Counter)
    for small, count in counts.items():
        resolution = RESOLUTION + (zones[h3.cell_to_parent(small, RESOLUTION)] >= BUSY_SHARE * len(ends))
        home[small] = h3.cell_to_parent(small, resolution)
        parts[home[small]][h3.cell_to_parent(small, resolution + DEPTH)] += count
    hexagons = sorted(cell for cell in parts if not h3.is_pentagon(cell))
    cells = sorted(sorted(hexagons, key=lambda cell: -parts[cell].total())[:MAX_PLACES])
    number = {cell: row for row, cell in enumerate(cells)}
    places = [Place(cell, _footprint(cell, parts[cell])) for cell in cells]
    return places, np.array([number.get(home[small], -1) for small in finest])


def _footprint(cell: str, ends: Counter[str]) -> int:
    least = STRAY_SHARE * ends.total() / len(ends)
    return sum(1 << bit for bit, part in enumerate(parts_of(cell)) if ends[part] >= least)


def find_districts(centres: FloatArray, ends: IntArray) -> IntArray:
    """(places,) districts, numbered from the busiest.

    Neighbours are merged in order of distance times the smaller one's weight, so districts are small where it is busy.
    """
    members = [[place] for place in range(len(centres))]
    centres, weight = centres.astype(np.float64), np.array(ends, np.float64) + 1
    while len(members) > DISTRICTS:
        cost = driving_km(centres[:, None], centres) / (1 / weight[:, None] + 1 / weight)
        np.fill_diagonal(cost, np.inf)
        kept, gone = sorted(divmod(int(cost.argmin()), len(cost)))
        centres[kept] = np.average(centres[[kept, gone]], axis=0, weights=weight[[kept, gone]])
        weight[kept] += weight[gone]
        members[kept] += members.pop(gone)
        centres, weight = np.delete(centres, gone, axis=0), np.delete(weight, gone)
    district = np.empty(sum(map(len, members)), np.intp)
    for number, group in enumerate(np.argsort(-weight, kind="stable")):
        district[members[group]] = number
    return district
