"""What the evaluator asks of a world: its env, figures, yardstick, default agents, table columns and cautions."""

from typing import Any

from ridehail_agents.evaluation.worlds.street_world import StreetWorld
from ridehail_agents.evaluation.worlds.world import Score, World
from ridehail_agents.evaluation.worlds.zone_world import ZoneWorld
from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_env.rules import chosen_rules, refuse_street_options

__all__ = ["Score", "World", "chosen_world", "world_of"]


def world_of(rules: Rules, placement: str = "demand") -> World:
    """The world that has this kind of rules."""
    return StreetWorld(rules, placement) if isinstance(rules, StreetRules) else ZoneWorld(rules, placement)


def chosen_world(streets: bool, rules: Rules | None, placement: str, stops: bool, **street_options: Any) -> World:
    """The world of `Evaluation`'s options. The keywords are `start` and changes to the rules; None is no change."""
    start = street_options.pop("start", None)
    rules = chosen_rules(rules, street_options, streets=streets)
    if isinstance(rules, StreetRules):
        return StreetWorld(rules, placement, start)
    if start is not None:
        refuse_street_options(["start"])
    if stops:
        raise RideHailError("Only single vehicles make stops. Add --streets, or streets=True.")
    return ZoneWorld(rules, placement)
