"""What a policy was trained on. Its manifest keeps this under the key "fit"."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.plumbing.user_classes import import_class
from ridehail_env.rules import RULE_NAMES, ZONE_RULE_NAMES, chosen_rules

VEHICLE_TABLE = "vehicle_table"  # the stored key of the rule `vehicles`, since "vehicles" is the size of the fleet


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
    model_code: dict[str, str] = field(default_factory=dict)  # a hash of the source of each of the user's models

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "TrainingRecord":
        """The record that `stored()` gave. A missing entry is a `KeyError`."""
        stored = {"model_code": {}, **stored}
        own = {part.name: stored[part.name] for part in fields(cls) if part.name != "rules"}
        rules = {name: stored[name] for name in stored if name not in own}
        if VEHICLE_TABLE in rules:
            rules["vehicles"] = rules.pop(VEHICLE_TABLE)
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
        if "vehicles" in rules:
            rules[VEHICLE_TABLE] = rules.pop("vehicles")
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
            **({"model_code": self.model_code} if self.model_code else {}),
        }

    @property
    def validation_text(self) -> str:
        """The validation days, in short."""
        days = self.validation_days
        return ", ".join(days) if len(days) < 3 else f"{days[0]} to {days[-1]}"

    @property
    def reward_name(self) -> str:
        """What the reward counts, in words. A user's model may pay for anything."""
        if getattr(self.rules, "model", ()):
            return "reward"
        return "income" if self.rules.objective == "income" else "requests served"

    def edited_models(self, rules: Rules) -> list[str]:
        """The models of these rules whose source is not what it was in training."""
        return [name for name, code in model_code(rules).items() if self.model_code.get(name, code) != code]

    def is_home(self, history: Scenario) -> bool:
        """Whether these days are in the city of training."""
        return city_hash(history.city) == self.city


def model_code(rules: Rules) -> dict[str, str]:
    """By name, a hash of the class of each of the user's models. One whose source cannot be found is left out."""
    hashes = {}
    for name, model in zip(rules.stored().get("model", ()), getattr(rules, "model", ()), strict=True):
        model_class = import_class(model) if isinstance(model, str) else model
        with suppress(OSError, TypeError):  # It was typed at a prompt, or it is compiled.
            hashes[name] = hashlib.sha256(inspect.getsource(model_class).encode()).hexdigest()[:16]
    return hashes


def has_fingerprint(history: Scenario, stored: str) -> bool:
    """Whether a policy's manifest names these trips, by today's hash or by that of the first release."""
    return stored == history.fingerprint or stored == history.first_fingerprint


def city_hash(city: City) -> str:
    """A hash of what a policy relies on. Fares are left out: the simulator gives each request's income."""
    digest = hashlib.sha256(json.dumps([city.cells, city.epoch_seconds]).encode())
    digest.update(city.travel.astype("<i2").tobytes())
    digest.update(city.neighbours.astype("<i4").tobytes())
    return digest.hexdigest()[:16]
