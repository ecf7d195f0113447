"""NFBA, Algorithm 1 of Xu et al.: the best that any dispatcher could do with the whole day known."""

import numpy as np

from ridehail_agents.actions import action_for, place_in_group
from ridehail_agents.flow.graph import build_graph
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import Gains, day_trips
from ridehail_env import Action, City, Observation, Requests, Scenario
from ridehail_env.arrays import IntArray


class NFBAAgent:
    """The oracle: solve the day as one min-cost flow, then play that plan. No other agent is handed the `day`."""

    def __init__(
        self, city: City, history: Scenario, fleet: IntArray, *, day: Requests, solver: str = "compiled"
    ) -> None:
        self._city, self._epochs, self._fleet, self._day = city, history.epochs, fleet, day
        self._solver = Solver(solver)
        self._starts = np.searchsorted(day.epoch, np.arange(history.epochs + 1))

    def reset(self, seed: int | None = None) -> None:
        trips, group = day_trips(self._city, self._day, Gains())
        supply = np.zeros((self._epochs, self._city.zones), np.int64)
        supply[0] = self._fleet
        flow = Solver(self._solver.name).flow(build_graph(supply, trips))
        self._accept = place_in_group(group) < flow[group]

    def act(self, obs: Observation) -> Action:
        epoch = obs["epoch"]
        return action_for(obs, self._accept[self._starts[epoch] : self._starts[epoch + 1]])
