"""Learning the values by playing history days.

A vehicle is credited with each request's reward less the request's price in the matching.
That is what the fleet would have lost without the vehicle. The values follow TD(lambda) on those credits.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.adp.value_net import adam_steps, new_moments, new_weights, values
from ridehail_agents.streets.adp.value_policy import ValuePolicy
from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.practice import Practice
from ridehail_env import Observation
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.streets import Dispatch, Offers
from ridehail_env.streets.dispatch.features import FEATURES
from ridehail_env.streets.dispatch.matching import matching_and_prices

TRAJECTORY_ROWS = 460_800  # of a day: 320 vehicles at a decision a minute
DISCOUNT = 0.99  # a minute
TRACE = 0.85  # lambda, a minute
FIRST_PRICE = 0.6  # of a mean ride's time, in mean rewards
GUIDED_DAYS = 2  # On these first days idle vehicles move as the baselines' do, which shows what moving is worth.
KEPT_DAYS = 3  # After each day, the network is fitted to the returns of so many of the latest days,
SWEEPS = 3  # and the returns are worked out so many times.
MOST_STEPS = 1200  # of Adam in a sweep
GROUPS = 12  # in a step
GROUP = 32  # vehicles of one epoch, which are compared with each other
LEARNING_RATE = 0.002


class Trajectory(NamedTuple):
    """Some vehicles' day: their plans after each decision, and what they were credited with in it."""

    rows: FloatArray  # (epochs, vehicles, FEATURES)
    regions: IntArray  # (epochs, vehicles)
    credit: FloatArray  # (epochs, vehicles)


class Collector:
    """Plays one history day by the policy, and keeps the trajectory of a sample of the vehicles."""

    def __init__(self, policy: ValuePolicy, rng: np.random.Generator, own_moves: bool) -> None:
        self._policy = policy
        self._own_moves = own_moves
        epochs = len(policy.clock) - 1
        self._followed = rng.permutation(policy.vehicles)[: max(TRAJECTORY_ROWS // epochs, GROUP)]
        shape = epochs, len(self._followed)
        self.trajectory = Trajectory(
            np.empty((*shape, FEATURES), np.float32), np.empty(shape, np.int32), np.empty(shape)
        )

    def reset(self, seed: int | None = None) -> None:
        self._policy.reset(seed)

    def act(self, obs: Observation) -> dict[str, IntArray]:
        policy = self._policy
        dispatch = Dispatch(obs, policy.travel, policy.rules)
        prices = np.zeros(obs["count"])

        def weigh_and_price(offers: Offers) -> FloatArray:
            weights = policy.weigh(dispatch, offers)
            _, by_request = matching_and_prices(offers.vehicle, offers.request, weights)
            prices[offers.request] = by_request[offers.request]
            return weights

        policy.assign(dispatch, weigh_and_price)
        if policy.rules.reposition and self._own_moves:
            ValuePolicy.move(policy, dispatch)
        elif policy.rules.reposition:
            StreetAgent.move(policy, dispatch)

        served = np.flatnonzero(dispatch.vehicle_of >= 0)
        earned = obs["income"][served] / policy.unit if policy.rules.objective == "income" else 1
        credit = np.bincount(dispatch.vehicle_of[served], earned - prices[served], policy.vehicles)
        rows, regions = policy.described(dispatch, self._followed)
        self.trajectory.rows[obs["epoch"]] = rows
        self.trajectory.regions[obs["epoch"]] = regions
        self.trajectory.credit[obs["epoch"]] = credit[self._followed]
        policy.price_and_charge(dispatch)
        return dispatch.action()


def learn(policy: ValuePolicy, practice: Practice, days: int, seed: int) -> FloatArray:
    """Give the policy its weights by so many days of play, which end with history's last, and return them."""
    rng = np.random.default_rng(seed)
    dates = list(policy.regions.counts)
    minutes = float(policy.clock[1] - policy.clock[0]) / 60
    policy.weights = new_weights(policy.regions.count, FIRST_PRICE, rng)
    moments = new_moments(policy.weights)
    latest = deque[Trajectory](maxlen=KEPT_DAYS)
    if policy.vehicles < 2:  # Values are learnt from the differences between vehicles.
        days = 0
    for day in range(days):
        report("Learning adp's values on history", day, days)
        collector = Collector(policy, rng, own_moves=day >= GUIDED_DAYS)
        policy.practising = dates[(day - days) % len(dates)]
        practice.play(collector, policy.practising, int(rng.integers(2**63)))
        latest.append(collector.trajectory)
        rates = [LEARNING_RATE * (1 - 0.9 * (day + sweep / SWEEPS) / days) for sweep in range(SWEEPS)]
        _fit(policy.weights, moments, latest, rates, minutes, rng)
    policy.practising = None
    policy.reset()
    return policy.weights


def _fit(
    weights: FloatArray,
    moments: FloatArray,
    days: Sequence[Trajectory],
    rates: list[float],
    minutes: float,
    rng: np.random.Generator,
) -> None:
    """For each learning rate, work out the days' returns by the network, and then fit it to them."""
    rows = np.concatenate([day.rows for day in days]).reshape(-1, FEATURES)
    regions = np.ravel([day.regions for day in days])
    credit = np.array([day.credit for day in days])
    followed = credit.shape[2]
    group = min(GROUP, followed)
    steps = min(MOST_STEPS, days[-1].credit.size // (GROUPS * GROUP) + 10)
    for rate in rates:
        targets = _returns(credit, values(weights, rows, regions).reshape(credit.shape), minutes).ravel()
        epochs = rng.integers(len(rows) // followed, size=(steps, GROUPS))
        first_rows = epochs * followed + rng.integers(followed - group + 1, size=epochs.shape)
        adam_steps(weights, moments, rows, regions, targets, first_rows, group, rate)


def _returns(credit: FloatArray, value: FloatArray, minutes: float) -> FloatArray:
    """(days, epochs, vehicles) each plan's lambda-return, against the fleet's mean. Nothing is earned after a day."""
    discount = DISCOUNT**minutes
    trace = TRACE**minutes
    credit = credit - credit.mean(axis=2, keepdims=True)
    value = value - value.mean(axis=2, keepdims=True)
    returns: FloatArray = np.zeros_like(credit)
    for epoch in range(credit.shape[1] - 1, 0, -1):
        ahead = (1 - trace) * value[:, epoch] + trace * returns[:, epoch]
        returns[:, epoch - 1] = credit[:, epoch] + discount * ahead
    return returns
