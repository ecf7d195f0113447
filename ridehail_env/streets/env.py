"""RideHailStreets-v0, the Gymnasium face of the street simulator."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import DayEnv, Observation
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.arrays import IntArray, frozen
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_MULTIPLIER
from ridehail_env.rules import Rules, StreetRules, rule_keywords, street_rules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import schedule
from ridehail_env.streets.action import action_space, checked_action
from ridehail_env.streets.charging import placed_chargers
from ridehail_env.streets.dispatch import Dispatch
from ridehail_env.streets.observation import observation_space
from ridehail_env.streets.rule_checks import check_rules_fit
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.starts import Start, starting_points
from ridehail_env.streets.state import check_fleet_fits
from ridehail_env.streets.travel import Travel


class RideHailStreetsEnv(DayEnv[StreetSimulator]):
    """A day of dispatching single vehicles, which drive to their pickups and may pool riders. One epoch a step.

    ## Description
    A request is offered at the first decision at or after its time, and for `patience` more. Once assigned it is
    served: picked up within `max_wait` seconds, and dropped off within `max_delay` of when a direct ride begun at once
    would end. At most `seats` requests are aboard, and each stop takes `boarding` seconds. Vehicles start at the first
    rows of `start`, a table of latitude and longitude or its file, and otherwise at history's pickups.

    ## Actions
    `assign`: (request slot, vehicle) pairs, padded with -1 and applied in order. A request is inserted where it adds
    least driving and breaks no promise; a pair with no such place is counted in `info["refused"]`.
    With `reposition`, `move`: for each idle vehicle one of `travel.targets`, or -1 to carry on.
    Other rules bring the parts `surge`, `charge` and `routes`.
    `env.dispatch(obs)` gives the feasible offers, and builds the action.

    ## Observations
    `epoch`, `weekday` and `now`. The `count` open requests as zero-padded columns: `pickup`, `dropoff`, `origin`,
    `destination`, `released`, `direct`, `pickup_by`, `dropoff_by`, `waited`, `km` and `income`. For each vehicle: the
    `place` where it can next turn and when it is `ready` there, its `load`, its `target` or -1, and its `stops` planned
    ones as `stop_place`, `stop_time`, `stop_deadline` and `stop_kind` (1 for a pickup, -1 for a drop-off).
    Other rules bring further keys. `Travel` says what places and times are.

    ## Rewards
    Requests assigned, or with `objective="income"` their income before pickup cost, less the fuel of moves.
    Where riders may give up, a request is paid for at its pickup.

    ## End
    `terminated` after the day's last decision. It is never truncated.

    ## Rendering
    With `render_mode="rgb_array"`: the vehicles and their loads on the roads.
    """

    rules: StreetRules

    @rule_keywords(StreetRules)
    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        split: str | None = None,
        test_days: str | Iterable[str] | None = None,
        hours: tuple[float, float] | None = None,
        placement: str = "demand",
        start: Start | None = None,
        rules: Rules | None = None,
        render_mode: str | None = None,
        **rule_changes: Any,
    ) -> None:
        self.rules = street_rules(rules, rule_changes)
        for warning in self.rules.warnings():
            warnings.warn(warning, stacklevel=2)
        super().__init__(open_scenario(scenario, streets=True), split, test_days, hours, render_mode)
        points = starting_points(self.history, self._test, fleet, placement, start, self.rules)
        check_fleet_fits(len(points), self.rules)
        self.travel = Travel.of(self.scenario)
        self.starts: IntArray = frozen(self.travel.places(points), np.int32)  # (vehicles, 3) places
        self.fleet = frozen(np.bincount(self.travel.zone_of(self.starts), minlength=self.city.zones), np.int32)
        self.chargers = placed_chargers(self.rules, self.history, self.starts, self.travel)
        check_rules_fit(self.rules, self.scenario, self.chargers)
        self._slots = schedule.most_open_requests(self.scenario, self.scenario.days.values(), self.rules)
        self.observation_space = self._observation_space()
        self.action_space = self._action_space()

    def dispatch(self, obs: Observation) -> Dispatch:
        """The tools to decide on an observation."""
        return Dispatch(obs, self.travel, self.rules)

    def _begin(self, date: str) -> StreetSimulator:
        return StreetSimulator(self.scenario, date, self.starts, self.rules, self._slots, self.chargers)

    def _play(self, simulator: StreetSimulator, action: Any) -> dict[str, Any]:
        parts = checked_action(action, self.rules, self._slots, len(self.starts), self.travel)
        return simulator.advance(**parts)

    def _income_space(self, slots: int, longest_km: float) -> spaces.Box:
        usual = super()._income_space(slots, longest_km)
        if not self.rules.surge:
            return usual
        highest_fare = MAX_MULTIPLIER * (self.city.fares.base + self.city.fares.per_km * longest_km)
        return spaces.Box(float(usual.low[0]), math.ceil(highest_fare) + 1, (slots,), np.float32)

    def _action_space(self) -> spaces.Space[Any]:
        return action_space(self.rules, self._slots, len(self.starts), self.travel)

    def _observation_space(self) -> spaces.Space[Any]:
        income = self._income_space(self._slots, self.scenario.longest_km)
        return observation_space(
            self.scenario, self.rules, self._slots, len(self.starts), len(self.travel.targets), income
        )
