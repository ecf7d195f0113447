"""The paper's dispatchers on streets: they see zones and choose the requests, and a matching finds the vehicles."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ridehail_agents.common.protocol import Agent
from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.batch import most_then_cheapest
from ridehail_env import City, Observation, Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.limits import MAX_TRAVEL_EPOCHS
from ridehail_env.streets import Dispatch, Travel
from ridehail_env.streets.schedule import offered_at

LONGEST_APPROACH = 150  # seconds allowed for the drive to a pickup, which is otherwise half of `max_wait`
SHARED = ("epoch", "weekday", "count", "origin", "destination", "income")  # by both worlds' observations
TIMED_DAYS = 3  # whose rides set the time between zones


class ZonedAgent(StreetAgent):
    """A zone agent, built by `build(history, fleet, rules)`, as a dispatcher of single vehicles.

    Each request that `batch` could serve now counts as an idle vehicle in its zone, wherever that vehicle comes from.
    Any other vehicle is idle, or arrives, in the zone where it next has a seat to spare. A trip lasts what rides
    between those zones do, with their approach. The requests that the agent accepts are matched as by `batch`, its
    best-scored first, so `gd`, which accepts all, plays as `batch`. Idle vehicles move as the baselines' do.

    A vehicle that is off duty arrives when its shift begins, and one at a charger is not counted.
    """

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules,
        build: Callable[[Scenario, IntArray, Rules], Agent],
        moves: str = "sample",
    ) -> None:
        super().__init__(city, history, fleet, rules=rules, moves=moves)
        self._zoned = _in_zones(history, self.travel, self.rules)
        self._horizon = int(self._zoned.city.travel.max())
        self._agent = build(self._zoned, fleet, Rules(rules.objective, False, rules.patience))

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._agent.reset(seed)

    def assign(self, dispatch: Dispatch) -> None:
        scores = np.ones(dispatch.obs["count"])  # After the last epoch, nothing is worth waiting for.
        if dispatch.obs["epoch"] < self._zoned.epochs:
            scores = np.asarray(self._agent.act(self.view(dispatch.obs)), np.float64)[: len(scores)]
        dispatch.match(
            lambda offers: most_then_cheapest(dispatch, offers) * (1 + scores[offers.request]) / 2,
            requests=np.flatnonzero(scores > 0),
        )

    def view(self, obs: Observation) -> Observation:
        """The observation as the zone world would give it."""
        city = self._zoned.city
        trial = Dispatch(obs, self.travel, self.rules)
        epochs_ahead, zone = self._next_spare_seat(trial)
        trial.match(lambda offers: most_then_cheapest(trial, offers))
        servable = np.flatnonzero(trial.vehicle_of >= 0)
        # Supply is counted in cells of (epochs ahead, zone). A vehicle that `batch` would use counts at its pickup.
        is_counted = epochs_ahead <= self._horizon
        is_counted[trial.vehicle_of[servable]] = False
        cells = np.r_[(epochs_ahead * city.zones + zone)[is_counted], obs["origin"][servable]]
        supply = np.bincount(cells, minlength=(self._horizon + 1) * city.zones).astype(np.int32)
        is_open = np.arange(len(obs["origin"])) < obs["count"]
        duration = city.travel[obs["origin"], obs["destination"]] * is_open
        shared = {name: obs[name] for name in SHARED}
        if self.rules.patience:
            shared["waited"] = obs["waited"]
        if self.rules.patience and self.rules.book_ahead:  # A booking's patience begins at its earliest pickup.
            epochs_left = obs["last_epoch"] - obs["epoch"]
            shared["waited"] = np.minimum(obs["waited"], np.maximum(self.rules.patience - epochs_left, 0))
        return shared | {
            "idle": supply[: city.zones],
            "arriving": supply[city.zones :].reshape(-1, city.zones),
            "duration": duration.astype(np.int32),
        }

    def _next_spare_seat(self, dispatch: Dispatch) -> tuple[IntArray, IntArray]:
        """(vehicles,) in how many epochs, and in which zone, each has fewer people aboard or waiting than seats.

        The epochs are beyond the horizon for one that will take no request in that time.
        """
        obs = dispatch.obs
        vehicles = dispatch.tables.vehicles
        numbers = np.arange(len(vehicles))
        is_dropoff = obs["stop_kind"] < 0
        alighted = np.cumsum(-obs["stop_load_change"] * is_dropoff if self.rules.parties else is_dropoff, axis=1)
        must_leave = alighted[:, -1] - vehicles["seats"] + 1
        is_full = must_leave > 0
        stop = (alighted >= must_leave[:, None]).argmax(axis=1)
        places = np.where(is_full[:, None], obs["stop_place"][numbers, stop], obs["place"])
        seconds = is_full * (obs["stop_time"][numbers, stop] - obs["now"])

        epoch_seconds = self._zoned.city.epoch_seconds
        epochs = (seconds // epoch_seconds).clip(0, self._horizon)
        epochs_until_shift = -((dispatch.now - vehicles["duty_from"]) // epoch_seconds)
        epochs = np.maximum(epochs, epochs_until_shift)
        epochs[(vehicles["charger"] >= 0) | (vehicles["duty_until"] < dispatch.now + seconds)] = self._horizon + 1
        return epochs, self.travel.zone_of(places)


def _in_zones(history: Scenario, travel: Travel, rules: StreetRules) -> Scenario:
    """History with each request in the epoch of its offer, and the times between zones that single vehicles take."""
    city = history.city
    centres = travel.places(city.centres)
    # Each pair of zones begins with one ride between their centres, so that a pair without rides has a time too.
    total = np.concatenate([travel.seconds(centre, centres) for centre in centres]).astype(np.float32)
    rides = np.ones(len(total), np.float32)
    for date in history.dates[-TIMED_DAYS:]:
        day = history.days[date]
        pair = day.origin.astype(np.int64) * city.zones + day.destination
        np.add.at(total, pair, travel.seconds(travel.places(day.pickup), travel.places(day.dropoff)))
        np.add.at(rides, pair, 1)
    seconds = total / rides + min(rules.max_wait / 2, LONGEST_APPROACH) + 2 * rules.boarding
    epochs = np.rint(seconds / city.epoch_seconds).clip(1, MAX_TRAVEL_EPOCHS).astype(np.int16)
    days = {}
    for date, day in history.days.items():
        epoch = offered_at(history, day)
        days[date] = replace(day, epoch=epoch, second=None)[: int(epoch.searchsorted(history.epochs))]
    return replace(history, city=replace(city, travel=epochs.reshape(city.zones, -1)), days=days, roads=None, pace=None)
