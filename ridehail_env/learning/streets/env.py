"""RideHailStreetValues-v0, which is RideHailValues-v1 with `streets=True`."""

import copy
import datetime
from collections import Counter
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from ridehail_env import tasks
from ridehail_env.day_env import Observation
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES, TERMS
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.learning.zones.actions import checked_action
from ridehail_env.learning.zones.episodes import episode_number, world_task
from ridehail_env.learning.zones.vector_env import MOST_ENVS
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.requests import most_open
from ridehail_env.rules import STREET_OPTIONS
from ridehail_env.scenario import Scenario, date_text
from ridehail_env.streets import schedule
from ridehail_env.streets.env import RideHailStreetsEnv
from ridehail_env.streets.simulator import StreetSimulator

OPTIONS = (
    *("scenario", "fleet", "task", "split", "hold", "test_days", "hours", "placement"),
    *("objective", "reposition", "patience", *STREET_OPTIONS),
)
ZONE_OPTIONS = ("resample", "fleet_range", "graph", "base_values")
FRESH_DAYS = 1 << 31  # of a task, from which an episode's is drawn


class RideHailStreetValuesEnv(gymnasium.Env[FloatArray, FloatArray]):
    """Dispatch single vehicles by saying what makes an offer good. The env takes the heaviest matching.

    ## Description
    It takes the options of `RideHailStreetsEnv`, or a `task` in their place, which adds the split "validation" and
    draws training days afresh. A step lasts `hold` epochs. With `reposition`, idle vehicles move as `batch`'s do.

    ## Actions
    Numbers in -1..1: one for each of the `terms`, then a value for each of 8 regions of about equal demand.
    An offer weighs 1, or its share of a mean income, less 0.25 * 8 ** `price` for each mean ride of added driving.
    The other numbers add to that, and one of 0 adds nothing. An offer of weight 0 or less is declined.
    - `demand`, `shortage` and the regions' values, at the plan's new end less at its old one: the log of the latest
      pickups nearby, and of their ratio to the plans that end nearby.
    - `wait` and `detour` of the rider, `length` of the direct ride, `late_end` of the plan, an `idle` vehicle.

    ## Observations
    Numbers in -1..1: the `city_features`, then the `region_features` of each region in turn. They tell of the time,
    the fleet now, and the requests of about the last ten minutes.

    ## Rewards
    Those of `RideHailStreetsEnv`. They and `info` are summed over the step's epochs.

    ## End
    `terminated` after the day's last decision. It is never truncated.
    """

    metadata = RideHailStreetsEnv.metadata
    city_features, region_features, terms = CITY_FEATURES, REGION_FEATURES, TERMS

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        task: "str | tasks.Task | None" = None,
        split: str | None = None,
        hold: int = 1,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        for name in options:
            if name in ZONE_OPTIONS:
                raise RideHailError(f"{name} applies to zones only. Leave it out on streets.")
            one_of("option", name, OPTIONS)
        self.task = None if task is None else world_task(task, True, {"scenario": scenario, "fleet": fleet, **options})
        validating = self.task and split == "validation"
        if self.task:
            scenario, fleet = self.task.scenario, self.task.fleet
            options = {"test_days": self.task.test_days, **vars(self.task.rules)}
        fleet = DEFAULT_FLEET if fleet is None else fleet
        raw = RideHailStreetsEnv(
            scenario, fleet, split=None if validating else split, render_mode=render_mode, **options
        )
        self.scenario, self.city, self.history, self.rules = raw.scenario, raw.city, raw.history, raw.rules
        self.fleet, self.render_mode, self._raw = raw.fleet, render_mode, raw
        self.dates = self.task.validation_days if self.task and validating else raw.dates
        self._fresh = self.task if split in (None, "train") else None
        self.view = view = StreetView(self.history, self.rules, hold)
        self.observation_space, self.action_space = view.observation_space(), view.action_space()
        self._simulator: StreetSimulator | None = None
        self.raw_obs: Observation = {}  # what an agent of `RideHailStreets-v0` would see now

    @property
    def simulator(self) -> StreetSimulator:
        """The day being played. It holds the requests still to come, so it is not for agents."""
        if self._simulator is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._simulator

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        """Start `options["day"]`, or a day drawn at random."""
        super().reset(seed=seed)
        options = options or {}
        episode_number(0, True, options)  # As on zones, though here no day depends on those before it.
        if self._fresh and "day" not in options:
            weekday, requests = self._fresh.training_day(number := int(self.np_random.integers(FRESH_DAYS)))
            name, date = f"training day {number}", datetime.date.fromisocalendar(2016, 1, weekday + 1).isoformat()
            days = replace(self.scenario, days={date: requests})
        else:
            drawn = self.dates[self.np_random.integers(len(self.dates))]
            name = date = date_text(options.get("day", drawn))
            days = self.scenario
        slots = most_open([schedule.offered_at(days, days.day(date))], self.rules.patience)
        self._simulator = StreetSimulator(days, date, self._raw.starts, self.rules, slots)
        self._day, self.raw_obs = self.view.observer(), self._simulator.observe()
        return self._day(self.raw_obs), {"day": name, "vehicles": len(self._raw.starts)}

    def step(self, action: FloatArray) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
        """Play `hold` epochs, or those that are left."""
        simulator = self.simulator
        if simulator.epoch == simulator.epochs:
            raise gymnasium.error.ResetNeeded("The day is over. Call reset() to start another.")
        action, info = checked_action(action, self.view.action_size), Counter[str]()
        for _ in range(min(self.view.hold, simulator.epochs - simulator.epoch)):
            raw = self._day.dispatch(self.raw_obs, action)
            info.update(simulator.advance(raw["assign"], raw.get("move")))
            self.raw_obs = simulator.observe()
        over = simulator.epoch == simulator.epochs
        return self._day(self.raw_obs), float(info[self.rules.objective]), over, False, dict(info)

    def render(self) -> Any:
        """The picture that `RideHailStreetsEnv` draws, or None without a render mode."""
        if self.render_mode is None:
            return self._raw.render()
        return np.array(self._painter.frame([("", self.simulator)]))

    @cached_property
    def _painter(self) -> Any:
        return self._raw.painter(len(self._raw.starts))


class RideHailStreetValuesVectorEnv(SyncVectorEnv):
    """`num_envs` of `RideHailStreetValuesEnv`, with its options, stepped in turn on one copy of the scenario."""

    def __init__(
        self,
        num_envs: int = 1,
        *args: Any,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        count = whole_number("num_envs", num_envs, 1, MOST_ENVS)
        mode = autoreset_mode.value if isinstance(autoreset_mode, AutoresetMode) else autoreset_mode
        mode = one_of("autoreset mode", mode, [each.value for each in AutoresetMode])
        first = RideHailStreetValuesEnv(*args, **options)
        first.metadata = dict(first.metadata)  # SyncVectorEnv writes its mode there.
        super().__init__([partial(copy.copy, first)] * count, autoreset_mode=mode)
        self.scenario, self.city, self.history, self.rules = first.scenario, first.city, first.history, first.rules
        self.view, self.fleet, self.dates, self.task = first.view, first.fleet, first.dates, first.task
