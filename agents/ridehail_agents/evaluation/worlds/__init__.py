"""What the evaluator asks of a world: its env, figures, yardstick, default agents, table columns and cautions."""

from typing import Any

from ridehail_agents.evaluation.worlds.street_world import StreetWorld
from ridehail_agents.evaluation.worlds.world import Score, World
from ridehail_agents.evaluation.worlds.zone_world import ZoneWorld
from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_env.rules import refuse_street_options

__all__ = ["Score", "World", "chosen_world", "world_of"]


def world_of(rules: Rules, placement: str = "demand") -> World:
    """The world that has this kind of rules."""
    return StreetWorld(rules, placement) if isinstance(rules, StreetRules) else ZoneWorld(rules, placement)


def chosen_world(streets: bool, rules: Rules, placement: str, stops: bool, **street_options: Any) -> World:
    """The world of `Evaluation`'s options. A street option that is None was not given."""
    given = {name: value for name, value in street_options.items() if value is not None}
    if streets:
        start = given.pop("start", None)
        return StreetWorld(StreetRules(**vars(rules), **given), placement, start)
    refuse_street_options(given)
    if stops:
        raise RideHailError("Only single vehicles make stops. Add --streets, or streets=True.")
    return ZoneWorld(rules, placement)
