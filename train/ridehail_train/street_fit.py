"""What a policy on streets was trained for."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_train.suitability import Fit


@dataclass(frozen=True)
class StreetFit(Fit):
    """A `Fit` with the promises of single vehicles."""

    seats: int
    max_wait: int
    max_delay: int
    boarding: int

    @property
    def rules(self) -> StreetRules:
        """The rules of training."""
        return StreetRules(**{part.name: getattr(self, part.name) for part in fields(StreetRules)})

    def _check_rules(self, name: str, rules: Rules) -> None:
        if not isinstance(rules, StreetRules):
            raise RideHailError(f"{name} dispatches single vehicles. Run it with --streets, or streets=True.")
        flags = [
            f"--{option.replace('_', '-')}" + f" {value}" * (option != "reposition")
            for option, value in vars(self.rules).items()
            if value != getattr(rules, option) and (option != "reposition" or value)
        ]
        if needed := " ".join(flags):
            raise RideHailError(f"{name} was trained with {needed}. Evaluate it so, or train one for these rules.")


def stored_fit(stored: Mapping[str, Any]) -> Fit:
    """The fit in a manifest, of either world."""
    kind = StreetFit if "seats" in stored else Fit
    return kind(**{part.name: stored[part.name] for part in fields(kind)})
