"""The translation between the simulator and a learner of RideHailValues-v0, shared by envs and trained agents."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ridehail_env.city import DAY_SECONDS
from ridehail_env.learning.v0 import features
from ridehail_env.learning.v0.demand import MeanDemand
from ridehail_env.learning.v0.features import size
from ridehail_env.learning.zones import scores
from ridehail_env.learning.zones.actions import ZoneValues
from ridehail_env.learning.zones.feature_tools import HOUR, LATER, SOON, ahead, balance, kind_of
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Observation


class ZoneView(ZoneValues):
    """The observations of `RideHailValues-v0`. It holds no state of a day, so envs can share one."""

    env_id = "RideHailValues-v0"

    def __init__(
        self, scenario: Scenario, demand: MeanDemand, vehicles: int, rules: Rules, base_values: ArrayLike | None = None
    ) -> None:
        super().__init__(scenario, demand.zones, demand.trip_income, rules, base_values)
        self.demand = demand
        self.city_features = features.CITY_FEATURES
        self.zone_features = (
            features.ZONE_FEATURES + ("base_value",) * self.has_base + ("waited",) * bool(rules.patience)
        )
        self._sizes = size(np.arange(vehicles + 1.0), vehicles).astype(np.float32)
        self._expected = np.stack([ahead(demand.pickups, span) for span in (SOON, HOUR)], axis=2)
        self._blank = self._timetable(scenario, vehicles)

    @classmethod
    def of(
        cls, history: Scenario, fleet: IntArray, rules: Rules, base_values: ArrayLike | None = None, **demand: Any
    ) -> "ZoneView":
        """The view of `history`, or the one whose `settings` these are."""
        expected = MeanDemand(**demand) if demand else MeanDemand.of(history)
        return cls(history, expected, int(np.sum(fleet)), rules, base_values)

    @property
    def settings(self) -> dict[str, Any]:
        """What a policy that was trained on it needs to see the same again."""
        return vars(self.demand) | self._base_settings

    def observation_space(self) -> spaces.Space[Any]:
        """The city's features, then a row of features for each active zone."""
        return spaces.Box(-1, 1, self._blank.shape[-1:], np.float32)

    def observer(self) -> Callable[[Observation], FloatArray]:
        """What turns a day's observations into flat ones."""
        return self.observe

    def observe(self, obs: Observation) -> FloatArray:
        """The flat form of an observation of `RideHail-v0`."""
        now = kind_of(obs["weekday"]), obs["epoch"]
        flat: FloatArray = self._blank[now].copy()
        city, rows = self.parts(flat)
        origin = obs["origin"][: obs["count"]]
        features.fill_live(
            city, rows, self.zones, obs["idle"], obs["arriving"], origin, self._expected[now], self._sizes
        )
        if self.rules.patience:
            waited = np.bincount(origin, obs["waited"][: len(origin)], len(self.place))[self.zones]
            requests = np.bincount(origin, minlength=len(self.place))[self.zones]
            rows[:, -1] = waited / (np.maximum(requests, 1) * self.rules.patience)
        return flat

    def _timetable(self, scenario: Scenario, vehicles: int) -> FloatArray:
        """(2 kinds, epochs + 1, observation) the features that are known before the day begins."""
        demand = self.demand
        epochs = scenario.epochs
        epoch = np.arange(epochs + 1)
        hour = ahead(demand.pickups, HOUR)
        clock = 2 * math.pi * (scenario.first_epoch + epoch) * scenario.city.epoch_seconds / DAY_SECONDS
        known = {
            "progress": 2 * epoch / epochs - 1,
            "clock_sin": np.sin(clock),
            "clock_cos": np.cos(clock),
            "weekend": np.array([[0], [1]]),
            "ending": np.maximum(1 - (epochs - epoch) / HOUR, 0),
            "demand_hour": balance(hour.sum(axis=2), vehicles),
            "demand_soon": size(ahead(demand.pickups, SOON) / SOON, vehicles),
            "demand_later": size(ahead(demand.pickups, LATER) / LATER, vehicles),
            "inflow": balance(ahead(demand.dropoffs, HOUR), hour),
            "trip_length": demand.trip_epochs / (demand.trip_epochs + HOUR),
        }
        if self.has_base:
            base = self.base[..., self.zones]
            known["base_value"] = np.tanh((base - base.max(axis=2, keepdims=True)) / scores.VALUE_SCALE)
        city = np.zeros((2, epochs + 1, len(self.city_features)), np.float32)
        rows = np.zeros((2, epochs + 1, len(self.zones), len(self.zone_features)), np.float32)
        for table, names in (city, self.city_features), (rows, self.zone_features):
            for column, name in enumerate(names):
                table[..., column] = known.get(name, 0)
        return np.concatenate([city, rows.reshape(2, epochs + 1, -1)], axis=2)
