"""The zone world as a PettingZoo env."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.actions import checked_action
from ridehail_env.learning.v0.env import RideHailValuesEnv
from ridehail_env.learning.zones.feature_tools import neighbour_means
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, unknown
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Observation

Infos = dict[str, dict[str, Any]]


class ZoneAgents(ParallelEnv):  # type: ignore[misc]
    """An agent `zone_<number>` in each active zone dispatches that zone's vehicles.

    ## Actions
    As in `RideHailValuesEnv`, but each agent's own: a value for each active zone, a price of time and, with
    `reposition`, the one share that it sends on. Zones without an agent act as with zeros.

    ## Observations
    The city's features, the zone's, the mean of its active neighbours', and the part of its open requests that
    goes to each active zone. `state()` is the observation of `RideHailValuesEnv`.

    ## Rewards
    What the zone's own vehicles earned, or with `shared_reward` the whole city's reward.

    ## End
    All agents are terminated after the day's last epoch.
    """

    metadata: dict[str, Any] = {**RideHailValuesEnv.metadata, "name": "ridehail_zones_v0"}  # noqa: RUF012

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        shared_reward: bool = False,
        **options: Any,
    ) -> None:
        whole = RideHailValuesEnv(scenario, fleet, **options)
        self.raw = whole.raw
        self.zones = whole.zones
        self.render_mode = whole.render_mode
        self._view = whole.view
        self._shared_reward = shared_reward
        self._obs: Observation = {}
        self.possible_agents = [f"zone_{zone}" for zone in self.zones]
        self.agents: list[str] = []
        seen = len(whole.city_features) + 2 * len(whole.zone_features) + len(self.zones)
        self._choices = len(self.zones) + 1 + self.raw.rules.reposition
        self.state_space = whole.observation_space
        self.observation_spaces = {name: spaces.Box(-1, 1, (seen,), np.float32) for name in self.possible_agents}
        self.action_spaces = {name: spaces.Box(-1, 1, (self._choices,), np.float32) for name in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Box:
        """The same shape for every agent."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        """The same shape for every agent."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, FloatArray], Infos]:
        """Start `options["day"]`, or a day of the split drawn at random. PettingZoo has other options ignored."""
        day = {"day": options["day"]} if options and "day" in options else None
        self._obs, info = self.raw.reset(seed=seed, options=day)
        self.agents = list(self.possible_agents)
        return self._observations(), {name: dict(info) for name in self.agents}

    def step(
        self, actions: dict[str, FloatArray]
    ) -> tuple[dict[str, FloatArray], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one epoch. Each info has the zone's requests `served` and its `income`."""
        simulator = self.raw.simulator
        names = self.possible_agents
        if not self.agents:
            raise ResetNeeded("The day is over. Call reset() to start another.")
        self._check_names(actions)
        rows = np.array([checked_action(actions[name], self._choices, f"The action of {name}") for name in names])
        epoch = simulator.epoch
        self._obs, reward, over, _, _ = self.raw.step(self._view.joint_action(self._obs, rows))
        infos = dict(zip(names, self._earnings(epoch), strict=True))
        objective = self.raw.rules.objective
        rewards = {name: reward if self._shared_reward else float(infos[name][objective]) for name in names}
        self.agents = [] if over else self.agents
        return self._observations(), rewards, dict.fromkeys(names, over), dict.fromkeys(names, False), infos

    def state(self) -> FloatArray:
        """The whole city, for a central critic."""
        if not self._obs:
            raise ResetNeeded("Call reset() to start a day.")
        return self._view.observe(self._obs)

    def render(self) -> Any:
        """What `raw` draws."""
        return self.raw.render()

    def _check_names(self, actions: dict[str, FloatArray]) -> None:
        for name in actions:
            if name not in self.action_spaces:
                raise unknown("agent", name, self.possible_agents)
        for name in self.possible_agents:
            if name not in actions:
                raise RideHailError(f"{name} has no action. Give one to every agent; zeros accept every request.")

    def _observations(self) -> dict[str, FloatArray]:
        view = self._view
        obs = self._obs
        active = len(self.zones)
        city, rows = view.parts(self.state())
        wanted = np.zeros((active + 1, active + 1))  # The last row and column gather the zones without an agent.
        np.add.at(wanted, tuple(view.place[obs[end][: obs["count"]]] for end in ("origin", "destination")), 1)
        parts = wanted[:-1, :-1] / np.maximum(wanted[:-1].sum(axis=1, keepdims=True), 1)
        table = np.hstack([np.tile(city, (active, 1)), rows, neighbour_means(rows, view.neighbours), parts])
        return dict(zip(self.possible_agents, table.clip(-1, 1).astype(np.float32), strict=True))

    def _earnings(self, epoch: int) -> list[dict[str, Any]]:
        simulator = self.raw.simulator
        city = self.raw.city
        day = simulator.requests
        span = slice(*np.searchsorted(day.epoch, np.array([epoch - self.raw.rules.patience, epoch + 1], np.int32)))
        taken = simulator.served_at[span] == epoch
        served = np.bincount(day.origin[span][taken], minlength=city.zones)
        income = np.bincount(day.origin[span][taken], simulator.income[span][taken], city.zones)
        if self.raw.rules.reposition:
            income = income - city.fares.fuel_per_km * (simulator.moves[epoch] * city.neighbour_km).sum(axis=1)
        return [{"served": int(served[zone]), "income": float(income[zone])} for zone in self.zones]
