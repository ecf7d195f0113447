"""From a learner's flat action to the simulator's. Both versions of the values env mean the same by it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ridehail_env.learning.actions import checked_action
from ridehail_env.learning.zones.feature_tools import kind_of
from ridehail_env.learning.zones.scores import TIE, move_shares, request_scores
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Action, Observation


class ZoneValues:
    """Flat actions over the active `zones`, and the layout of flat observations.

    Only the city and the hours of `scenario` are read. `base_values[kind, epoch, zone]` is what an idle vehicle is
    worth, in the reward's unit, before the action adds to it.
    """

    city_features: tuple[str, ...]
    zone_features: tuple[str, ...]

    def __init__(
        self, scenario: Scenario, zones: IntArray, trip_income: float, rules: Rules, base_values: ArrayLike | None
    ) -> None:
        city = scenario.city
        self.zones = zones
        self.rules = rules
        self.unit = trip_income if rules.objective == "income" else 1.0  # the reward of a mean trip
        self.has_base = base_values is not None
        table = _checked_base(base_values, scenario)
        self._base_settings = {"base_values": table} if self.has_base else {}
        self.base = table / self.unit  # (2 kinds, epochs + 1, zones) in mean trips
        self.place = np.full(city.zones, -1, np.int32)  # (zones,) index among the active zones, or -1
        self.place[self.zones] = np.arange(len(self.zones))
        # (active zones, 6) neighbours' indexes among the active zones, padded with -1
        self.neighbours = np.where(city.neighbours >= 0, self.place[city.neighbours], -1)[self.zones]
        self.action_size = len(self.zones) * (1 + rules.reposition) + 1
        self._one_actor = np.zeros(city.zones, np.int32)
        allowed = (city.neighbours >= 0) & (self.place[city.neighbours] >= 0)
        self._moves = allowed, city.neighbours, city.neighbour_epochs

    def action_space(self) -> spaces.Space[Any]:
        """A value for each active zone, the price of time and, with repositioning, a share to send for each zone."""
        return spaces.Box(-1, 1, (self.action_size,), np.float32)

    def observer(self) -> Callable[[Observation], Any]:
        """What turns one day's observations, in order, into the learner's. Each version of the env has its own."""
        raise NotImplementedError

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], Action]:
        """What plays one day of `RideHail-v0` by a learner's policy."""
        return partial(self._act, policy, self.observer())

    def parts(self, flat: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Views of one flat observation: the city's features, and the (active zones, features) rows."""
        first = len(self.city_features)
        return flat[:first], flat[first:].reshape(len(self.zones), -1)

    def action(self, obs: Observation, flat: ArrayLike) -> Action:
        """The action of `RideHail-v0` that one flat action stands for."""
        action = checked_action(flat, self.action_size)
        active = len(self.zones)
        values = np.zeros((1, active + 2))
        values[0, :-1] = action[: active + 1]
        return self._decide(obs, values, self._one_actor, action[active + 1 :])

    def joint_action(self, obs: Observation, rows: FloatArray) -> Action:
        """The same for a row from each active zone: its own values and price and, with repositioning, its share."""
        active = len(self.zones)
        values = np.zeros((active + 1, active + 2))  # The last row, of zeros, serves the other zones.
        values[:active, :-1] = rows[:, : active + 1]
        return self._decide(obs, values, self.place, rows[:, -1])

    def _act(self, policy: Callable[[Any], Any], observe: Callable[[Observation], Any], obs: Observation) -> Action:
        return self.action(obs, policy(observe(obs)))

    def _decide(self, obs: Observation, values: FloatArray, acting: IntArray, send: FloatArray) -> Action:
        shared = values, acting, self.place, self.base[kind_of(obs["weekday"]), obs["epoch"] :]
        unit = self.unit if self.rules.objective == "income" else 0.0
        requests = obs["count"], obs["origin"], obs["destination"], obs["duration"], obs["income"]
        scores = request_scores(*shared, *requests, unit, TIE * self.has_base)
        if not self.rules.reposition:
            return scores
        sent = np.zeros(len(self.place))
        sent[self.zones] = send
        return {"serve": scores, "move": move_shares(*shared, sent, *self._moves)}


def _checked_base(values: ArrayLike | None, scenario: Scenario) -> FloatArray:
    shape = (2, scenario.epochs + 1, scenario.city.zones)
    if values is None:
        return np.zeros(shape)
    try:
        table = np.array(np.broadcast_to(np.asarray(values, np.float64), shape), order="C")
    except (TypeError, ValueError):
        table = np.array(np.nan)
    if not np.isfinite(table).all():
        raise RideHailError(
            f"base_values must be finite numbers of shape {shape[1:]}, for each epoch and the day's end by zone, "
            f"or {shape} for weekdays and weekends."
        )
    return table
