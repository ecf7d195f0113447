"""The street world as a PettingZoo env."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ridehail_env.learning.base_env import EnvDescription
from ridehail_env.learning.streets.offers.day import Arrays
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.offers.features import LIMIT
from ridehail_env.learning.streets.vehicles.vector_env import RideHailVehiclesVectorEnv
from ridehail_env.learning.streets.vehicles.view import NamedVehiclesView
from ridehail_env.plumbing.arrays import FloatArray

Infos = dict[str, dict[str, Any]]


class VehicleAgents(ParallelEnv):  # type: ignore[misc]
    """An agent `vehicle_<number>` for each vehicle. It is `RideHailVehiclesVectorEnv`, in dicts by agent.

    That class describes the options, actions, observations and rewards. Every vehicle is an agent all day, also while
    it is off duty. `state()` has the city's features, and then each vehicle's plan.
    """

    metadata: dict[str, Any] = {**RideHailOffersEnv.metadata, "name": NamedVehiclesView.env_id}  # noqa: RUF012

    def __init__(self, *args: Any, **options: Any) -> None:
        self.vehicles = RideHailVehiclesVectorEnv(*args, **options)
        view = self.vehicles.view
        self.actions = self.vehicles.actions
        self.features = self.vehicles.features
        self.render_mode = self.vehicles.render_mode
        self.possible_agents = list(view.names)
        self.agents: list[str] = []
        # Each agent has spaces of its own, so that they can be seeded apart.
        self.observation_spaces = {name: view.observation_space() for name in view.names}
        self.action_spaces = {name: view.action_space() for name in view.names}
        size = len(view.offers.city_features) + len(view.names) * len(view.offers.plan_features)
        self.state_space = spaces.Box(-LIMIT, LIMIT, (size,), np.float32)

    @property
    def description(self) -> EnvDescription:
        """What `as_agent` reads of this env."""
        return replace(self.vehicles.description, env_id=NamedVehiclesView.env_id)

    def observation_space(self, agent: str) -> spaces.Dict:
        """The same shape for every agent."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """The same actions for every agent."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict[str, Arrays], Infos]:
        """Start `options["day"]`, or a day of the split drawn at random. PettingZoo has other options ignored."""
        day = {"day": options["day"]} if options and "day" in options else None
        seen, info = self.vehicles.reset(seed=seed, options=day)
        self.agents = list(self.possible_agents)
        return self.vehicles.view.by_agent(seen), self._infos(info)

    def step(
        self, actions: dict[str, int]
    ) -> tuple[dict[str, Arrays], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one epoch."""
        if not self.agents:
            raise ResetNeeded("Call reset() to start a day.")
        view = self.vehicles.view
        seen, rewards, terminated, truncated, info = self.vehicles.step(view.in_order(actions))
        if terminated.all():
            self.agents = []
        ends = self._named(terminated), self._named(truncated)
        return view.by_agent(seen), self._named(rewards), *ends, self._infos(info)

    def state(self) -> FloatArray:
        """The whole city, for a central critic."""
        obs = self.vehicles.city_obs
        if not obs:
            raise ResetNeeded("Call reset() to start a day.")
        return np.concatenate([obs["city"], obs["vehicles"].ravel()])

    def render(self) -> Any:
        """What the agents' env draws."""
        return self.vehicles.offers_env.render()

    def _named(self, column: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, column.tolist(), strict=True))

    def _infos(self, info: dict[str, Any]) -> Infos:
        columns = {name: column.tolist() for name, column in info.items() if not name.startswith("_")}
        return self.vehicles.view.by_agent(columns)
