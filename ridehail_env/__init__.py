"""A Gymnasium environment for ride-hailing dispatch: the city, its trips and the simulator."""

from dataclasses import replace
from importlib import import_module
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
    from ridehail_env.tasks import Task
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


def _register(env_id: str, entry_point: str, **more: Any) -> None:
    # Gymnasium's passive checker breaks if the first reset fails. The envs are tested with its full checker instead.
    gymnasium.register(env_id, entry_point=entry_point, disable_env_checker=True, **more)


def _register_values_env(env_id: str, **options: Any) -> None:
    entry_points = "ridehail_env.learning.entry_points"
    _register(env_id, f"{entry_points}:values_env", vector_entry_point=f"{entry_points}:values_envs", kwargs=options)


_register("RideHail-v0", "ridehail_env.zones.env:RideHailEnv")
_register("RideHailStreets-v0", "ridehail_env.streets.env:RideHailStreetsEnv")
_register("RideHailValues-v0", "ridehail_env.learning.v0.env:RideHailValuesEnv")
_register(
    "RideHailOffers-v0",
    "ridehail_env.learning.streets.offers.env:RideHailOffersEnv",
    vector_entry_point="ridehail_env.learning.streets.offers.vector_env:RideHailOffersVectorEnv",
)
_register_values_env("RideHailValues-v1")
_register_values_env("RideHailStreetValues-v0", streets=True)
_register_values_env("RideHailStreetsTask-v0", task="streets-v0")  # RideHailStreets-v0 is the agents' env.
for _name in ("paper", "thin", "surge", "fine", "pool", "market", "electric"):
    _register_values_env(f"RideHail{_name.title()}-v0", task=f"{_name}-v0")


def make(
    scenario: "Scenario | PathLike | None" = None,
    *,
    streets: bool = False,
    task: "str | Task | None" = None,
    **options: Any,
) -> "gymnasium.Env[Observation, Any]":
    """`RideHail-v0`, or with `streets` `RideHailStreets-v0`, on a scenario, its folder, or the built-in synthetic city.

    `RideHailEnv` and `RideHailStreetsEnv` list the options.

    A `task`, like "pool", sets the world, the city, the fleet and the rules. Its `split` is "train", which draws a
    fresh day at each reset and is the default, "validation" or "test".
    """
    if task is not None:
        return _make_task(task, streets, scenario=scenario, **options)
    streets = streets or isinstance(options.get("rules"), StreetRules)
    if not streets:
        refuse_street_options(options)
    return gymnasium.make("RideHailStreets-v0" if streets else "RideHail-v0", scenario=scenario, **options)


def _make_task(name: "str | Task", streets: bool, **options: Any) -> "gymnasium.Env[Observation, Any]":
    played = import_module("ridehail_env.tasks").task(name)  # It loads the simulator, so it is not imported above.
    if streets and not played.streets:
        raise RideHailError(f"The task {played.name} is played in zones. Leave out streets=True.")
    spec = gymnasium.spec("RideHailStreets-v0" if played.streets else "RideHail-v0")
    return gymnasium.make(replace(spec, entry_point="ridehail_env.tasks.envs:task_env"), task=name, **options)
