"""The field's usual repositioning baseline."""

import numpy as np

from ridehail_agents.common.actions import action_for
from ridehail_agents.common.protocol import Memoryless, epochs_setting, need_history
from ridehail_agents.history.samples import alike_dates, pickups_by_epoch
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.rules import PAPER_RULES
from ridehail_env.scenario import is_weekend

DAYS = 20  # The latest so many days of each kind give the expected requests.


class GreedyMoveAgent(Memoryless):
    """Serve greedily, then send spare vehicles toward the nearest zones that expect more requests than vehicles.

    Expected requests are the history's mean over the next `lookahead` epochs. Without repositioning it is GD.
    """

    worlds = ("zones",)

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = PAPER_RULES,
        lookahead: int | None = None,
    ) -> None:
        need_history("greedy-move", history)
        self._city = city
        self._reposition = rules.reposition
        self._lookahead = epochs_setting("lookahead", lookahead, city, 2, least=1)
        self._expected = [
            np.mean([pickups_by_epoch(history, date) for date in alike_dates(history, weekend, DAYS)], axis=0)
            for weekend in (False, True)
        ]

    def act(self, obs: Observation) -> Action:
        everything = np.ones(obs["count"], bool)
        return action_for(obs, everything, self._moves(obs) if self._reposition else None)

    def _moves(self, obs: Observation) -> IntArray:
        zones = self._city.zones
        first = obs["epoch"] + 1
        left = (obs["idle"] - np.bincount(obs["origin"][: obs["count"]], minlength=zones)).clip(min=0)
        expected = self._expected[is_weekend(obs["weekday"])][first : first + self._lookahead].sum(axis=0)
        spare = left + obs["arriving"][: self._lookahead].sum(axis=0) - np.rint(expected).astype(np.int64)

        # Every zone with spare vehicles is paired with every zone that lacks some.
        giver, taker = (part.ravel() for part in np.meshgrid(np.flatnonzero(spare > 0), np.flatnonzero(spare < 0)))
        nearest_first = np.argsort(self._city.travel[giver, taker], kind="stable")
        giver, taker = giver[nearest_first], taker[nearest_first]
        sent = _matched(giver, taker, spare)

        used = sent > 0
        giver, taker = giver[used], taker[used]
        moves = np.zeros(self._city.neighbours.shape, np.int64)
        np.add.at(moves, (giver, _first_side(self._city, giver, taker)), sent[used])
        return moves


def _first_side(city: City, origin: IntArray, destination: IntArray) -> IntArray:
    """For each pair of zones, the side of the origin's neighbour through which the destination is reached soonest."""
    neighbour = city.neighbours[origin]
    onward = city.travel[neighbour, destination[:, None]] * (neighbour != destination[:, None])
    # The distance that is left only breaks ties: divided by 360 degrees, it is less than an epoch.
    degrees = np.linalg.norm(city.centres[neighbour] - city.centres[destination, None], axis=2)
    epochs = city.neighbour_epochs[origin] + onward + degrees / 360
    side: IntArray = np.where(neighbour >= 0, epochs, np.inf).argmin(axis=1)
    return side


@kernel
def _matched(giver: IntArray, taker: IntArray, spare: IntArray) -> IntArray:
    """The vehicles sent in each pair, in order: as many as its giver can still spare and its taker still lacks."""
    sent = np.empty(len(giver), np.int64)
    for pair in range(len(giver)):
        sent[pair] = min(spare[giver[pair]], -spare[taker[pair]])
        spare[giver[pair]] -= sent[pair]
        spare[taker[pair]] += sent[pair]
    return sent
