"""OLSTM, the multi-stage stochastic program of Lowalekar, Varakantham and Jaillet. It is no neural network."""

from functools import reduce
from operator import add

import numpy as np

from ridehail_agents.common.actions import action_for, chosen, rounded, rounded_moves
from ridehail_agents.common.protocol import Memoryless, epochs_setting, need_history
from ridehail_agents.flow.graph import build_graph, window_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.stochastic import EMPTY_COST, Plan, solve_shared
from ridehail_agents.flow.trips import Gains, Timetable, Trips, open_trips
from ridehail_agents.history.samples import Samples
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import PAPER_RULES

SAMPLES = 10
LOOKAHEAD = 5
SERVE_NOW = EMPTY_COST / 10  # Among plans that are otherwise equal, a request that is here beats a sampled one.


class OLSTMAgent(Memoryless):
    """Solve one linear program in which every sampled future follows the same dispatch now, and round that dispatch.

    Args:
        samples: how many of the latest history days of today's kind stand for the future.
        lookahead: how many later epochs each sample covers: by default 5, or 25 minutes if that is more.
    """

    adapts_to_streets = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = PAPER_RULES,
        samples: int = SAMPLES,
        lookahead: int | None = None,
    ) -> None:
        need_history("olstm", history)
        self._city = city
        self._epochs = history.epochs
        self._rules = rules
        self._gains = Gains.in_parts(city, rules.objective, money=100)
        self._lookahead = epochs_setting("lookahead", lookahead, city, LOOKAHEAD)
        self._samples = Samples(history, samples, self._gains)
        self._moves = Moves(city, self._gains, history.pickups > 0, rules.reposition)

    def act(self, obs: Observation) -> Action:
        now, group = open_trips(self._city, obs, self._gains, by_gain=True)
        plan, moves = self._plan(obs, now)
        quota = rounded(plan.flow[: len(now)], now.origin, obs["idle"])
        accept = chosen(obs, group, quota, self._rules.objective)
        move_flow = self._moves.by_side(moves, plan.flow[len(now) :], obs["epoch"])
        return action_for(obs, accept, rounded_moves(move_flow, obs["idle"]))

    def _plan(self, obs: Observation, now: Trips) -> tuple[Plan, Trips]:
        """The program's optimum, and this epoch's moves. The plan's flow is on `now`, then on those moves."""
        epoch = obs["epoch"]
        dates = self._samples.like(obs["weekday"])
        end = min(epoch + 1 + self._lookahead, self._epochs)
        supply = window_supply(obs, end - epoch)
        futures = [self._samples.days[date].between(epoch + 1, end) for date in dates]

        def useful_moves(requests: Trips) -> Timetable:
            return Timetable(self._moves.among(supply, requests, epoch), end)

        # A move now may be of use in any sample. A later move belongs to one sample.
        moves = useful_moves(reduce(add, futures, now)).between(epoch, epoch + 1)
        graphs = []
        for future in futures:
            later = useful_moves(now + future).between(epoch + 1, end)
            graphs.append(build_graph(supply, now + moves + future + later, epoch))
        bonus = np.repeat([SERVE_NOW, 0], [len(now), len(moves)])
        return solve_shared(graphs, len(now) + len(moves), bonus), moves
