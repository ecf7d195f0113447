"""Pictures of the city. Matplotlib and Pillow are not imported until something is drawn."""

from typing import Any

from ridehail_env.rules import Rules, StreetRules
from ridehail_env.scenario import Scenario


def painter_for(scenario: Scenario, rules: Rules, vehicles: int) -> Any:
    """The painter of the world that has these rules, with scales for a fleet of this size."""
    if isinstance(rules, StreetRules):
        from ridehail_env.drawing.street_frames import StreetPainter

        return StreetPainter(scenario, vehicles, rules)
    from ridehail_env.drawing.zone_frames import Painter

    return Painter(scenario, vehicles)
