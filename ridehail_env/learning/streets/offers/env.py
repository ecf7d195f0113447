"""RideHailOffers-v0."""

from collections.abc import Mapping
from typing import Any

from ridehail_env import tasks
from ridehail_env.day_env import Observation
from ridehail_env.fleet import Fleet
from ridehail_env.learning.streets.base_env import StreetLearnerEnv
from ridehail_env.learning.streets.offers.actions import checked_parts
from ridehail_env.learning.streets.offers.day import Arrays, OffersDay
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario
from ridehail_env.streets.dispatch.decision import ROUNDS, Dispatch


class RideHailOffersEnv(StreetLearnerEnv):
    """Dispatch single vehicles by weighing each offer and each candidate move. The env matches. One epoch a step.

    ## Description
    It takes the options of `RideHailStreetsEnv`, or a `task` in their place, which adds the split "validation" and
    draws training days afresh. An offer is a way for one vehicle to serve one open request that breaks no promise.
    Each request has at most 30, its cheapest. Past `max_offers` in all, the requests with most offers lose their
    dearest, and `info["offers_left_out"]` counts those.

    ## Actions
    `weights`: one for each offer. The env takes the heaviest matching, and a weight of 0 or less declines. In up to
    `rounds` - 1 further matchings, a vehicle takes more of its offers, if they add no more driving than they did.
    With `reposition`, `moves`: one for each candidate. A vehicle that stays idle takes its heaviest, if above 0.
    With `surge`, a fare multiplier for each zone. With `chargers`, `charge`: above 0 an idle vehicle goes to charge,
    and below 0 a vehicle leaves its charger. Any part but `weights` may be left out, for a plain default.
    Only the signs and ratios of weights matter, so they may lie outside -1..1.

    ## Observations
    `offers` has a row for each offer: the vehicle's plan after it, and then the offer's own features. `offer_request`
    and `offer_vehicle` say whose it is, and `offer_mask` which rows are no padding. `vehicles` has the plans as they
    stand, and `city` the time and the state of the market. With `reposition`, `candidates` has each idle vehicle's
    plans with a few other targets, and `candidate_mask` marks them. `offer_regions`, `vehicle_regions` and
    `candidate_regions` say where each plan is, goes next and ends. With `surge` there is `zones`.
    `view` names the columns.

    ## Rewards
    Those of `RideHailStreetsEnv`. `info` adds `vehicle_rewards`, the `chosen` offers, the `prices` of their requests
    and the `vehicle_prices` in the matching, and the `plans` and `plan_regions` after the decision.

    ## End
    `terminated` after the day's last decision. It is never truncated.
    """

    view: OffersView
    day: OffersDay  # the one being played

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        task: "str | tasks.Task | None" = None,
        split: str | None = None,
        max_offers: int | None = None,
        rounds: int = ROUNDS,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if "hold" in options:
            raise RideHailError("Offers last for one epoch, so an action cannot be held. Leave out hold.")
        super().__init__(scenario, fleet, task, split, render_mode, options)
        # A task has one view in all its splits, so that a region's number always means the same place.
        hidden = self.task.validation_days if self.task else []
        known = self.history.select(date for date in self.history.dates if date not in hidden)
        self.view = OffersView(known, len(self.starts), self.rules, max_offers, rounds)
        self.observation_space = self.view.observation_space()
        self.action_space = self.view.action_space()

    @property
    def raw_obs(self) -> Observation:  # type: ignore[override]
        """What an agent of `RideHailStreets-v0` would see now."""
        return self.simulator.observe()

    def _begin(self, seeded: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        info = self._start_simulator(seeded, options)
        self.day = self.view.day(without=info["day"])
        return info

    def _play(self, action: Any) -> dict[str, Any]:
        return self._play_checked(checked_parts(action, self.view.action_space()))

    def _play_checked(self, parts: Mapping[str, FloatArray]) -> dict[str, Any]:
        decided = self.day.carry_out(parts)
        info = self.simulator.advance(**self.day.dispatch.decision())
        return info | decided | {"vehicle_rewards": self.simulator.vehicle_rewards()}

    def _observe(self, into: Arrays | None = None) -> Arrays:
        return self.day.observe(Dispatch.of_state(self.simulator), into)
