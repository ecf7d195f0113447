"""Pictures of the city. Matplotlib and Pillow are not imported until something is drawn."""

from collections.abc import Iterable
from typing import Any

from ridehail_env.rules import Rules, StreetRules
from ridehail_env.scenario import Scenario


def painter_for(scenario: Scenario, rules: Rules, vehicles: int, *, beside: Iterable[Rules] = ()) -> Any:
    """The painter of the world that has these rules, with scales for a fleet of this size.

    `beside` has the rules of other days that its frames will show, so that its legend holds for them too.
    """
    if isinstance(rules, StreetRules):
        from ridehail_env.drawing.street_frames import StreetPainter

        return StreetPainter(scenario, vehicles, rules, *(each for each in beside if isinstance(each, StreetRules)))
    from ridehail_env.drawing.zone_frames import Painter

    return Painter(scenario, vehicles)
