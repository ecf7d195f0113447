"""What a reader should know before trusting a table."""

from ridehail_env import Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.streets.starts import vehicles_needed
from ridehail_env.zones.greedy import greedy_share

NEARLY_ALL, NEARLY_NONE = 0.99, 0.1  # of the requests, served by greedy dispatch
DAYS = 7  # at most, on which a fleet is tried
AMPLE = 3  # times the single vehicles that the busiest half hour's rides need
USE_AUTO = 'Size the fleet from demand with --fleet auto, or fleet="auto" in Python.'


def without_history(test: Scenario, *, placed: bool, sized: bool, left_out: bool) -> list[str]:
    """What the lack of earlier days did: whether a fleet was `placed` or `sized` blind, or agents were `left_out`."""
    zones = int((test.pickups > 0).sum())
    effects = {
        f"the fleet starts evenly spread over the zones where trips start ({zones:,})": placed and zones,
        "the automatic fleet is sized on the test days": sized,
        "agents that learn from history are left out": left_out,
    }
    if not (found := [effect for effect, holds in effects.items() if holds]):
        return []
    return [f"No trips come before {test.dates[0]}: {'; '.join(found)}. Add earlier days as history."]


def fleet_size(test: Scenario, fleet: IntArray, rules: Rules, *, auto: bool) -> list[str]:
    """A warning if the fleet is too large or too small for dispatch to matter."""
    days = test.select(test.dates[:DAYS])
    share, vehicles = greedy_share(days, fleet, rules.patience), int(fleet.sum())
    found = f"With {vehicles:,} vehicle{'s' * (vehicles != 1)}, greedy dispatch serves {share:.1%} of the requests"
    mend = USE_AUTO
    if share >= NEARLY_ALL:
        if auto:
            mend = "Give a smaller fleet." if vehicles > 1 else "There are too few requests: prepare more trips."
        return [f"{found}, so no agent can do much better. {mend}"]
    # Greedy dispatch never moves a stranded vehicle, so where others may, the fleet must also lack the time.
    driving = sum(int(test.city.travel[day.origin, day.destination].sum()) for day in days.days.values())
    if share < NEARLY_NONE and not (rules.reposition and vehicles * days.epochs * len(days.days) > driving / 2):
        return [f"{found}: almost nothing. {'Give a larger fleet.' if auto else mend}"]
    return []


def on_streets(test: Scenario, vehicles: int, rules: StreetRules, *, auto: bool) -> list[str]:
    """The same for single vehicles, judged by the time that the rides take, since playing a day is slow."""
    found, needed = [], vehicles_needed(test.select(test.dates[:DAYS]), rules)
    if test.has_seconds and rules.max_wait < (epoch := test.city.epoch_seconds):
        found.append(
            f"Decisions are {epoch:,} s apart, so with a wait of at most {rules.max_wait:,} s some requests run out "
            "before they are offered. Allow a longer wait, or prepare shorter epochs."
        )
    if not needed.any():
        return found
    fleet = f"A fleet of {vehicles:,} has time for"
    if vehicles >= AMPLE * needed.max():
        mend = "There are too few requests: prepare more trips." if auto else USE_AUTO
        times = vehicles / needed.max()
        found.append(f"{fleet} about {times:,.0f} times the busiest half hour's rides, so most stand idle. {mend}")
    elif (share := needed.clip(max=vehicles).sum() / needed.sum()) < NEARLY_NONE:
        found.append(f"{fleet} about {share:.0%} of the rides: almost nothing. {USE_AUTO}")
    return found
