"""The action of RideHailOffers-v0 that comes nearest to a street agent's decision."""

from typing import Any

import numpy as np

from ridehail_env.learning.streets.offers.day import OffersDay
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import FloatArray, IntArray


def nearest_offers(view: OffersView, day: OffersDay, action: Any) -> dict[str, FloatArray]:
    """Weights of 1 for what the agent chose, of -1 for what it did not, and of 0 in the padding.

    `action` is in the action space of the agents' env. Whole routes have no counterpart, and are left out.
    """
    nearest = {name: np.zeros(part.shape or (), np.float32) for name, part in view.action_space().items()}
    offers = day.offers
    vehicles = view.vehicles
    pairs = action["assign"][(action["assign"] >= 0).all(axis=1)].astype(np.int64)
    keys = offers["request"].astype(np.int64) * vehicles + offers["vehicle"]
    nearest["weights"][: len(offers)] = np.where(np.isin(keys, pairs[:, 0] * vehicles + pairs[:, 1]), 1, -1)
    if "moves" in nearest:
        nearest["moves"][:] = _nearest_moves(view, day, action["move"])
    if "surge" in nearest:
        nearest["surge"][:] = action["surge"]
    if "charge" in nearest:
        nearest["charge"][:] = np.sign(action["charge"] + 1)  # There -1 carries on, and -2 leaves the charger.
    return nearest


def _nearest_moves(view: OffersView, day: OffersDay, wanted: IntArray) -> FloatArray:
    """A vehicle takes the candidate nearest to its wanted target, unless it is heading for a place as near already."""
    travel = view.travel
    weights = np.where(day.targets >= 0, -1.0, 0.0)
    sent = np.flatnonzero(wanted >= 0)
    if not len(sent):
        return weights
    vehicles = day.dispatch.tables.vehicles[sent]
    heading = np.where(vehicles["target"] >= 0, vehicles["target"], travel.target_of(vehicles["place"]))
    targets = np.column_stack([heading, day.targets[sent]])
    seconds = travel.seconds(travel.targets[targets], travel.targets[wanted[sent], None])
    best = np.where(targets >= 0, seconds, np.inf).argmin(axis=1)
    weights[sent[best > 0], best[best > 0] - 1] = 1
    return weights
