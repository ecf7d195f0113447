"""What a `scenario` argument can be."""

import os

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario, checked_hours
from ridehail_env.synthetic import synthetic_city


def open_scenario(
    source: Scenario | PathLike | None, hours: tuple[float, float] | None = None, *, streets: bool = False
) -> Scenario:
    """A scenario, the one saved in a folder, or for None the built-in synthetic city; cut to `hours` if given."""
    if source is None:
        source = synthetic_city(streets=streets)
    elif isinstance(source, str | os.PathLike):
        source = Scenario.load(source)
    elif not isinstance(source, Scenario):
        raise RideHailError(
            f"scenario must be a Scenario or its folder, not a {type(source).__name__}. "
            "Turn trips into one with ridehail_env.prepare."
        )
    return source if hours is None else source.between(*checked_hours(hours))
