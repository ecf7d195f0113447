"""The translation between the street simulator and a learner of offers, shared by its envs and by agents."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.offers import columns, features
from ridehail_env.learning.streets.offers.candidates import CANDIDATES
from ridehail_env.learning.streets.offers.day import Arrays, OffersDay
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.limits import MAX_MULTIPLIER, MAX_REQUEST_ID
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import schedule
from ridehail_env.streets.dispatch.decision import MOST, ROUNDS, Dispatch
from ridehail_env.streets.dispatch.regions import REGIONS, Regions
from ridehail_env.streets.travel import Travel

OFFERS_OF_REQUEST = 12  # The default padding has room for so many, in history's busiest epoch.
MOST_OFFERS = 1_000_000
MOST_ROUNDS = 100


class OffersView:
    """The spaces of `RideHailOffers-v0`, and what it knows from history. It holds no state of a day.

    What `settings` has `stored` of a history is used if it is of this city. Otherwise `history` is surveyed.

    Attributes:
        plan_features, offer_features, city_features, zone_features: the names of the observation's columns.
        unit: the reward of a mean request. Features count rewards in it.
        regions: what history says of the city.
        has_moved: whether the stored regions were those of another city, so that their numbers mean other places now.
    """

    env_id = "RideHailOffers-v0"
    city_features = columns.CITY_FEATURES
    zone_features = columns.ZONE_FEATURES

    def __init__(
        self,
        history: Scenario,
        vehicles: int,
        rules: StreetRules,
        max_offers: int | None = None,
        rounds: int = ROUNDS,
        **stored: Any,
    ) -> None:
        self.rules = rules
        self.vehicles = vehicles
        self.rounds = whole_number("rounds", rounds, 1, MOST_ROUNDS)
        if max_offers is None:
            max_offers = _usual_padding(history, vehicles, rules)
        self.max_offers = whole_number("max_offers", max_offers, 1, MOST_OFFERS)
        self.travel = Travel.of(history)
        self._has_seconds = bool(history.has_seconds if history.days else stored.get("has_seconds"))
        decisions = history.epochs + self._has_seconds
        self.clock = (history.first_epoch + np.arange(decisions + 1.0)) * history.city.epoch_seconds

        self._map = zlib.crc32(self.travel.targets.tobytes() + history.city.centres.round(4).tobytes())
        self.has_moved = bool(stored) and int(stored["map"]) != self._map
        if stored and not self.has_moved:
            self.regions = Regions.read(stored, self.travel, rules)
            self.unit = float(stored["unit"])
        else:
            self.regions = _surveyed(history, self.travel, rules)
            self.unit = _mean_income(history) if rules.objective == "income" else 1.0
        self.hubs = self.travel.target_of(self.regions.hubs)
        self.region_of_zone = self.regions.of(self.travel.places(history.city.centres))
        self.nearest = np.argsort(self.regions.seconds, axis=1, kind="stable")

        self.plan_features = columns.plan_features(rules)
        self.offer_features = columns.offer_features(rules)
        pays_income = rules.objective == "income"
        self.terms = features.Terms(
            columns=columns.Columns.of(rules),
            pays_income=pays_income,
            unit=self.unit,
            fuel_per_km=history.city.fares.fuel_per_km / self.unit if pays_income else 0.0,
            last_epoch=decisions - 1,
        )
        self._observation_space = self._new_observation_space()
        self._action_space = self._new_action_space()

    @classmethod
    def of(cls, history: Scenario, fleet: IntArray, rules: StreetRules, **settings: Any) -> "OffersView":
        """The view of `history`, for a fleet of (zones,) vehicles."""
        if "graph" in settings:
            raise RideHailError("The graph form exists on zones only. Run this policy without --streets.")
        return cls(history, int(np.sum(fleet)), rules, **settings)

    @property
    def settings(self) -> dict[str, Any]:
        """What a policy that was trained on it needs to see the same again, with any history."""
        options = {"max_offers": self.max_offers, "rounds": self.rounds}
        stored = {"map": self._map, "unit": self.unit, "has_seconds": self._has_seconds}
        return options | stored | self.regions.stored()

    def observation_space(self) -> spaces.Dict:
        """The offers, the vehicles and the city, and with moves the candidates."""
        return self._observation_space

    def action_space(self) -> spaces.Dict:
        """A weight for each offer, and with moves for each candidate."""
        return self._action_space

    def blank(self, name: str, batch: tuple[int, ...] = ()) -> Any:
        """Zeros in the shape of one part of the observation."""
        part: Any = self._observation_space.spaces[name]
        return np.zeros(batch + part.shape, part.dtype)

    def blank_observation(self, batch: tuple[int, ...] = ()) -> Arrays:
        """An observation of zeros, or a `batch` of them."""
        return {name: self.blank(name, batch) for name in self._observation_space.spaces}

    def day(self, without: str | None = None) -> OffersDay:
        """What plays a new day. If that is a history day, name it as `without`, so that its demand is not known."""
        return OffersDay(self, without)

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], dict[str, Any]]:
        """What plays one day of `RideHailStreets-v0` by a learner's policy."""
        return partial(self._act, policy, self.day())

    def _act(self, policy: Callable[[Any], Any], day: OffersDay, obs: Observation) -> dict[str, Any]:
        dispatch = Dispatch(obs, self.travel, self.rules)
        day.decide(policy(day.observe(dispatch)))
        return dispatch.action()

    def _new_observation_space(self) -> spaces.Dict:
        offers = self.max_offers
        vehicles = self.vehicles
        plan = len(self.plan_features)
        places = len(features.PLACES)
        parts: dict[str, spaces.Space[Any]] = {
            "offers": _features(offers, len(self.offer_features)),
            "offer_request": _numbers(MAX_REQUEST_ID, offers),
            "offer_vehicle": _numbers(vehicles, offers),
            "offer_regions": _numbers(REGIONS, offers, places),
            "offer_mask": _mask(offers),
            "vehicles": _features(vehicles, plan),
            "vehicle_regions": _numbers(REGIONS, vehicles, places),
            "city": _features(len(self.city_features)),
        }
        if self.rules.reposition:
            parts["candidates"] = _features(vehicles, CANDIDATES, plan + 1)
            parts["candidate_regions"] = _numbers(REGIONS, vehicles, CANDIDATES, places)
            parts["candidate_mask"] = _mask(vehicles, CANDIDATES)
        if self.rules.surge:
            parts["zones"] = _features(self.travel.city.zones, len(self.zone_features))
        return spaces.Dict(parts)

    def _new_action_space(self) -> spaces.Dict:
        parts: dict[str, spaces.Space[Any]] = {"weights": spaces.Box(-1, 1, (self.max_offers,), np.float32)}
        if self.rules.reposition:
            parts["moves"] = spaces.Box(-1, 1, (self.vehicles, CANDIDATES), np.float32)
        if self.rules.surge:
            parts["surge"] = spaces.Box(1, MAX_MULTIPLIER, (self.travel.city.zones,), np.float32)
        if self.rules.chargers is not None:
            parts["charge"] = spaces.Box(-1, 1, (self.vehicles,), np.float32)
        return spaces.Dict(parts)


