"""RideHail-v0: the zone simulator as a Gymnasium environment."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import DayEnv
from ridehail_env.fleet import DEFAULT_FLEET, Fleet, starting_fleet
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.requests import most_open
from ridehail_env.rules import Rules, rule_keywords, zone_rules
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Action, Simulator


class RideHailEnv(DayEnv[Simulator]):
    """A day of ride-hailing dispatch, one epoch a step.

    ## Description
    Requests appear in zones. An idle vehicle of the same zone can serve one, and is idle again at the
    destination after the travel time. A request that is not served in time is lost.

    ## Actions
    One score in -1..1 for each request slot. A score of 0 or less declines. A zone's idle vehicles go to its
    best-scored requests, and to the earlier of two equal ones. All ones is greedy dispatch.
    With `reposition` the action is `{"serve": scores, "move": shares}`, where `shares[zone, side]` is the
    part of the vehicles still idle that goes to `city.neighbours[zone, side]`. Plain scores move nobody.

    ## Observations
    `epoch` and `weekday`; `idle[zone]`; `arriving[k, zone]`, idle in `k + 1` epochs; and the `count` open
    requests as zero-padded columns `origin`, `destination`, `duration`, `income` and, with `patience`, `waited`.

    ## Rewards
    Requests served, or with `objective="income"` the income before pickup cost.

    ## End
    `terminated` after the day's last epoch. It is never truncated.

    ## Rendering
    With `render_mode="rgb_array"`: the map of idle vehicles and of the last epoch's served and lost requests.
    """

    @rule_keywords(Rules)
    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        split: str | None = None,
        test_days: str | Iterable[str] | None = None,
        hours: tuple[float, float] | None = None,
        placement: str = "demand",
        rules: Rules | None = None,
        render_mode: str | None = None,
        **rule_changes: Any,
    ) -> None:
        self.rules = zone_rules(rules, rule_changes)
        super().__init__(scenario, split, test_days, hours, render_mode)
        self.fleet = starting_fleet(self.history, fleet, placement, self._test)
        self._slots = most_open((day.epoch for day in self.scenario.days.values()), self.rules.patience)
        self._horizon = int(self.city.travel.max())
        self.observation_space = self._observation_space()
        self.action_space = self._action_space()

    def _begin(self, date: str) -> Simulator:
        return Simulator(self.scenario, date, self.fleet, self.rules, self._slots, self._horizon)

    def _play(self, simulator: Simulator, action: Action) -> dict[str, Any]:
        shares = None
        if not isinstance(action, np.ndarray) and isinstance(action, Mapping):
            action, shares = self._parts(action)
        return simulator.advance(_floats("scores", action, (self._slots,)), shares)

    def _parts(self, action: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
        if "assign" in action:
            raise RideHailError("This action assigns single vehicles. Play it with streets=True, or --streets.")
        if not self.rules.reposition:
            raise RideHailError("The action must be an array of scores. Moving vehicles needs reposition=True.")
        if set(action) != {"serve", "move"}:
            raise RideHailError(f"The action must have the parts 'serve' and 'move', not {list(action)}.")
        shares = _floats("move shares", action["move"], self.city.neighbours.shape)
        if np.isnan(shares).any():
            raise RideHailError("The action has a NaN among its move shares. Use 0 to keep vehicles in place.")
        return action["serve"], shares

    def _action_space(self) -> spaces.Space[Any]:
        scores = spaces.Box(-1, 1, (self._slots,), np.float32)
        if not self.rules.reposition:
            return scores
        return spaces.Dict(serve=scores, move=spaces.Box(-1, 1, self.city.neighbours.shape, np.float32))

    def _observation_space(self) -> spaces.Space[Any]:
        def counts(most: int, *shape: int) -> spaces.Box:
            return spaces.Box(0, max(most, 1), shape, np.int32)

        zones = self.city.zones
        slots = self._slots
        vehicles = int(self.fleet.sum())
        parts: dict[str, spaces.Space[Any]] = {
            "epoch": spaces.Discrete(self.scenario.epochs + 1),
            "weekday": spaces.Discrete(7),
            "idle": counts(vehicles, zones),
            "arriving": counts(vehicles, self._horizon, zones),
            "count": spaces.Discrete(slots + 1),
            "origin": counts(zones - 1, slots),
            "destination": counts(zones - 1, slots),
            "duration": counts(self._horizon, slots),
            "income": self._income_space(slots, self.scenario.longest_km),
        }
        if self.rules.patience:
            parts["waited"] = counts(self.rules.patience, slots)
        return spaces.Dict(parts)


def _floats(name: str, values: object, shape: tuple[int, ...]) -> FloatArray:
    try:
        array = np.asarray(values)
        if array.dtype != np.float32 or not array.flags.c_contiguous:
            array = array.astype(np.float64, order="C")
    except (TypeError, ValueError):
        raise RideHailError(f"The action's {name} must be numbers of shape {shape}, not {values!r:.60}.") from None
    if array.shape != shape:
        raise RideHailError(f"The action's {name} must have shape {shape}, padding included, not {array.shape}.")
    return array
