"""Sweeps over demand and rules. Each combination of their values is a variant, with runs and a yardstick of its own."""

import itertools
import math
import numbers
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_env.plumbing.errors import one_of
from ridehail_env.resampling import checked_demand
from ridehail_env.rules import Rule, chosen_rules, refuse_street_options

MOST_VARIANTS = 1000

Key = float | str  # what stands for a swept value in tables
VariantKeys = tuple[tuple[str, Key], ...]  # the name and the key of all that is swept


@dataclass(frozen=True)
class Variant:
    """One demand under one set of rules."""

    keys: VariantKeys
    demand: float
    rules: Rules


def variants_of(demand: Any, rules: Rules | None, changes: Mapping[str, Any], *, streets: bool) -> list[Variant]:
    """A variant for each combination of the listed values. Without lists there is one, and it has no keys.

    A demand other than 1 is always a key, so that no table passes resampled days off as recorded ones.
    """
    catalogue = {rule.name: rule for rule in StreetRules.catalogue()}
    for name in changes:
        one_of("option", name, catalogue)
    given = {name: changes[name] for name in catalogue if changes.get(name) is not None}
    base = chosen_rules(rules, {}, streets=streets)
    if not isinstance(base, StreetRules):
        refuse_street_options(given)

    factors = list(dict.fromkeys(map(checked_demand, demand if _is_list(demand) else [demand])))
    axes: dict[str, dict[Key, Any]] = {"demand": dict(zip(factors, factors, strict=True))}
    for name, value in given.items():
        rule = catalogue[name]
        axes[name] = _axis(rule, list(value) if _sweeps(rule, value) else [value])
    for name, axis in axes.items():
        if not axis:
            raise RideHailError(f"The list of values for {name} is empty. Give at least one.")
    count = math.prod(map(len, axes.values()))
    if count > MOST_VARIANTS:
        raise RideHailError(f"The lists make {count:,} combinations, and at most {MOST_VARIANTS:,} can be played.")

    swept = [name for name, axis in axes.items() if len(axis) > 1 or (name == "demand" and factors != [1])]
    variants = []
    for combination in itertools.product(*axes.values()):
        keys = dict(zip(axes, combination, strict=True))
        values = {name: axes[name][key] for name, key in keys.items()}
        factor = values.pop("demand")
        variants.append(Variant(tuple((name, keys[name]) for name in swept), factor, replace(base, **values)))
    return variants


def variant_label(keys: VariantKeys) -> str:
    """Like "demand=1.3 seats=4"."""
    return " ".join(f"{name}={key_text(key)}" for name, key in keys)


def key_text(value: object) -> str:
    """A rule's value in a few characters, as its flag would take it."""
    if value is None or (isinstance(value, tuple) and not value):
        return "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, tuple):
        separator = "," if isinstance(value[0], numbers.Real) else "+"  # two limits, or several models
        return separator.join(map(key_text, value))
    return getattr(value, "__name__", str(value))


def by_variant(messages: Mapping[VariantKeys, Sequence[str]]) -> list[str]:
    """Each variant's messages, once. One that does not hold for all variants names those for which it does."""
    holders: dict[str, list[str]] = {}
    for keys, own in messages.items():
        for message in dict.fromkeys(own):
            holders.setdefault(message, []).append(variant_label(keys))
    return [
        message if len(labels) == len(messages) else f"{'; '.join(labels)}: {message}"
        for message, labels in holders.items()
    ]


def _has_parts(rule: Rule) -> bool:
    """Whether one value of the rule is itself a list, like the two limits of give_up."""
    return "," in rule.metavar or isinstance(rule.default, tuple)


def _is_list(given: object) -> bool:
    return isinstance(given, list | tuple | range) or (isinstance(given, np.ndarray) and given.ndim == 1)


def _sweeps(rule: Rule, given: Any) -> bool:
    """Whether `given` is a list of the rule's values, and not one value."""
    if not _is_list(given):
        return False
    return not _has_parts(rule) or any(item is None or _is_list(item) for item in given)


def _axis(rule: Rule, given: list[Any]) -> dict[Key, Any]:
    """The distinct values of a swept rule, by their keys. None stands for the rule's default."""
    sources: dict[Any, Any] = {}
    for item in given:
        sources.setdefault(rule.default if item is None else rule.check(rule.name, item), item)
    if all(isinstance(value, numbers.Real) for value in sources):
        return {value: value for value in sources}

    # A column holds one type, so all keys are text. A table goes by the name of its file.
    texts = [
        key_text(os.fspath(item) if isinstance(item, str | os.PathLike) else value) for value, item in sources.items()
    ]
    repeats = Counter(texts)
    keys = [text if repeats[text] == 1 else f"{text} #{number}" for number, text in enumerate(texts, 1)]
    return dict(zip(keys, sources, strict=True))
