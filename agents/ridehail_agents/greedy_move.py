"""The field's usual repositioning baseline."""

import numpy as np

from ridehail_agents.common.actions import action_for
from ridehail_agents.common.protocol import Memoryless, epochs_setting, need_history
from ridehail_agents.history.samples import alike_dates, pickups_by_epoch
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.rules import PAPER_RULES
from ridehail_env.scenario import is_weekend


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
        self._city, self._reposition = city, rules.reposition
        self._lookahead = epochs_setting("lookahead", lookahead, city, 2, least=1)
        self._expected = [
            np.mean([pickups_by_epoch(history, date) for date in alike_dates(history, weekend, 20)], axis=0)
            for weekend in (False, True)
        ]

    def act(self, obs: Observation) -> Action:
        everything = np.ones(obs["count"], bool)
        return action_for(obs, everything, self._moves(obs) if self._reposition else None)

    def _moves(self, obs: Observation) -> IntArray:
        city, after = self._city, obs["epoch"] + 1
        left = (obs["idle"] - np.bincount(obs["origin"][: obs["count"]], minlength=city.zones)).clip(min=0)
        expected = self._expected[is_weekend(obs["weekday"])][after : after + self._lookahead].sum(axis=0)
        spare = left + obs["arriving"][: self._lookahead].sum(axis=0) - np.rint(expected).astype(np.int64)
        giver, taker = (zones.ravel() for zones in np.meshgrid(np.flatnonzero(spare > 0), np.flatnonzero(spare < 0)))
        nearest_first = np.argsort(city.travel[giver, taker], kind="stable")
        giver, taker = giver[nearest_first], taker[nearest_first]
        sent = _matched(giver, taker, spare)
        giver, taker, sent = giver[sent > 0], taker[sent > 0], sent[sent > 0]

        step = city.neighbours[giver]
        rest = np.linalg.norm(city.centres[step] - city.centres[taker, None], axis=2)  # It only breaks ties.
        way = city.neighbour_epochs[giver] + city.travel[step, taker[:, None]] * (step != taker[:, None]) + rest / 360
        moves = np.zeros(city.neighbours.shape, np.int64)
        np.add.at(moves, (giver, np.where(step >= 0, way, np.inf).argmin(axis=1)), sent)
        return moves


@kernel
def _matched(giver: IntArray, taker: IntArray, spare: IntArray) -> IntArray:
    """Going through the pairs in order, the vehicles that each giver can still spare and its taker still lacks."""
    sent = np.empty(len(giver), np.int64)
    for pair in range(len(giver)):
        sent[pair] = min(spare[giver[pair]], -spare[taker[pair]])
        spare[giver[pair]] -= sent[pair]
        spare[taker[pair]] += sent[pair]
    return sent
