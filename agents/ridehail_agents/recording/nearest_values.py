"""The action of RideHailValues-v1 that comes nearest to an agent's decision."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit

from ridehail_env import City, Observation
from ridehail_env.learning.scoring import PRICE_SCALE, VALUE_SCALE
from ridehail_env.learning.zone_values import ZoneValues
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.zones import kernels

SHARPNESS = 4.0  # logits for a score of one request
RIDGE = 0.02  # pulls to 0 what the decision leaves open
LOWEST_BAR = 0.25  # where vehicles run out, so that a trip of which only some are served still scores above 0
ITERATIONS = 40


def decision(city: City, obs: Observation, action: Any) -> tuple[BoolArray, IntArray]:
    """What a valid action of RideHail-v0 does: the open requests served, and (zones, 6) the vehicles moved."""
    scores, shares = (action["serve"], action["move"]) if isinstance(action, Mapping) else (action, None)
    origin, moved = obs["origin"][: obs["count"]], np.zeros(city.neighbours.shape, np.int32)
    served = kernels.accepted(np.ascontiguousarray(scores, np.float64), origin, obs["idle"])
    if shares is not None:
        supply = np.zeros((len(obs["arriving"]) + 1, city.zones), np.int32)
        supply[0] = _left(obs, served)
        kernels.move(np.ascontiguousarray(shares, np.float64), 0, supply, city.neighbours, city.travel, moved)
    return served, moved


def nearest_values(view: ZoneValues, city: City, obs: Observation, action: Any) -> FloatArray:
    """The values and price under which the agent's decision is likeliest, and the shares that move as many vehicles.

    It is a logistic regression on the env's own score. A zone serves the requests that score above a bar, which is 0
    unless its vehicles run out; a vehicle that moves picks its neighbour by a softmax. `view` has no base values.
    """
    served, moved = decision(city, obs, action)
    active, zones = len(view.zones), city.zones
    slots = np.flatnonzero(obs["idle"][obs["origin"][: obs["count"]]] > 0)  # The others cannot be served.
    origin, destination, duration = (obs[name][slots] for name in ("origin", "destination", "duration"))
    gain = obs["income"][slots] / view.unit if view.rules.objective == "income" else 1.0
    sign = np.where(served[slots], SHARPNESS, -SHARPNESS)
    allowed = (city.neighbours >= 0) & (view.place[city.neighbours] >= 0) & (view.place >= 0)[:, None]
    moved = moved * allowed
    senders = np.flatnonzero(moved.any(axis=1))
    ends, epochs, sent = city.neighbours[senders].clip(0), city.neighbour_epochs[senders], moved[senders]
    shut, all_sent = np.where(allowed[senders], 0, -1e6), sent.sum(axis=1, keepdims=True)

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        """Of each zone's value, each zone's bar and the price, all in requests."""
        value, bar, price = point[:zones], point[zones:-1], point[-1]
        margin = sign * (gain + value[destination] - value[origin] - price * duration - bar[origin])
        total, pull = np.logaddexp(0, -margin).sum(), -sign * expit(-margin)
        leaving = np.bincount(origin, pull, zones)
        slope = np.concatenate([np.bincount(destination, pull, zones) - leaving, -leaving, [-pull @ duration]])
        if len(senders):
            worth = SHARPNESS * (value[ends] - price * epochs) + shut
            chance = worth - np.logaddexp.reduce(worth, axis=1, keepdims=True)
            total, pull = total - (sent * chance).sum(), SHARPNESS * (all_sent * np.exp(chance) - sent)
            slope[:zones] += np.bincount(ends.ravel(), pull.ravel(), zones)
            slope[-1] -= (pull * epochs).sum()
        return total + RIDGE * (point @ point), slope + 2 * RIDGE * point

    spent = (obs["idle"] > 0) & (_left(obs, served) == 0)
    most = np.r_[VALUE_SCALE * (view.place >= 0), np.where(spent, np.inf, 0), PRICE_SCALE]
    least = np.r_[-most[:zones], LOWEST_BAR * spent, -PRICE_SCALE]
    free, point = np.flatnonzero(least < most), np.maximum(least, 0)

    def free_loss(part: FloatArray) -> tuple[float, FloatArray]:
        point[free] = part
        total, slope = loss(point)
        return total, slope[free]

    limits = Bounds(least[free], most[free])
    found = minimize(
        free_loss, point[free], jac=True, method="L-BFGS-B", bounds=limits, options={"maxiter": ITERATIONS}
    )
    point[free] = found.x
    flat = np.zeros(view.action_size, np.float32)
    flat[:active], flat[active] = point[view.zones] / VALUE_SCALE, point[-1] / PRICE_SCALE
    if len(senders):
        left = _left(obs, decision(city, obs, view.action(obs, flat))[0])
        flat[active + 1 :] = np.minimum(moved.sum(axis=1) / np.maximum(left, 1), 1)[view.zones]
    return flat


def _left(obs: Observation, served: BoolArray) -> IntArray:
    left: IntArray = obs["idle"] - np.bincount(obs["origin"][: len(served)][served], minlength=len(obs["idle"]))
    return left
