"""What is measured on a day of single vehicles after its warm-up."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.evaluation.metrics import Columns, Run, by_zone, income_spread, ratio, rows_of
from ridehail_agents.evaluation.worlds.street_metrics import measure_streets
from ridehail_agents.evaluation.worlds.warm_up import WarmUp
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.streets.ledger import StreetLedger
from ridehail_env.streets.simulator import StreetSimulator


class _Totals(NamedTuple):
    """What the fleet has done up to a decision. The km include the routes that are planned by then."""

    decisions: int
    loaded_km: FloatArray  # (vehicles,)
    empty_km: FloatArray  # (vehicles,)
    idle_at: IntArray  # (targets,) vehicle-epochs


class StreetWarmUp(WarmUp):
    """The km that count are those added to the routes after the warm-up's last requests were offered."""

    day: StreetSimulator

    def __init__(self, day: StreetSimulator, epochs: int) -> None:
        super().__init__(day, epochs)
        # Requests that have their second are offered when their epoch ends, which takes one more decision.
        self._last_decision = epochs + day.scenario.has_seconds
        self._before = self._totals()

    def after_step(self, reward: float) -> None:
        super().after_step(reward)
        if self.day.epoch == self._last_decision:
            self._before = self._totals()

    def measure_rest(self, *, trips: bool, stops: bool) -> Run:
        """The stops keep those of the warm-up, since a vehicle's route cannot be checked without them."""
        whole = measure_streets(self.day, trips=trips, stops=stops)
        rides = rows_of(whole.trips, self.counted[whole.trips["request"]]) if trips else {}
        return Run(self.figures(), self._by_decision(whole.epochs), self._by_zone(), rides, whole.stops)

    def figures(self) -> dict[str, float]:
        """The figures of `measure_streets`, for what counts."""
        ledger = StreetLedger(self.day)
        every_ride = vars(ledger.rides())
        rides = rows_of(every_ride, self.counted[every_ride["request"]])
        return self._rider_figures(rides) | self._fleet_figures(rides, ledger)

    def _totals(self) -> _Totals:
        ledger = StreetLedger(self.day)
        return _Totals(self.day.epoch, ledger.loaded_km.copy(), ledger.empty_km.copy(), self.day.idle_at.copy())

    def _rider_figures(self, rides: Columns) -> dict[str, float]:
        requests = int(self.counted.sum())
        served = len(rides["request"])
        return {
            "requests": requests,
            "served": served,
            "rsr": ratio(served, requests),
            "km_served": float(rides["km"].sum(dtype=np.float64)),
            "mean_wait_minutes": ratio((rides["picked_up"] - rides["released"]).sum() / 60, served),
            "mean_delay_minutes": ratio(rides["delay"].sum() / 60, served),
            "share_pooled": ratio(rides["pooled"].sum(), served),
        }

    def _fleet_figures(self, rides: Columns, ledger: StreetLedger) -> dict[str, float]:
        scenario = self.day.scenario
        vehicles = len(self.day.starts)
        empty_km = ledger.empty_km - self._before.empty_km
        driven_km = ledger.loaded_km - self._before.loaded_km + empty_km
        fares = np.bincount(rides["vehicle"], rides["income"], vehicles)
        by_driver = fares - scenario.city.fares.fuel_per_km * driven_km
        start = (scenario.first_epoch + self.epochs) * scenario.city.epoch_seconds
        end = (scenario.first_epoch + scenario.epochs) * scenario.city.epoch_seconds
        loaded_seconds = ledger.loaded_seconds(end) - ledger.loaded_seconds(start)
        return {
            "adi": float(by_driver.sum()),
            "empty_km": float(empty_km.sum()),
            "share_empty_km": ratio(empty_km.sum(), driven_km.sum()),
            "utilisation": ratio(loaded_seconds, vehicles * (end - start)),
            **income_spread(by_driver),
        }

    def _by_decision(self, whole: Columns) -> Columns:
        day = self.day
        served = day.served_at >= 0
        last_chance = np.minimum(day.offered_at + day.rules.patience, day.epochs - 1)
        early = served & ~self.counted
        counted = {
            "offered": np.bincount(day.offered_at[self.counted], minlength=day.epochs),
            "served": np.bincount(day.served_at[served & self.counted], minlength=day.epochs),
            "lost": np.bincount(last_chance[~served & self.counted], minlength=day.epochs),
            "income": whole["income"] - np.bincount(day.served_at[early], self.income[early], day.epochs),
        }
        return rows_of(whole | counted, slice(self.epochs, None))

    def _by_zone(self) -> Columns:
        day = self.day
        zone_of_target = day.travel.zone_of(day.travel.targets)
        idle = np.bincount(zone_of_target, day.idle_at - self._before.idle_at, day.scenario.city.zones)
        mean_idle = idle / (day.epochs - self._before.decisions)
        return by_zone(day.requests.origin[self.counted], day.served_at[self.counted] >= 0, mean_idle)
