"""What a policy was trained for, and whether it can be played somewhere else."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray

MOST_UNKNOWN = 0.05  # of another history's trips may start or end in zones that the policy never saw


@dataclass(frozen=True)
class Fit:
    """The part of the manifest that says where the policy belongs."""

    scenario: str  # its label
    city: str  # a hash of the zones, the travel between them and the epoch's length
    history: str  # the fingerprint of the days before the first test day
    hours: list[float]
    vehicles: int
    objective: str
    reposition: bool
    patience: int
    training_days: list[str]
    validation_days: list[str]

    @property
    def rules(self) -> Rules:
        """The rules of training."""
        return Rules(self.objective, self.reposition, self.patience)

    @property
    def validation_text(self) -> str:
        """The validation days, in short."""
        days = self.validation_days
        return ", ".join(days) if len(days) < 3 else f"{days[0]} to {days[-1]}"

    def is_home(self, history: Scenario) -> bool:
        """Whether these days are in the city of training."""
        return city_hash(history.city) == self.city

    def check(self, name: str, zones: IntArray | None, history: Scenario, vehicles: int, rules: Rules) -> Iterator[str]:
        """Refuse other rules, and if the policy is tied to `zones`, another city or other hours. Yield warnings."""
        if zones is not None:
            self._check_place(name, history)
        self._check_rules(name, rules)
        if not self.is_home(history):
            yield (
                f"{name} was trained in another city, {self.scenario}, with {self.vehicles:,} vehicles. Its shared "
                f"weights are applied to the zones and history of {history.label}; one trained there may do better."
            )
            return
        if list(history.hours) != self.hours:
            yield "{} was trained on the hours {:g}-{:g}, not {:g}-{:g}.".format(name, *self.hours, *history.hours)
        yield from self._check_days(name, zones, history)
        if vehicles != self.vehicles:
            yield (f"{name} was trained with {self.vehicles:,} vehicles, not {vehicles:,}.")

    def _check_place(self, name: str, history: Scenario) -> None:
        if not self.is_home(history):
            raise RideHailError(
                f"{name} was trained on {self.scenario}, whose zones, travel times or epoch length differ from those "
                f"of {history.label}. Train a policy on this scenario."
            )
        if list(history.hours) != self.hours:
            trained, asked = ("{:g}-{:g}".format(*hours) for hours in (self.hours, history.hours))
            raise RideHailError(
                f"{name} was trained on the hours {trained}, not {asked}. Use --hours {trained}, or train another."
            )

    def _check_days(self, name: str, zones: IntArray | None, history: Scenario) -> Iterator[str]:
        last_seen = max(self.training_days + self.validation_days)
        same_trips = has_fingerprint(history.select(date for date in history.dates if date <= last_seen), self.history)
        if zones is not None and not same_trips and (unknown := _part_outside(zones, history)) > MOST_UNKNOWN:
            raise RideHailError(
                f"{name} knows the {len(zones)} zones in use in {self.scenario}, and {unknown:.0%} of the trips of "
                f"{history.label} start or end elsewhere. Train a policy on this scenario."
            )
        if not history.days or history.dates[-1] < last_seen:
            yield (
                f"{name} was trained and validated on days up to {last_seen}, which is not among the days before the "
                f"first test day. Its score on a day that it has seen is no fair test: use days after {last_seen}."
            )
        elif not same_trips and list(history.hours) == self.hours:
            yield (f"{name} was trained on other trips, those of {self.scenario}, and expects their demand.")

    def _check_rules(self, name: str, rules: Rules) -> None:
        """A policy that never moves vehicles may play where moves are allowed, like any other such agent."""
        flags = {
            f"--objective {self.objective}": self.objective != rules.objective,
            f"--patience {self.patience}": self.patience != rules.patience,
            "--reposition": self.reposition and not rules.reposition,
        }
        if needed := " ".join(flag for flag, differs in flags.items() if differs):
            raise RideHailError(f"{name} was trained with {needed}. Evaluate it so, or train one for these rules.")


def has_fingerprint(history: Scenario, stored: str) -> bool:
    """Whether a policy's manifest names these trips, by today's hash or by that of the first release."""
    return stored == history.fingerprint or stored == history.first_fingerprint


def city_hash(city: City) -> str:
    """A hash of what a policy relies on. Fares are left out: the simulator gives each request's income."""
    digest = hashlib.sha256(json.dumps([city.cells, city.epoch_seconds]).encode())
    digest.update(city.travel.astype("<i2").tobytes())
    digest.update(city.neighbours.astype("<i4").tobytes())
    return digest.hexdigest()[:16]


def _part_outside(zones: IntArray, history: Scenario) -> float:
    outside, days = ~np.isin(np.arange(history.city.zones), zones), history.days.values()
    trips = sum(int((outside[day.origin] | outside[day.destination]).sum()) for day in days)
    return trips / max(sum(map(len, days)), 1)
