"""RideHailValues-v1 as one env, on the simulator itself."""

import datetime
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from ridehail_env.fleet import Fleet
from ridehail_env.learning.zones.episodes import Day, Episodes, episode_number, weekday_of
from ridehail_env.learning.zones.resampling import resampled
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.plumbing.files import PathLike
from ridehail_env.requests import Requests, most_open
from ridehail_env.scenario import Scenario
from ridehail_env.zones.env import RideHailEnv
from ridehail_env.zones.simulator import Observation, Simulator

if TYPE_CHECKING:
    from ridehail_env.drawing.frames import Painter


class RideHailValuesEnvV1(Episodes, gymnasium.Env[Any, FloatArray]):
    """Dispatch by saying what a vehicle is worth in each zone, on days that never repeat.

    ## Description
    It takes the options of `RideHailEnv`, or a `task` in their place, which adds the split "validation". Training
    days are resampled, unless `resample=False`; other splits, and a day named in `reset`, are played as they were.
    `fleet_range=(least, most)` draws each episode's fleet size. `city`, `history`, `fleet` and `rules` are what the
    evaluator hands an agent.

    ## Actions
    Those of `RideHailValues-v0`: a value for each of the `zones`, a price of time and, with `reposition`, a share for
    each zone to send on. `base_values` are added to the values.

    ## Observations
    Numbers in -1..1: the `city_features`, then the `zone_features` of each zone in turn. Expected demand leaves out
    the day being played. With `graph=True`, a dict of `city`, `zones`, `edge_index` and `edges` (the `edge_features`).

    ## Rewards
    Those of `RideHailEnv`, unchanged.

    ## End
    `terminated` after the day's last epoch. It is never truncated.
    """

    metadata = RideHailEnv.metadata

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.render_mode = render_mode and one_of("render mode", render_mode, self.metadata["render_modes"])
        super().__init__(scenario, fleet, **options)
        self.observation_space, self.action_space = self.view.observation_space(), self.view.action_space()
        self._played, self._horizon = 0, int(self.city.travel.max())
        self._kept: dict[Day, Requests] = {}
        self._simulator: Simulator | None = None
        self.raw_obs: Observation = {}  # what an agent of `RideHail-v0` would see now

    @property
    def simulator(self) -> Simulator:
        """The day being played. It holds the requests still to come, so it is not for agents."""
        if self._simulator is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._simulator

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Start `options["day"]`, or a day drawn at random. `options["episode"]` skips ahead in a task's fresh days."""
        super().reset(seed=seed)
        number = episode_number(self._played, seed is not None, options or {})
        episode, view = self.draw(self.np_random, number, options or {}), self.view
        self._played, self.fleet = number + 1, episode.fleet
        self._kept = {day: self._kept[day] for day in self.days(number) if day in self._kept}
        if episode.day not in self._kept:
            self._kept[episode.day] = self.requests(episode.day)
        requests = resampled(self._kept[episode.day], episode.draw, self.scenario.epochs, view.rank, len(self.zones))
        named = episode.day if isinstance(episode.day, str) else None
        date = named or datetime.date.fromisocalendar(2016, 1, weekday_of(episode.day) + 1).isoformat()
        day = replace(self.scenario, days={date: requests})
        slots = most_open([requests.epoch], self.rules.patience)
        self._simulator = Simulator(day, date, self.fleet, self.rules, slots, self._horizon)
        self._observer, self.raw_obs = view.observer(named), self._simulator.observe()
        return self._observer(self.raw_obs), episode.info

    def step(self, action: FloatArray) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play one epoch."""
        simulator = self.simulator
        if simulator.epoch == simulator.epochs:
            raise gymnasium.error.ResetNeeded("The day is over. Call reset() to start another.")
        raw = self.view.action(self.raw_obs, action)
        info = simulator.advance(raw["serve"], raw["move"]) if isinstance(raw, dict) else simulator.advance(raw, None)
        self.raw_obs, over = simulator.observe(), simulator.epoch == simulator.epochs
        return self._observer(self.raw_obs), float(info[self.rules.objective]), over, False, info

    def render(self) -> Any:
        """The picture that `RideHailEnv` draws, or None without a render mode."""
        if self.render_mode is None:
            gymnasium.logger.warn('Nothing is drawn. Make the environment with render_mode="rgb_array".')
            return None
        return np.array(self._painter.frame([("", self.simulator)]))

    @cached_property
    def _painter(self) -> "Painter":
        from ridehail_env.drawing.frames import Painter

        return Painter(self.scenario, int(self.fleet.sum()))
