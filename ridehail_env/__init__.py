"""A Gymnasium environment for ride-hailing dispatch: the city, its trips and the simulator."""

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import gymnasium

from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.rules import Rules, StreetRules, refuse_street_options

if TYPE_CHECKING:
    from ridehail_env.city import City, Fares
    from ridehail_env.plumbing.files import PathLike
    from ridehail_env.requests import Requests
    from ridehail_env.scenario import Scenario
    from ridehail_env.streets import RideHailStreetsEnv
    from ridehail_env.synthetic import synthetic_city
    from ridehail_env.trips import prepare, prepare_with_summary
    from ridehail_env.zones.env import RideHailEnv
    from ridehail_env.zones.simulator import Action, Observation

__all__ = [
    "Action",
    "City",
    "Fares",
    "Observation",
    "Requests",
    "RideHailEnv",
    "RideHailError",
    "RideHailStreetsEnv",
    "Rules",
    "Scenario",
    "StreetRules",
    "make",
    "prepare",
    "prepare_with_summary",
    "synthetic_city",
]
# These are imported on first use, so that the command line can list the rules without loading the simulator.
keep_old_paths(
    __name__,
    {
        "Action": "ridehail_env.zones.simulator",
        "City": "ridehail_env.city",
        "Fares": "ridehail_env.city",
        "Observation": "ridehail_env.zones.simulator",
        "Requests": "ridehail_env.requests",
        "RideHailEnv": "ridehail_env.zones.env",
        "RideHailStreetsEnv": "ridehail_env.streets",
        "Scenario": "ridehail_env.scenario",
        "prepare": "ridehail_env.trips",
        "prepare_with_summary": "ridehail_env.trips",
        "synthetic_city": "ridehail_env.synthetic",
    },
)
__version__ = version("ridehail-env")

gymnasium.register("RideHail-v0", entry_point="ridehail_env.zones.env:RideHailEnv")
gymnasium.register("RideHailStreets-v0", entry_point="ridehail_env.streets.env:RideHailStreetsEnv")
gymnasium.register("RideHailValues-v0", entry_point="ridehail_env.learning.values_env:RideHailValuesEnv")
for _id, _options in {
    "RideHailValues-v1": dict[str, Any](),
    "RideHailStreetValues-v0": {"streets": True},
    "RideHailStreetsTask-v0": {"task": "streets-v0"},  # RideHailStreets-v0 is the agents' env.
    **{f"RideHail{name.title()}-v0": {"task": f"{name}-v0"} for name in ("paper", "thin", "surge", "fine", "pool")},
}.items():
    gymnasium.register(
        _id,
        entry_point="ridehail_env.learning.streets.street_entry:values_env",
        vector_entry_point="ridehail_env.learning.streets.street_entry:values_envs",
        kwargs=_options,
    )


def make(
    scenario: "Scenario | PathLike | None" = None, *, streets: bool = False, **options: Any
) -> "gymnasium.Env[Observation, Any]":
    """`RideHail-v0`, or with `streets` `RideHailStreets-v0`, on a scenario, its folder, or the built-in synthetic city.

    `RideHailEnv` and `RideHailStreetsEnv` list the options.
    """
    streets = streets or isinstance(options.get("rules"), StreetRules)
    if not streets:
        refuse_street_options(options)
    return gymnasium.make("RideHailStreets-v0" if streets else "RideHail-v0", scenario=scenario, **options)
