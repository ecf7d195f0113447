"""Learning the values by playing history days.

A vehicle is credited with each request's reward less the request's price in the matching: what the fleet would have
lost without it. The values follow TD(lambda) on those credits.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.adp.plan_features import FEATURES
from ridehail_agents.streets.adp.value_net import descend, new_moments, new_weights, values
from ridehail_agents.streets.adp.value_policy import ValuePolicy
from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.practice import Practice
from ridehail_env import Observation, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.streets import Dispatch, Offers
from ridehail_env.streets.matching import matching_and_prices

FOLLOWED_ROWS = 460_800  # of a day's diary: 320 vehicles at a decision a minute
DISCOUNT, TRACE = 0.99, 0.85  # a minute
FIRST_PRICE = 0.6  # of a mean ride's time, in mean rewards
LED_DAYS = 2  # on which idle vehicles move as the baselines' do, which shows what moving is worth
KEPT_DAYS, SWEEPS = 3, 3  # After each day, the network is fitted so many times to the returns of the latest days.
STEPS, RUNS, RUN = 1200, 12, 32  # A sweep has at most so many steps, each on so many runs of vehicles in one epoch.
RATE = 0.002


class Diary(NamedTuple):
    """Some vehicles' day: their plans after each decision, and what they were credited with in it."""

    rows: FloatArray  # (epochs, vehicles, FEATURES)
    regions: IntArray  # (epochs, vehicles)
    credit: FloatArray  # (epochs, vehicles)


class Pupil:
    """Plays one history day by the policy, and keeps a diary."""

    def __init__(self, policy: ValuePolicy, rng: np.random.Generator, own_moves: bool) -> None:
        self._policy, self._own_moves, epochs = policy, own_moves, len(policy.clock) - 1
        self._followed = rng.permutation(policy.vehicles)[: max(FOLLOWED_ROWS // epochs, RUN)]
        shape = epochs, len(self._followed)
        self.diary = Diary(np.empty((*shape, FEATURES), np.float32), np.empty(shape, np.int32), np.empty(shape))

    def reset(self, seed: int | None = None) -> None:
        self._policy.reset(seed)

    def act(self, obs: Observation) -> dict[str, IntArray]:
        policy, prices = self._policy, np.zeros(obs["count"])
        dispatch = Dispatch(obs, policy.travel, policy.rules)

        def weigh(offers: Offers) -> FloatArray:
            weights = policy.weigh(dispatch, offers)
            prices[offers.request] = matching_and_prices(offers.vehicle, offers.request, weights)[1][offers.request]
            return weights

        policy.assign(dispatch, weigh)
        if policy.rules.reposition:
            (ValuePolicy if self._own_moves else StreetAgent).move(policy, dispatch)
        served, epoch = np.flatnonzero(dispatch.vehicle_of >= 0), obs["epoch"]
        earned = obs["income"][served] / policy.unit if policy.rules.objective == "income" else 1
        credit = np.bincount(dispatch.vehicle_of[served], earned - prices[served], policy.vehicles)
        self.diary.rows[epoch], self.diary.regions[epoch] = policy.described(dispatch, self._followed)
        self.diary.credit[epoch] = credit[self._followed]
        return dispatch.action()


def learn(policy: ValuePolicy, history: Scenario, days: int, seed: int) -> FloatArray:
    """Give the policy its weights by so many days of play, which end with history's last, and return them."""
    rng, dates = np.random.default_rng(seed), list(policy.regions.counts)
    practice, minutes = Practice(history, policy.vehicles, policy.rules), history.city.epoch_seconds / 60
    policy.weights = weights = new_weights(policy.regions.count, FIRST_PRICE, rng)
    moments, diaries = new_moments(weights), deque[Diary](maxlen=KEPT_DAYS)
    for day in range(days * (policy.vehicles > 1)):  # Values are learnt from the differences between vehicles.
        report("Learning adp's values on history", day, days)
        pupil, policy.practising = Pupil(policy, rng, day >= LED_DAYS), dates[(day - days) % len(dates)]
        practice.play(pupil, policy.practising, int(rng.integers(2**63)))
        diaries.append(pupil.diary)
        rows = np.concatenate([diary.rows for diary in diaries]).reshape(-1, FEATURES)
        regions, credit = np.ravel([diary.regions for diary in diaries]), np.array([diary.credit for diary in diaries])
        followed = credit.shape[2]
        run, steps = min(RUN, followed), min(STEPS, pupil.diary.credit.size // (RUNS * RUN) + 10)
        for sweep in range(SWEEPS):
            targets = _returns(credit, values(weights, rows, regions).reshape(credit.shape), minutes).ravel()
            batches = rng.integers(len(rows) // followed, size=(steps, RUNS)) * followed
            batches += rng.integers(followed - run + 1, size=batches.shape)
            rate = RATE * (1 - 0.9 * (day + sweep / SWEEPS) / days)
            descend(weights, moments, rows, regions, targets, batches, run, rate)
    policy.practising = None
    policy.reset()
    return weights


def _returns(credit: FloatArray, worth: FloatArray, minutes: float) -> FloatArray:
    """(days, epochs, vehicles) each plan's lambda-return, against the fleet's mean. Nothing is earned after a day."""
    discount, trace = DISCOUNT**minutes, TRACE**minutes
    credit, worth = (part - part.mean(axis=2, keepdims=True) for part in (credit, worth))
    returns: FloatArray = np.zeros_like(credit)
    for epoch in range(credit.shape[1] - 1, 0, -1):
        returns[:, epoch - 1] = credit[:, epoch] + discount * (
            (1 - trace) * worth[:, epoch] + trace * returns[:, epoch]
        )
    return returns
