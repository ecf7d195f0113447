"""The rules of single vehicles in a line of words."""

from collections.abc import Callable, Container
from typing import Any

from ridehail_agents.evaluation.variants import key_text
from ridehail_env import StreetRules

ALWAYS_SAID = ("seats", "max_wait", "max_delay")
NEVER_SAID = ("objective", "reposition", "patience", "boarding", "elasticity")
PHRASES: dict[str, Callable[[Any], str]] = {
    "seats": lambda seats: "1 seat" if seats == 1 else f"{seats} seats",
    "max_wait": lambda seconds: f"wait up to {seconds:,} s",
    "max_delay": lambda seconds: f"delay up to {seconds:,} s",
    "parties": lambda _: "parties",
    "book_ahead": lambda seconds: f"bookings up to {seconds:,} s ahead",
    "max_detour": lambda share: f"detour up to {share:.0%}" if share else "no detours",
    "vehicles": lambda table: f"a table of {table}",
    "give_up": lambda limits: f"riders give up after {limits[0]:,g} to {limits[1]:,g} s",
    "surge": lambda _: "surge prices",
    "model": lambda models: f"the model {key_text(models)}",
    "range_km": lambda km: f"a range of {km:,g} km",
    "chargers": lambda chargers: f"{chargers:,} chargers" if isinstance(chargers, int) else str(chargers),
    "reroute": lambda _: "routes may change",
}


def rules_in_words(rules: StreetRules, swept: Container[str] = ()) -> str:
    """The promises, and each further rule that is on. A rule that has no phrase is given by its name and value."""
    phrases = []
    for rule in rules.catalogue():
        value = getattr(rules, rule.name)
        if rule.name in swept or rule.name in NEVER_SAID:
            continue
        if rule.name == "seats" and rules.vehicles is not None and rules.vehicles.seats.any():
            phrases.append(f"up to {PHRASES['seats'](rules.most_seats)}")
        elif rule.name == "surge" and value and "elasticity" not in swept:
            phrases.append(f"surge prices with an assumed elasticity of {rules.elasticity:g}")
        elif rule.name in ALWAYS_SAID or value != rule.default:
            phrase = PHRASES.get(rule.name)
            phrases.append(phrase(value) if phrase else f"{rule.name.replace('_', ' ')} {key_text(value)}")
    return ", ".join(phrases)
