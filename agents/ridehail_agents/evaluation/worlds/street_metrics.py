"""What is measured on a day of single vehicles."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.evaluation.metrics import Columns, Run, by_zone, income_spread, ratio, rows_of
from ridehail_agents.evaluation.worlds.warm_up import WarmUp
from ridehail_env import StreetRules
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.streets.events import ASSIGNMENT, EXPIRY, GIVING_UP, NOT_BOOKED, PICKED_UP, TURNED_AWAY
from ridehail_env.streets.ledger import StreetLedger
from ridehail_env.streets.models import model_classes
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import Table

# The statuses of a request that is not served, with the event that gives each.
ENDINGS = {"lost": EXPIRY, "too_large": TURNED_AWAY, "priced_out": NOT_BOOKED, "gave_up": GIVING_UP}


class Totals(NamedTuple):
    """What the fleet has done up to a decision. The km include the routes that are planned by then."""

    decisions: int
    loaded_km: FloatArray  # (vehicles,)
    empty_km: FloatArray  # (vehicles,)
    moving_km: FloatArray  # (vehicles,) the part of `empty_km` that leads to no pickup
    idle_at: IntArray  # (targets,) vehicle-epochs

    @classmethod
    def so_far(cls, day: StreetSimulator, ledger: StreetLedger) -> "Totals":
        """The totals of a day as it stands."""
        return cls(day.epoch, ledger.loaded_km, ledger.empty_km, ledger.moving_km, day.idle_at.copy())

    def since(self, earlier: "Totals") -> "Totals":
        """What was added after the `earlier` totals."""
        return Totals(
            self.decisions - earlier.decisions,
            self.loaded_km - earlier.loaded_km,
            self.empty_km - earlier.empty_km,
            self.moving_km - earlier.moving_km,
            self.idle_at - earlier.idle_at,
        )


class StreetWarmUp(WarmUp):
    """The km that count are those added to the routes after the warm-up's last requests were offered."""

    day: StreetSimulator

    def __init__(self, day: StreetSimulator, epochs: int) -> None:
        super().__init__(day, epochs)
        # Requests that have their second are offered when their epoch ends, which takes one more decision.
        self._last_decision = epochs + day.scenario.has_seconds
        self.before = Totals.so_far(day, StreetLedger(day))

    def after_step(self, reward: float) -> None:
        super().after_step(reward)
        if self.day.epoch == self._last_decision:
            self.before = Totals.so_far(self.day, StreetLedger(self.day))

    def reward(self) -> float:
        """A reward model's number cannot be split among requests, so with one the warm-up's steps are left out."""
        day = self.day
        if has_model(day.rules, "reward"):
            return self._earned
        too_late, too_early = _across_warm_up(_paid_in(day, day.finished().events), self.counted, self.epochs)
        worth = day.table["income"] if day.rules.objective == "income" else np.ones(len(day.requests))
        return self._earned + float(worth[too_late].sum(dtype=np.float64) - worth[too_early].sum(dtype=np.float64))

    def measure_rest(self, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        return measure_streets(self.day, trips=trips, stops=stops, requests=requests, warm_up=self)


def measure_streets(
    day: StreetSimulator,
    *,
    trips: bool = False,
    stops: bool = False,
    requests: bool = False,
    warm_up: StreetWarmUp | None = None,
) -> Run:
    """The figures of a finished day, with the rides that end after it. A ratio with nothing to divide by is NaN.

    A `warm_up` is left out of all but the stops, since a vehicle's route cannot be checked without them.
    """
    ledger = StreetLedger(day)
    first_epoch = warm_up.epochs if warm_up else 0
    counted = day.requests.epoch >= first_epoch
    totals = Totals.so_far(day, ledger)
    if warm_up:
        totals = totals.since(warm_up.before)
    every_ride = {"fare" if name == "income" else name: column for name, column in vars(ledger.rides()).items()}
    rides = rows_of(every_ride, counted[every_ride["request"]])
    status = ledger.status[counted]

    figures = _rider_figures(rides, status) | _fleet_figures(day, ledger, rides, totals, first_epoch)
    idle = np.bincount(day.travel.zone_of(day.travel.targets), totals.idle_at, day.scenario.city.zones)
    return Run(
        figures,
        _by_decision(day, counted, first_epoch),
        by_zone(day.requests.origin[counted], status == "served", idle / totals.decisions),
        rides if trips else {},
        ledger.stops() if stops else {},
        rows_of(ledger.requests(), counted) if requests else {},
    )


def _rider_figures(rides: Columns, status: np.ndarray) -> dict[str, float]:
    requests = len(status)
    served = len(rides["request"])
    waits = rides["picked_up"] - rides["released"]
    return {
        "requests": requests,
        "served": served,
        "rsr": ratio(served, requests),
        **{ending: int((status == ending).sum()) for ending in ENDINGS},
        "km_served": float(rides["km"].sum(dtype=np.float64)),
        "mean_wait_minutes": ratio(waits.sum() / 60, served),
        "p90_wait_minutes": float(np.percentile(waits, 90)) / 60 if served else float("nan"),
        "mean_delay_minutes": ratio(rides["delay"].sum() / 60, served),
        "share_pooled": ratio(rides["pooled"].sum(), served),
    }


def _fleet_figures(
    day: StreetSimulator, ledger: StreetLedger, rides: Columns, totals: Totals, first_epoch: int
) -> dict[str, float]:
    scenario = day.scenario
    vehicles = len(day.starts)
    driven_km = totals.loaded_km + totals.empty_km
    by_driver = np.bincount(rides["vehicle"], rides["fare"], vehicles) - scenario.city.fares.fuel_per_km * driven_km
    start = (scenario.first_epoch + first_epoch) * scenario.city.epoch_seconds
    end = (scenario.first_epoch + scenario.epochs) * scenario.city.epoch_seconds
    duty_seconds = float(ledger.duty_seconds(start, end).sum())
    return {
        "adi": float(by_driver.sum()),
        "fares": float(rides["fare"].sum()),
        "total_km": float(driven_km.sum()),
        "empty_km": float(totals.empty_km.sum()),
        "moving_km": float(totals.moving_km.sum()),
        "share_empty_km": ratio(totals.empty_km.sum(), driven_km.sum()),
        "hours_on_duty": duty_seconds / 3600,
        "utilisation": ratio(ledger.loaded_seconds(end) - ledger.loaded_seconds(start), duty_seconds),
        "earnings_per_hour": ratio(by_driver.sum(), duty_seconds / 3600),
        **income_spread(by_driver),
    }


def _by_decision(day: StreetSimulator, counted: BoolArray, first_epoch: int) -> Columns:
    """The epochs from `first_epoch` on. What happened earlier to a counted booking is put into the first of them."""
    events = day.finished().events

    def per_epoch(epochs: IntArray, weights: FloatArray | None = None) -> np.ndarray:
        return np.bincount(epochs.clip(first_epoch, day.epochs - 1), weights, day.epochs)

    def ended(kind: int) -> IntArray:
        own = events[events["kind"] == kind]
        return per_epoch(own["epoch"][counted[own["request"]]])

    paid_in = _paid_in(day, events)
    too_late, too_early = _across_warm_up(paid_in, counted, first_epoch)
    income = day.table["income"].astype(np.float64)
    misplaced = per_epoch(paid_in[too_late], income[too_late]) - per_epoch(paid_in[too_early], income[too_early])
    table = {
        "epoch": np.arange(day.epochs),
        "offered": per_epoch(day.offered_at[counted]),
        "served": per_epoch(paid_in[counted & (paid_in >= 0)]),
        "lost": ended(EXPIRY),
        "moved": day.moved,
        "idle": day.idle,
        "income": day.earned - misplaced,
    }
    table |= {status: ended(ENDINGS[status]) for status in possible_endings(day.rules)}
    return rows_of(table, slice(first_epoch, None))


def possible_endings(rules: StreetRules) -> list[str]:
    """The ways in which a request can end under these rules, beside being served or lost."""
    possible = {
        "too_large": rules.parties,
        "priced_out": has_model(rules, "books"),
        "gave_up": has_model(rules, "wait_limit"),
    }
    return [status for status, is_possible in possible.items() if is_possible]


def has_model(rules: StreetRules, method: str) -> bool:
    """Whether a built-in model that the rules switch on, or one of the user's, has this method."""
    return any(hasattr(model, method) for model in model_classes(rules))


def _paid_in(day: StreetSimulator, events: Table) -> IntArray:
    """(requests,) the step whose reward holds each: that of its assignment, or of its pickup if riders may leave.

    It is -1 for a request that was not served.
    """
    payments = events[events["kind"] == (PICKED_UP if day.riders_may_leave else ASSIGNMENT)]
    steps = np.full(len(day.requests), -1)
    steps[payments["request"]] = np.minimum(payments["epoch"], day.epochs - 1)
    return steps


def _across_warm_up(paid_in: IntArray, counted: BoolArray, first_epoch: int) -> tuple[BoolArray, BoolArray]:
    """The warm-up's requests that are paid for after it, and the counted bookings that are paid for in it."""
    return ~counted & (paid_in >= first_epoch), counted & (paid_in >= 0) & (paid_in < first_epoch)
