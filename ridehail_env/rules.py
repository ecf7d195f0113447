"""The options that change the game itself."""

from dataclasses import dataclass

from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.limits import MAX_PATIENCE


@dataclass(frozen=True)
class Rules:
    """What is rewarded and allowed. The defaults are the paper's."""

    objective: str = "served"  # or "income": fares less fuel, before the cost of driving to the pickup
    reposition: bool = False  # vehicles left idle may be sent to a neighbouring zone
    patience: int = 0  # further epochs for which an unserved request stays open

    def __post_init__(self) -> None:
        one_of("objective", self.objective, ["served", "income"])
        if self.reposition not in (True, False):
            raise RideHailError(f"reposition must be True or False, not {self.reposition!r}.")
        object.__setattr__(self, "reposition", bool(self.reposition))
        object.__setattr__(self, "patience", whole_number("patience", self.patience, 0, MAX_PATIENCE))


PAPER_RULES = Rules()
