"""The arrays of the compiled step. Zones are numbered with the active ones first, and requests are kept by zone."""

from typing import NamedTuple

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray

FIRST, LAST = range(2)  # of a span of requests or pairs


class Constants(NamedTuple):
    """The city and the rules."""

    active: int  # the number of active zones
    patience: int
    unit: float  # the income of a mean trip, or 0 if requests served are the reward
    bonus: float  # added to every score, to break ties when there are base values
    fuel_per_km: float
    travel: IntArray  # (zones, zones)
    base: FloatArray  # (2 kinds, epochs + 1, zones)
    times: FloatArray  # (2 kinds, epochs + 1, 5)
    place: IntArray  # (zones,) as in `scores.py`
    neighbours: IntArray  # (zones, 6)
    neighbour_km: FloatArray  # (zones, 6)
    neighbour_epochs: IntArray  # (zones, 6)
    allowed: BoolArray  # (zones, 6)


class LoadedDays(NamedTuple):
    """The days that are being played, once for all envs."""

    starts: IntArray  # (days, epochs * zones + 1) where the requests of each epoch and zone begin
    destination: IntArray  # (requests of all days,)
    income: FloatArray  # (requests of all days,)
    # A pair is the requests of an epoch and zone that have one destination.
    pair_starts: IntArray  # (days, epochs * zones + 1)
    pair_destination: IntArray  # (pairs of all days,)
    pair_size: IntArray  # (pairs of all days,)
    pair_income: FloatArray  # (pairs of all days,)
    known: FloatArray  # (days, epochs + 1, active zones, columns)
    kind: IntArray  # (days,) 0 for a weekday, 1 for the weekend


class State(NamedTuple):
    """What each env holds for itself."""

    day: IntArray  # (envs,) the row of each env's day in `LoadedDays`
    draw: IntArray  # (envs,) the seed of the resampling
    vehicles: IntArray  # (envs,)
    supply: IntArray  # (envs, rows, zones) idle vehicles in the current row, and arriving ones in the rows below
    spans: IntArray  # (envs, patience + 1, zones, 2) the requests released in each of the last epochs, as a ring
    pairs: IntArray  # (envs, zones, 2) the span of this epoch's pairs
    taken: BoolArray  # (envs, patience + 1, most in an epoch) which of those are served, zone after zone
    offsets: IntArray  # (envs, patience + 1, zones) where each zone's begin in `taken`
    counts: IntArray  # (envs, 4, zones) as in `features`
    recent: FloatArray  # (envs, active zones) a fading sum of the requests so far
