"""RideHailValues-v1 as one env, on the simulator itself."""

from collections.abc import Mapping
from typing import Any

from ridehail_env.fleet import Fleet
from ridehail_env.learning.base_env import LearnerEnv
from ridehail_env.learning.days import DayKey, episode_number, single_day
from ridehail_env.learning.zones.episodes import Episodes
from ridehail_env.learning.zones.resampling import resampled
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.files import PathLike
from ridehail_env.requests import Requests, most_open
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Simulator


class RideHailValuesEnvV1(Episodes, LearnerEnv[Simulator]):
    """Dispatch by saying what a vehicle is worth in each zone, on days that never repeat.

    ## Description
    It takes the options of `RideHailEnv`, or a `task` in their place, which adds the split "validation". Training
    days are resampled, unless `resample=False`; other splits, and a day named in `reset`, are played as they were.
    `fleet_range=(least, most)` draws each episode's fleet size. `city`, `history`, `fleet` and `rules` are what the
    evaluator hands an agent. `reset(options={"episode": n})` skips ahead in a task's fresh days.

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

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(scenario, fleet, render_mode=render_mode, **options)
        self.render_mode = render_mode
        self.observation_space = self.view.observation_space()
        self.action_space = self.view.action_space()
        self.raw_obs = {}
        self._played = 0  # episodes since the last seed
        self._horizon = int(self.city.travel.max())
        self._cached_days: dict[DayKey, Requests] = {}

    def _begin(self, seeded: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        number = episode_number(self._played, seeded, options)
        episode = self.draw(self.np_random, number, options)
        self._played = number + 1
        self.fleet = episode.fleet
        original = self._cached_requests(episode.day, self.days(number))
        requests = resampled(original, episode.draw, self.scenario.epochs, self.view.rank, len(self.zones))
        scenario, date = single_day(self.scenario, episode.day, requests)
        slots = most_open([requests.epoch], self.rules.patience)
        self._simulator = Simulator(scenario, date, self.fleet, self.rules, slots, self._horizon)
        self._observer = self.view.observer(episode.day if isinstance(episode.day, str) else None)
        self.raw_obs = self._simulator.observe()
        return episode.info

    def _play(self, action: FloatArray) -> dict[str, Any]:
        decision = self.view.action(self.raw_obs, action)
        if isinstance(decision, dict):
            info = self.simulator.advance(decision["serve"], decision["move"])
        else:
            info = self.simulator.advance(decision, None)
        self.raw_obs = self.simulator.observe()
        return info

    def _observe(self) -> Any:
        return self._observer(self.raw_obs)

    def _vehicles(self) -> int:
        return int(self.fleet.sum())

    def _cached_requests(self, day: DayKey, window: list[DayKey]) -> Requests:
        """The day's requests. Days stay in the cache while they are in the `window` that episodes are drawn from."""
        self._cached_days = {each: self._cached_days[each] for each in window if each in self._cached_days}
        if day not in self._cached_days:
            self._cached_days[day] = self.requests(day)
        return self._cached_days[day]
