"""An agent for each vehicle, in arrays: a Gymnasium vector env whose envs are the vehicles of one city."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ridehail_env.fleet import Fleet
from ridehail_env.learning.base_env import EnvDescription
from ridehail_env.learning.streets.offers.day import Arrays
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.vehicles.choices import BEST_OFFERS
from ridehail_env.learning.streets.vehicles.view import Turn, VehiclesView
from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario


class RideHailVehiclesVectorEnv(VectorEnv[Any, Any, Any]):
    """Each vehicle chooses one of its best offers, a move, or nothing. Every array has a row for each vehicle.

    ## Description
    It takes the options of `RideHailOffersEnv`, and `best_offers`, the number of offers that a vehicle is shown.
    `num_envs` is the fleet. The vehicles share one day, so they are reset together. One epoch a step.

    ## Actions
    A number for each vehicle, whose kind `actions` names: 0 for "nothing", then the offers from the best on, with
    `reposition` the moves, and with batteries "charge" and "unplug". Of the vehicles that choose one request, that
    which adds least driving gets it, and the others do nothing. An action that the mask forbids does nothing.

    ## Observations
    `observation` has a row for each action, with the columns `features`: the vehicle's plan after that action, the
    action's own features, and the city's. `regions` says where that plan is, goes next and ends. `action_mask` is 1
    for the actions that are possible now. The rows of the others are zeros.

    ## Rewards
    Each vehicle's own share of the city's reward, or with `shared_reward` all of it. `info` marks the vehicles that
    were `assigned` a request, and those whose action was `masked`. `city_info` is the `info` of the offers env.

    ## End
    All are `terminated` after the day's last decision. The step after that starts the next day.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        best_offers: int = BEST_OFFERS,
        shared_reward: bool = False,
        **options: Any,
    ) -> None:
        self.offers_env = RideHailOffersEnv(scenario, fleet, **options)
        self.view = VehiclesView(self.offers_env.view, best_offers)
        self.actions = self.view.menu.actions
        self.features = self.view.menu.features
        self.task = self.offers_env.task
        self.rules = self.offers_env.rules
        self.render_mode = self.offers_env.render_mode
        self.metadata = {**self.offers_env.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs = len(self.view.names)
        if not self.num_envs:
            raise RideHailError("Every agent is a vehicle, so the fleet needs at least one.")
        self.single_observation_space = self.view.observation_space()
        self.single_action_space = self.view.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.city_obs: Arrays = {}  # the observation of the offers env, for a central critic
        self.city_info: dict[str, Any] = {}
        self._shared_reward = shared_reward
        self._day_is_over = False

    @property
    def description(self) -> EnvDescription:
        """What `as_agent` reads of this env."""
        own = {"settings": self.view.settings, "observation_space": self.single_observation_space}
        return replace(self.offers_env.description, env_id=self.view.env_id, **own)  # type: ignore[arg-type]

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """This attribute, once for each vehicle."""
        return (getattr(self, name),) * self.num_envs

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Start `options["day"]`, or a day drawn at random. Of a seed for each vehicle, the first is used."""
        seed = seed[0] if isinstance(seed, Sequence) else seed
        self.city_obs, self.city_info = self.offers_env.reset(seed=seed, options=options)
        self._day_is_over = False
        return self._observe(), self._info(day=np.full(self.num_envs, self.city_info["day"], object))

    def step(self, actions: Any) -> tuple[Arrays, FloatArray, BoolArray, BoolArray, dict[str, Any]]:
        """Play one epoch."""
        if not self.city_obs:
            raise ResetNeeded("Call reset() to start a day.")
        truncated = np.zeros(self.num_envs, bool)
        if self._day_is_over:
            seen, info = self.reset()
            return seen, np.zeros(self.num_envs), np.zeros(self.num_envs, bool), truncated, info

        actions = self._turn.checked(actions)
        masked = self._turn.is_masked(actions)
        offer_vehicle = self.city_obs["offer_vehicle"]
        step = self.offers_env.step(self._turn.offers_action(actions))
        self.city_obs, reward, self._day_is_over, _, self.city_info = step
        assigned = np.zeros(self.num_envs, bool)
        assigned[offer_vehicle[self.city_info["chosen"]]] = True
        rewards = np.full(self.num_envs, reward) if self._shared_reward else self.city_info["vehicle_rewards"]
        terminated = np.full(self.num_envs, self._day_is_over)
        return self._observe(), rewards, terminated, truncated, self._info(assigned=assigned, masked=masked)

    def render(self) -> Any:
        """The one picture of the city, in a tuple. None without a render mode."""
        picture = self.offers_env.render()
        return None if picture is None else (picture,)

    def _observe(self) -> Arrays:
        self._turn = Turn(self.view.menu, self.city_obs, self.offers_env.day.dispatch)
        return self._turn.observation()

    def _info(self, **columns: Any) -> dict[str, Any]:
        """The columns in Gymnasium's form, where `_name` marks the envs that have a value."""
        return columns | {f"_{name}": np.ones(self.num_envs, bool) for name in columns}
