"""What a reader should know before trusting a table."""

import math
from collections.abc import Mapping

from ridehail_env import Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.zones.greedy import greedy_share

# Shares of the requests that are served.
NEARLY_ALL = 0.99
NEARLY_NONE = 0.1

MOSTLY_IDLE = 0.2  # A fleet that is busy for less than this share of its time mostly stands idle.
DAYS = 7  # In the zone world, a fleet is tried on at most this many days.
TOO_FEW_REQUESTS = "There are too few requests: prepare more trips."
USE_AUTO = 'Size the fleet from demand with --fleet auto, or fleet="auto" in Python.'
# What to do when most requests end in one of these ways, which no fleet can mend.
MENDS = {
    "too_large": "Most parties are too large for any vehicle. Give more --seats.",
    "priced_out": "Most riders do not book. Set lower prices, or check --elasticity and your model.",
    "gave_up": "Most riders give up before their pickup. Allow longer waits with --give-up, or check your model.",
}
USE_SIZE = "To find the least fleet for a service target, run ridehail-env size."


def without_history(test: Scenario, *, placed: bool, sized: bool, left_out: bool, streets: bool = False) -> list[str]:
    """What the lack of earlier days did: whether a fleet was `placed` or `sized` blind, or agents were `left_out`."""
    zones = int((test.pickups > 0).sum())
    effects = []
    if placed and zones:
        where = "places" if streets else "zones"
        count = "" if streets else f" ({zones:,})"
        effects.append(f"the fleet starts evenly spread over the {where} where trips start{count}")
    if sized:
        effects.append("the automatic fleet is sized on the test days")
    if left_out:
        effects.append("agents that learn from history are left out")
    if not effects:
        return []
    return [f"No trips come before {test.dates[0]}: {'; '.join(effects)}. Add earlier days as history."]


def fleet_size(test: Scenario, fleet: IntArray, rules: Rules, *, auto: bool) -> list[str]:
    """A warning if the fleet is too large or too small for dispatch to matter."""
    days = test.select(test.dates[:DAYS])
    share = greedy_share(days, fleet, rules.patience)
    vehicles = int(fleet.sum())
    found = f"With {_vehicles(vehicles)}, greedy dispatch serves {share:.1%} of the requests"
    mend = USE_AUTO
    if share >= NEARLY_ALL:
        if auto:
            mend = "Give a smaller fleet." if vehicles > 1 else TOO_FEW_REQUESTS
        return [f"{found}, so no agent can do much better. {mend}"]
    # Greedy dispatch never moves a stranded vehicle. Where other agents may, the fleet is too small only if it also
    # lacks the time to drive half of the rides.
    driving = sum(int(test.city.travel[day.origin, day.destination].sum()) for day in days.days.values())
    has_time = vehicles * days.epochs * len(days.days) > driving / 2
    if share < NEARLY_NONE and not (rules.reposition and has_time):
        return [f"{found}: almost nothing. {'Give a larger fleet.' if auto else mend}"]
    return []


def on_streets(test: Scenario, vehicles: int, rules: StreetRules, *, auto: bool) -> list[str]:
    """What is known before a day on streets is played. The fleet is judged afterwards, by `played_on_streets`."""
    epoch = test.city.epoch_seconds
    if not test.has_seconds or rules.max_wait >= epoch:
        return []
    return [
        f"Decisions are {epoch:,} s apart, so with a wait of at most {rules.max_wait:,} s some requests run out "
        "before they are offered. Allow a longer wait, or prepare shorter epochs."
    ]


def played_on_streets(
    vehicles: int, served: float, utilisation: float, *, auto: bool, endings: Mapping[str, float] | None = None
) -> list[str]:
    """A warning if played days show that a fleet is too large or too small for dispatch to matter.

    Args:
        vehicles: the size of the fleet.
        served: the share of the requests that the best agent served with it.
        utilisation: the share of their time that the vehicles were busy under that agent.
        auto: whether the size was chosen by "auto".
        endings: the share of the requests that ended in each of the ways of `MENDS`.
    """
    found = f"With {_vehicles(vehicles)}, the best agent serves {served:.1%} of the requests"
    mostly_idle = utilisation < MOSTLY_IDLE
    if served >= NEARLY_ALL and mostly_idle:
        mend = TOO_FEW_REQUESTS if auto or vehicles == 1 else USE_SIZE
        return [f"{found}, and vehicles are busy for {utilisation:.0%} of the time: most stand idle. {mend}"]
    if served >= NEARLY_ALL:
        return [f"{found}, so no agent can serve many more. {'Give a smaller fleet.' if auto else USE_SIZE}"]
    for ending, share in (endings or {}).items():
        if served < NEARLY_NONE and share > 0.5:
            return [f"{found}: almost nothing. {MENDS[ending]}"]
    if vehicles and math.isnan(utilisation):
        return [f"{found}: no vehicle is on duty in these hours. Check the shifts in --vehicles."]
    if served < NEARLY_NONE and mostly_idle and vehicles:
        return [
            f"{found}: almost nothing. Free vehicles do not reach the riders in time. "
            "Allow a longer --max-wait, let them move with --reposition, or start them elsewhere."
        ]
    if served < NEARLY_NONE:
        return [f"{found}: almost nothing. {'Give a larger fleet.' if auto else USE_SIZE}"]
    return []


def _vehicles(count: int) -> str:
    return "1 vehicle" if count == 1 else f"{count:,} vehicles"