def _features(*shape: int) -> spaces.Box:
    return spaces.Box(-features.LIMIT, features.LIMIT, shape, np.float32)


def _numbers(count: int, *shape: int) -> spaces.Box:
    return spaces.Box(0, max(count - 1, 1), shape, np.int32)


def _mask(*shape: int) -> spaces.Box:
    return spaces.Box(0, 1, shape, np.bool_)  # type: ignore[arg-type]


def _surveyed(history: Scenario, travel: Travel, rules: StreetRules) -> Regions:
    if not any(len(day) for day in history.days.values()):
        raise RideHailError(
            f"The features of offers need requests from before the first test day, and {history.label} has none. "
            "Add earlier days, or choose a later test day."
        )
    regions = Regions(history, travel, rules)
    if len(regions.counts) == 1:
        regions.counts = {}  # When that one day is played, to expect its demand would be to see the day ahead.
    return regions


def _mean_income(history: Scenario) -> float:
    km = np.concatenate([day.km for day in history.days.values()])
    return float(np.abs(history.city.fares.income(km)).mean(dtype=np.float64)) or 1.0


def _usual_padding(history: Scenario, vehicles: int, rules: StreetRules) -> int:
    busiest = schedule.most_open_requests(history, history.days.values(), rules)
    wanted = max(busiest * min(OFFERS_OF_REQUEST, vehicles), 2 * MOST)
    return min(-(-wanted // 64) * 64, MOST_OFFERS)
