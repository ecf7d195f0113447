"""Sending an idle vehicle off only where it is needed, and letting it finish the move.

The latest pickups stand for the demand to come, and are gathered in small squares called sites. A vehicle covers the
sites that it can reach well within the longest wait. Erlang's loss formula gives the share of a site's requests that
would find all of its covering vehicles taken. A standing vehicle moves if it would save more requests at another site
than it does where it is, by enough to pay for the drive.
"""

from collections import deque

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, inner, kernel
from ridehail_env.streets.dispatch.decision import Dispatch
from ridehail_env.streets.legs import EAST, NORTH, as_place, drive
from ridehail_env.streets.travel import Travel

# These four were chosen on San Francisco's history days.
MEMORY_SECONDS = 1_800  # for which a pickup is remembered
COVER_SHARE = 2 / 3  # of the longest wait, within which a vehicle covers a site
REFILL_SECONDS = 300  # until another vehicle takes the place of one that got a request
SECONDS_PER_REQUEST = 2_000  # the empty driving that one more request served is worth

REVIEW_SECONDS = 120  # between two searches for moves
SITE_METRES = 300  # the side of a site's square, which is doubled while there would be too many sites
MOST_SITES = 600
NEGLIGIBLE = 1e-4  # A smaller share of lost requests counts as none.


class NeededMoves:
    """Remembers a day's latest pickups, and sends spare vehicles to those that too few vehicles are near."""

    def __init__(self, travel: Travel) -> None:
        self._travel = travel
        self._latest: deque[tuple[int, IntArray]] = deque()  # the time of each decision, and its new pickups
        self._next_review = 0

    def propose(self, dispatch: Dispatch) -> tuple[IntArray, IntArray]:
        """The vehicles that should move, and a target for each. Call it once in every epoch."""
        self._remember(dispatch)
        nobody = np.empty(0, np.int64)
        if dispatch.now < self._next_review or not self._latest:
            return nobody, nobody
        self._next_review = dispatch.now + REVIEW_SECONDS

        vehicles = dispatch.tables.vehicles
        idle = np.flatnonzero(dispatch.idle)
        heading_for = vehicles["target"][idle]
        is_standing = heading_for < 0
        if not is_standing.any():
            return nobody, nobody
        # A vehicle that is on its way already counts where it is going.
        places = np.where(is_standing[:, None], vehicles["place"][idle], self._travel.targets[heading_for])

        pickups, counts = _sites(np.concatenate([pickups for _, pickups in reversed(self._latest)]))
        targets = self._travel.target_of(pickups)
        longest_wait = min(dispatch.rules.max_wait, dispatch.rules.max_delay)
        site_of = _choose_moves(
            places,
            is_standing,
            self._travel.targets[targets],
            counts.astype(np.float64),
            int(COVER_SHARE * longest_wait),
            REFILL_SECONDS / MEMORY_SECONDS,
            float(SECONDS_PER_REQUEST),
            self._travel.ways.seconds,
        )
        is_sent = site_of >= 0
        return idle[is_sent], targets[site_of[is_sent]]

    def _remember(self, dispatch: Dispatch) -> None:
        requests = dispatch.tables.requests
        pickups = requests["pickup"][requests["offered_at"] == dispatch.epoch]
        if len(pickups):
            self._latest.append((dispatch.now, pickups))
        while self._latest and self._latest[0][0] <= dispatch.now - MEMORY_SECONDS:
            self._latest.popleft()


def _sites(pickups: IntArray) -> tuple[IntArray, IntArray]:
    """The first of the (n, 3) pickups in each square that has any, and how many the square has."""
    side = SITE_METRES
    while True:
        squares = (pickups[:, EAST] // side).astype(np.int64) * (1 << 32) + pickups[:, NORTH] // side
        _, first, counts = np.unique(squares, return_index=True, return_counts=True)
        if len(first) <= MOST_SITES:
            return pickups[first], counts
        side *= 2


@kernel
def _choose_moves(
    places: IntArray,
    is_standing: BoolArray,
    sites: IntArray,
    counts: FloatArray,
    cover_seconds: int,
    refill_share: float,
    seconds_per_request: float,
    seconds: IntArray,
) -> IntArray:
    """For each vehicle at one of the `places`, the site to which it is sent, or -1.

    The site at which one more vehicle would save the most requests gets the vehicle that costs least to send, and so
    on. A site is passed over from the moment that no vehicle is worth sending there.
    """
    drives = _drives_to(sites, places, seconds)
    between = _drives_to(sites, sites, seconds)
    supply = np.zeros(len(sites), np.int64)  # the vehicles that cover each site
    load = np.zeros(len(sites))  # the requests that compete for them during one refill
    for site in range(len(sites)):
        for vehicle in range(len(places)):
            supply[site] += drives[site, vehicle] <= cover_seconds
        for other in range(len(sites)):
            load[site] += (between[site, other] <= cover_seconds) * counts[other] * refill_share

    saved = _shares_saved(load, len(places) + 1)
    gain = np.zeros(len(sites))  # the requests that one more vehicle would save by standing at each site
    worth = np.zeros(len(places))  # the requests that each vehicle saves where it is
    for site in range(len(sites)):
        _add_within(gain, between[site], cover_seconds, counts[site] * saved[site, supply[site] + 1])
        _add_within(worth, drives[site], cover_seconds, counts[site] * saved[site, supply[site]])

    site_of = np.full(len(places), -1, np.int64)
    while True:
        neediest = gain.argmax()
        if gain[neediest] <= 0:
            return site_of
        chosen = -1
        least_cost = gain[neediest]
        for vehicle in range(len(places)):
            cost = worth[vehicle] + drives[neediest, vehicle] / seconds_per_request
            if cost < least_cost and is_standing[vehicle] and site_of[vehicle] < 0:
                chosen = vehicle
                least_cost = cost
        if chosen < 0:
            gain[neediest] = -np.inf
            continue
        site_of[chosen] = neediest
        for site in range(len(sites)):
            before = supply[site]
            after = before + int(between[site, neediest] <= cover_seconds) - int(drives[site, chosen] <= cover_seconds)
            if after != before:
                supply[site] = after
                more_gain = saved[site, after + 1] - saved[site, before + 1]
                more_worth = saved[site, after] - saved[site, before]
                _add_within(gain, between[site], cover_seconds, counts[site] * more_gain)
                _add_within(worth, drives[site], cover_seconds, counts[site] * more_worth)


@kernel
def _drives_to(ends: IntArray, starts: IntArray, seconds: IntArray) -> IntArray:
    """(ends, starts) the seconds of each drive."""
    took = np.empty((len(ends), len(starts)), np.int32)
    for end in range(len(ends)):
        for start in range(len(starts)):
            took[end, start] = drive(seconds, as_place(starts[start]), as_place(ends[end]))
    return took


@inner
def _add_within(totals: FloatArray, drives: IntArray, limit: int, amount: float) -> None:
    """Add the amount to the totals whose drive is within the limit."""
    if amount != 0:
        for at in range(len(totals)):
            totals[at] += amount if drives[at] <= limit else 0.0


@kernel
def _shares_saved(load: FloatArray, most: int) -> FloatArray:
    """(sites, most + 1) the share of a site's requests that its nth vehicle saves, by Erlang's loss formula."""
    saved = np.zeros((len(load), most + 1), np.float32)
    for site in range(len(load)):
        lost = 1.0
        for nth in range(1, most + 1):
            still_lost = load[site] * lost / (nth + load[site] * lost)
            saved[site, nth] = lost - still_lost
            lost = still_lost
            if lost < NEGLIGIBLE:
                break
    return saved
