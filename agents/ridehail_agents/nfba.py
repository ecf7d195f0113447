"""NFBA, Algorithm 1 of Xu et al.: the best that any dispatcher could do with the whole day known."""

import numpy as np

from ridehail_agents.common.actions import action_for, place_in_group
from ridehail_agents.flow.graph import build_graph, day_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import Gains, day_trips
from ridehail_env import Action, City, Observation, Requests, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import PAPER_RULES

INCOME_PARTS = 100_000  # Incomes are float32, so finer parts of a unit of money would be noise.


class NFBAAgent:
    """The oracle: solve the day as one min-cost flow, then play that plan. No other agent is handed the `day`.

    The plan lets no request wait. With patience it is therefore feasible, but no longer the best.
    """

    worlds = ("zones",)
    sees_day_ahead = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        day: Requests,
        rules: Rules = PAPER_RULES,
        solver: str = "compiled",
    ) -> None:
        self._city = city
        self._day = day
        self._rules = rules
        self._solver = solver
        self._supply = day_supply(fleet, history.epochs)
        self._starts = np.searchsorted(day.epoch, np.arange(history.epochs + 1))

    def reset(self, seed: int | None = None) -> None:
        city = self._city
        gains = Gains.in_parts(city, self._rules.objective, money=INCOME_PARTS)
        requests, group = day_trips(city, self._day, gains, by_gain=True)
        has_requests = np.bincount(requests.origin, minlength=city.zones) > 0
        self._moves = Moves(city, gains, has_requests, self._rules.reposition)
        self._planned = self._moves.among(self._supply, requests)

        solver = Solver(self._solver, large_gains=self._rules.objective == "income")
        flow = solver.flow(build_graph(self._supply, requests + self._planned))
        self._accept = place_in_group(group) < flow[group]
        self._moved = flow[len(requests) :]

    def act(self, obs: Observation) -> Action:
        epoch = obs["epoch"]
        new = self._accept[self._starts[epoch] : self._starts[epoch + 1]]
        waiting = np.zeros(obs["count"] - len(new), bool)  # The plan has declined these already.
        accept = np.concatenate([waiting, new])
        return action_for(obs, accept, self._moves.by_side(self._planned, self._moved, epoch))
