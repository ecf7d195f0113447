"""The action of RideHailValues-v1 that comes nearest to an agent's decision."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit

from ridehail_env import City, Observation
from ridehail_env.learning.zones.actions import ZoneValues
from ridehail_env.learning.zones.scores import PRICE_SCALE, VALUE_SCALE
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.zones import kernels

SHARPNESS = 4.0  # logits for a score of one request
RIDGE = 0.02  # A small penalty, which pulls to 0 the values that the decision says nothing about.
# The least threshold in a zone whose vehicles run out. It keeps the score of a partly served trip above 0.
LOWEST_THRESHOLD = 0.25
ITERATIONS = 40


def decision(city: City, obs: Observation, action: Any) -> tuple[BoolArray, IntArray]:
    """What a valid action of RideHail-v0 does: the open requests served, and (zones, 6) the vehicles moved."""
    scores, shares = (action["serve"], action["move"]) if isinstance(action, Mapping) else (action, None)
    origin = obs["origin"][: obs["count"]]
    moved = np.zeros(city.neighbours.shape, np.int32)
    served = kernels.accepted(np.ascontiguousarray(scores, np.float64), origin, obs["idle"])
    if shares is not None:
        supply = np.zeros((len(obs["arriving"]) + 1, city.zones), np.int32)
        supply[0] = _left(obs, served)
        kernels.move(np.ascontiguousarray(shares, np.float64), 0, supply, city.neighbours, city.travel, moved)
    return served, moved


def nearest_values(view: ZoneValues, city: City, obs: Observation, action: Any) -> FloatArray:
    """The values and price under which the agent's decision is likeliest, and the shares that move as many vehicles.

    It is a logistic regression on the env's own score. A zone serves the requests that score above its threshold,
    which is 0 unless its vehicles run out. A vehicle that moves picks its neighbour by a softmax.
    `view` must have no base values.
    """
    served, moved = decision(city, obs, action)
    active = len(view.zones)
    zones = city.zones

    slots = np.flatnonzero(obs["idle"][obs["origin"][: obs["count"]]] > 0)  # The others cannot be served.
    origin, destination, duration = (obs[name][slots] for name in ("origin", "destination", "duration"))
    gain = obs["income"][slots] / view.unit if view.rules.objective == "income" else 1.0
    sign = np.where(served[slots], SHARPNESS, -SHARPNESS)

    allowed = (city.neighbours >= 0) & (view.place[city.neighbours] >= 0) & (view.place >= 0)[:, None]
    moved = moved * allowed
    senders = np.flatnonzero(moved.any(axis=1))
    ends = city.neighbours[senders].clip(0)
    epochs = city.neighbour_epochs[senders]
    sent = moved[senders]
    all_sent = sent.sum(axis=1, keepdims=True)
    forbidden = np.where(allowed[senders], 0, -1e6)  # added to the logit of each move

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        """The loss and its gradient. `point` has each zone's value, each zone's threshold, and the price."""
        value, threshold, price = point[:zones], point[zones:-1], point[-1]
        margin = sign * (gain + value[destination] - value[origin] - price * duration - threshold[origin])
        total = np.logaddexp(0, -margin).sum()
        by_score = -sign * expit(-margin)  # the derivative by each request's score
        leaving = np.bincount(origin, by_score, zones)
        arriving = np.bincount(destination, by_score, zones)
        gradient = np.concatenate([arriving - leaving, -leaving, [-by_score @ duration]])
        if len(senders):
            logits = SHARPNESS * (value[ends] - price * epochs) + forbidden
            log_chance = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
            total = total - (sent * log_chance).sum()
            by_move = SHARPNESS * (all_sent * np.exp(log_chance) - sent)
            gradient[:zones] += np.bincount(ends.ravel(), by_move.ravel(), zones)
            gradient[-1] -= (by_move * epochs).sum()
        return total + RIDGE * (point @ point), gradient + 2 * RIDGE * point

    ran_out = (obs["idle"] > 0) & (_left(obs, served) == 0)
    most = np.r_[VALUE_SCALE * (view.place >= 0), np.where(ran_out, np.inf, 0), PRICE_SCALE]
    least = np.r_[-most[:zones], LOWEST_THRESHOLD * ran_out, -PRICE_SCALE]
    point = _minimise(loss, least, most)

    flat = np.zeros(view.action_size, np.float32)
    flat[:active] = point[view.zones] / VALUE_SCALE
    flat[active] = point[-1] / PRICE_SCALE
    if len(senders):
        served_by_values, _ = decision(city, obs, view.action(obs, flat))
        left = _left(obs, served_by_values)
        flat[active + 1 :] = np.minimum(moved.sum(axis=1) / np.maximum(left, 1), 1)[view.zones]
    return flat


def _minimise(
    loss: Callable[[FloatArray], tuple[float, FloatArray]], least: FloatArray, most: FloatArray
) -> FloatArray:
    """The best point within the bounds. The optimiser sees only the coordinates that the bounds leave free."""
    free = np.flatnonzero(least < most)
    point: FloatArray = np.maximum(least, 0)

    def free_loss(part: FloatArray) -> tuple[float, FloatArray]:
        point[free] = part
        total, gradient = loss(point)
        return total, gradient[free]

    bounds = Bounds(least[free], most[free])
    options = {"maxiter": ITERATIONS}
    point[free] = minimize(free_loss, point[free], jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return point


def _left(obs: Observation, served: BoolArray) -> IntArray:
    """(zones,) the vehicles that are still idle after serving."""
    left: IntArray = obs["idle"] - np.bincount(obs["origin"][: len(served)][served], minlength=len(obs["idle"]))
    return left
