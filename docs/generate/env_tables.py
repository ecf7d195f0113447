"""The tables of the envs. Keys, shapes and types are read from small envs, and a key without a meaning is an error."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import env_keys
from env_keys import Meanings
from gymnasium import spaces
from markdown_tables import code, table

import ridehail_env
from ridehail_env.learning import RideHailStreetValuesEnv
from ridehail_env.streets.optional_parts import GROUPS

ROW_OF = {"requests": "Request", "vehicles": "Vehicle", "routes": "Stop", "chargers": "Charger"}
VEHICLES = 17  # No two axes may have the same length, since they are named by it.
CHARGERS = 5
FIXED_LENGTHS = (2, 3, 6, 7)  # of a pair, a place, a zone's sides and a row of a route


class Indifferent:
    """A model that changes nothing, but brings its keys to `info`."""

    def accepts(self, assignments: Any) -> Any:
        return assignments.vehicle >= 0

    def reward(self, step: Any) -> float:
        return float(step.reward)


class Sample(NamedTuple):
    """The spaces of an env, and the `info` of one step."""

    observation: Mapping[str, spaces.Space[Any]]
    action: Mapping[str, spaces.Space[Any]]
    info: Mapping[str, Any]


def small_city(*, streets: bool) -> ridehail_env.Scenario:
    """A quarter of an hour. On streets, each ride is booked a minute ahead."""
    city = ridehail_env.synthetic_city(days=2, scale=0.05, streets=streets).between(8, 8.25)
    if not streets:
        return city
    return replace(city, days={date: replace(day, booked=day.second - 60) for date, day in city.days.items()})


def every_rule(*, streets: bool) -> dict[str, Any]:
    """Options of `make` under which an env has every key that it can have."""
    rules: dict[str, Any] = {"objective": "income", "reposition": True, "patience": 1}
    if streets:
        rules |= {"seats": 4, "parties": True, "max_detour": 0.4, "give_up": (60, 200), "surge": True}
        rules |= {"vehicles": {"latitude": [40.75] * VEHICLES, "longitude": [-73.98] * VEHICLES}}
        rules |= {"range_km": 100, "chargers": CHARGERS, "reroute": True, "model": Indifferent, "book_ahead": 60}
    return rules


@functools.cache
def _sample(streets: bool, with_every_rule: bool) -> Sample:
    rules = every_rule(streets=streets) if with_every_rule else {}
    env = ridehail_env.make(small_city(streets=streets), fleet=VEHICLES, streets=streets, **rules)
    env.reset(seed=0)
    info = env.step({"assign": []} if streets else env.action_space.sample())[-1]
    action = env.action_space.spaces if isinstance(env.action_space, spaces.Dict) else {"serve": env.action_space}
    return Sample(env.observation_space.spaces, action, info)


def _axis_names(sample: Sample) -> dict[int, str]:
    """What each length of an axis stands for."""
    observed = sample.observation
    axes = [(length, str(length)) for length in FIXED_LENGTHS]
    axes.append((observed["origin"].shape[0], "slots"))
    if "arriving" in observed:
        axes += zip(observed["arriving"].shape, ["longest trip", "zones"], strict=True)
    else:
        axes += zip(observed["stop_time"].shape, ["vehicles", "stops"], strict=True)
        axes += [(observed["surge"].shape[0], "zones"), (CHARGERS, "chargers")]
        axes.append((sample.action["routes"].shape[0], "vehicles \N{MULTIPLICATION SIGN} stops"))
    if len(dict(axes)) < len(axes):
        raise ValueError(f"Two axes have the same length, so they cannot be named: {axes}. Change the small city.")
    return dict(axes)


def _check_described(keys: Iterable[str], meanings: Iterable[str]) -> None:
    if differing := set(keys) ^ set(meanings):
        raise ValueError(f"The envs and docs/generate/env_keys.py differ in these keys: {sorted(differing)}.")


def _tables(part: str, meanings: Meanings, *, streets: bool) -> str:
    """A table of the keys that are always there, and one of those that rules bring."""
    sample = _sample(streets, True)
    present = getattr(sample, part)
    always = {key: meaning for key, meaning in meanings.items() if isinstance(meaning, str)}
    optional = {key: meaning for key, meaning in meanings.items() if not isinstance(meaning, str)}
    _check_described(present, meanings)
    _check_described(getattr(_sample(streets, False), part), always)

    def layout(key: str) -> list[str]:
        if part == "info":
            return [type(present[key]).__name__]
        shape = ", ".join(_axis_names(sample)[length] for length in present[key].shape)
        return [f"({shape})", str(present[key].dtype)] if shape else ["A number", "int"]

    headings = ["Key", "Type"] if part == "info" else ["Key", "Shape", "Type"]
    first = [[code(key), *layout(key), about] for key, about in always.items()]
    second = [[code(key), *layout(key), rules, about] for key, (rules, about) in optional.items()]
    return f"{table([*headings, 'Meaning'], first)}\n\n{table([*headings, 'Only with', 'Meaning'], second)}"


def _street_observation() -> Meanings:
    brought = {part.key: (rules, f"{ROW_OF[part.table]}: {part.about}") for rules, _, parts in GROUPS for part in parts}
    return env_keys.STREET_OBSERVATION | brought


def _features(heading: str, names: tuple[str, ...], meanings: Meanings) -> str:
    _check_described(names, meanings)
    return table([heading, "Meaning"], [[code(name), str(meanings[name])] for name in names])


WRITERS = {
    "zone observation": lambda: _tables("observation", env_keys.ZONE_OBSERVATION, streets=False),
    "zone action": lambda: _tables("action", env_keys.ZONE_ACTION, streets=False),
    "zone info": lambda: _tables("info", env_keys.ZONE_INFO, streets=False),
    "street observation": lambda: _tables("observation", _street_observation(), streets=True),
    "street action": lambda: _tables("action", env_keys.STREET_ACTION, streets=True),
    "street info": lambda: _tables("info", env_keys.STREET_INFO, streets=True),
    "city features": lambda: _features(
        "City feature", RideHailStreetValuesEnv.city_features, env_keys.STREET_CITY_FEATURES
    ),
    "region features": lambda: _features(
        "Region feature", RideHailStreetValuesEnv.region_features, env_keys.STREET_REGION_FEATURES
    ),
    "terms": lambda: _features("Term", RideHailStreetValuesEnv.terms, env_keys.STREET_TERMS),
}
