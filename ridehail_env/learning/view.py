"""The translation between the simulator and a learner, shared by the environments and by trained agents."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ridehail_env.city import DAY_SECONDS
from ridehail_env.learning import features, scoring
from ridehail_env.learning.features import HOUR, LATER, SOON, ahead, balance, size
from ridehail_env.learning.outlook import Outlook, kind_of
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Action, Observation


class ZoneView:
    """Flat observations and actions over the active zones. It holds no state of a day, so envs can share one.

    Only the city and the hours of `scenario` are read. `base_values[kind, epoch, zone]` is what an idle vehicle is
    worth, in the reward's unit, before the action adds to it.
    """

    def __init__(
        self, scenario: Scenario, outlook: Outlook, vehicles: int, rules: Rules, base_values: ArrayLike | None = None
    ) -> None:
        city = scenario.city
        self.outlook, self.zones, self.rules = outlook, outlook.zones, rules
        self.unit = outlook.trip_income if rules.objective == "income" else 1.0  # the reward of a mean trip
        self.has_base = base_values is not None
        self.base = _checked_base(base_values, scenario) / self.unit  # (2 kinds, epochs + 1, zones) in mean trips
        self.place = np.full(city.zones, -1, np.int32)  # (zones,) index among the active zones, or -1
        self.place[self.zones] = np.arange(len(self.zones))
        # (active zones, 6) neighbours' indexes among the active zones, padded with -1
        self.neighbours = np.where(city.neighbours >= 0, self.place[city.neighbours], -1)[self.zones]
        self.city_features = features.CITY_FEATURES
        self.zone_features = (
            features.ZONE_FEATURES + ("base_value",) * self.has_base + ("waited",) * bool(rules.patience)
        )
        self.action_size = len(self.zones) * (1 + rules.reposition) + 1

        self._sizes = size(np.arange(vehicles + 1.0), vehicles).astype(np.float32)
        self._expected = np.stack([ahead(outlook.pickups, span) for span in (SOON, HOUR)], axis=2)
        self._blank = self._timetable(scenario, vehicles)
        self._one_actor = np.zeros(city.zones, np.int32)
        allowed = (city.neighbours >= 0) & (self.place[city.neighbours] >= 0)
        self._moves = allowed, city.neighbours, city.neighbour_epochs

    def observation_space(self) -> spaces.Space[Any]:
        """The city's features, then a row of features for each active zone."""
        return spaces.Box(-1, 1, self._blank.shape[-1:], np.float32)

    def action_space(self) -> spaces.Space[Any]:
        """A value for each active zone, the price of time and, with repositioning, a share to send for each zone."""
        return spaces.Box(-1, 1, (self.action_size,), np.float32)

    def parts(self, flat: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Views of one flat observation: the city's features, and the (active zones, features) rows."""
        first = len(self.city_features)
        return flat[:first], flat[first:].reshape(len(self.zones), -1)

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

    def action(self, obs: Observation, flat: ArrayLike) -> Action:
        """The action of `RideHail-v0` that one flat action stands for."""
        action, active = checked_action(flat, self.action_size), len(self.zones)
        values = np.zeros((1, active + 2))
        values[0, :-1] = action[: active + 1]
        return self._decide(obs, values, self._one_actor, action[active + 1 :])

    def joint_action(self, obs: Observation, rows: FloatArray) -> Action:
        """The same for a row from each active zone: its own values and price and, with repositioning, its share."""
        active = len(self.zones)
        values = np.zeros((active + 1, active + 2))  # The last row, of zeros, serves the other zones.
        values[:active, :-1] = rows[:, : active + 1]
        return self._decide(obs, values, self.place, rows[:, -1])

    def _decide(self, obs: Observation, values: FloatArray, acting: IntArray, send: FloatArray) -> Action:
        shared = values, acting, self.place, self.base[kind_of(obs["weekday"]), obs["epoch"] :]
        unit = self.unit if self.rules.objective == "income" else 0.0
        requests = obs["count"], obs["origin"], obs["destination"], obs["duration"], obs["income"]
        scores = scoring.request_scores(*shared, *requests, unit, scoring.TIE * self.has_base)
        if not self.rules.reposition:
            return scores
        sent = np.zeros(len(self.place))
        sent[self.zones] = send
        return {"serve": scores, "move": scoring.move_shares(*shared, sent, *self._moves)}

    def _timetable(self, scenario: Scenario, vehicles: int) -> FloatArray:
        """(2 kinds, epochs + 1, observation) the features that are known before the day begins."""
        outlook, epochs = self.outlook, scenario.epochs
        epoch, hour = np.arange(epochs + 1), ahead(outlook.pickups, HOUR)
        clock = 2 * math.pi * (scenario.first_epoch + epoch) * scenario.city.epoch_seconds / DAY_SECONDS
        known = {
            "progress": 2 * epoch / epochs - 1,
            "clock_sin": np.sin(clock),
            "clock_cos": np.cos(clock),
            "weekend": np.array([[0], [1]]),
            "ending": np.maximum(1 - (epochs - epoch) / HOUR, 0),
            "demand_hour": balance(hour.sum(axis=2), vehicles),
            "demand_soon": size(ahead(outlook.pickups, SOON) / SOON, vehicles),
            "demand_later": size(ahead(outlook.pickups, LATER) / LATER, vehicles),
            "inflow": balance(ahead(outlook.dropoffs, HOUR), hour),
            "trip_length": outlook.trip_epochs / (outlook.trip_epochs + HOUR),
        }
        if self.has_base:
            base = self.base[..., self.zones]
            known["base_value"] = np.tanh((base - base.max(axis=2, keepdims=True)) / scoring.VALUE_SCALE)
        city = np.zeros((2, epochs + 1, len(self.city_features)), np.float32)
        rows = np.zeros((2, epochs + 1, len(self.zones), len(self.zone_features)), np.float32)
        for table, names in (city, self.city_features), (rows, self.zone_features):
            for column, name in enumerate(names):
                table[..., column] = known.get(name, 0)
        return np.concatenate([city, rows.reshape(2, epochs + 1, -1)], axis=2)


def checked_action(action: ArrayLike, length: int, whose: str = "The action") -> FloatArray:
    """`action` cut to -1..1, if it is `length` numbers."""
    try:
        array = np.asarray(action, np.float64)
    except (TypeError, ValueError):
        raise RideHailError(f"{whose} must be {length} numbers, not {action!r:.60}.") from None
    if array.shape != (length,):
        raise RideHailError(f"{whose} must have shape ({length},), not {array.shape}.")
    clipped = np.minimum(np.maximum(array, -1), 1)
    if math.isnan(clipped.dot(clipped)):
        raise RideHailError(f"{whose} has a NaN at index {np.isnan(array).argmax()}. Use 0 for no preference.")
    return clipped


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
