"""What a policy was trained on. Its manifest keeps this under the key "fit"."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.rules import RULE_NAMES, ZONE_RULE_NAMES, chosen_rules


@dataclass(frozen=True)
class TrainingRecord:
    """The city, days, fleet and rules of a training."""

    scenario: str  # its label
    city: str  # a hash of the zones, the travel between them and the epoch's length
    history: str  # the fingerprint of the days before the first test day
    hours: list[float]
    vehicles: int
    rules: Rules
    training_days: list[str]
    validation_days: list[str]

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "TrainingRecord":
        """The record that `stored()` gave. A missing entry is a `KeyError`."""
        own = {part.name: stored[part.name] for part in fields(cls) if part.name != "rules"}
        rules = {name: stored[name] for name in stored if name not in own}
        for name in rules:
            if name not in RULE_NAMES:
                raise RideHailError(
                    f"This policy was trained with the rule {name:.60}, which this ridehail-env lacks. "
                    "Upgrade ridehail-env."
                )
        return cls(rules=chosen_rules(None, rules, streets="seats" in rules), **own)

    def stored(self) -> dict[str, Any]:
        """The record as JSON, with an entry for each stored rule.

        The order of the entries is part of a policy's fingerprint, by which stored runs are found again.
        """
        rules = self.rules.stored()
        return {
            "scenario": self.scenario,
            "city": self.city,
            "history": self.history,
            "hours": self.hours,
            "vehicles": self.vehicles,
            **{name: value for name, value in rules.items() if name in ZONE_RULE_NAMES},
            "training_days": self.training_days,
            "validation_days": self.validation_days,
            **{name: value for name, value in rules.items() if name not in ZONE_RULE_NAMES},
        }

    @property
    def validation_text(self) -> str:
        """The validation days, in short."""
        days = self.validation_days
        return ", ".join(days) if len(days) < 3 else f"{days[0]} to {days[-1]}"

    def is_home(self, history: Scenario) -> bool:
        """Whether these days are in the city of training."""
        return city_hash(history.city) == self.city


def has_fingerprint(history: Scenario, stored: str) -> bool:
    """Whether a policy's manifest names these trips, by today's hash or by that of the first release."""
    return stored == history.fingerprint or stored == history.first_fingerprint


def city_hash(city: City) -> str:
    """A hash of what a policy relies on. Fares are left out: the simulator gives each request's income."""
    digest = hashlib.sha256(json.dumps([city.cells, city.epoch_seconds]).encode())
    digest.update(city.travel.astype("<i2").tobytes())
    digest.update(city.neighbours.astype("<i4").tobytes())
    return digest.hexdigest()[:16]
