"""Whether a trained policy can be played on other days, with another fleet or in another city."""

from collections.abc import Iterator

import numpy as np

from ridehail_agents.common.viewing import check_rules
from ridehail_env import RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_train.training_record import TrainingRecord, has_fingerprint

MOST_UNKNOWN = 0.05  # the share of another history's trips that may start or end in zones that the policy never saw


def check_suitability(
    name: str, record: TrainingRecord, zones: IntArray | None, history: Scenario, vehicles: int, rules: Rules
) -> Iterator[str]:
    """Refuse other rules, and if the policy is tied to `zones`, another city or other hours. Yield warnings."""
    if zones is not None:
        _check_place(name, record, history)
    check_rules(name, record.rules, rules)
    for model in record.edited_models(rules):
        yield f"The code of the model {model} has changed since {name} was trained with it."
    if not record.is_home(history):
        yield (
            f"{name} was trained in another city, {record.scenario}, with {record.vehicles:,} vehicles. Its shared "
            f"weights are applied to the zones and history of {history.label}; one trained there may do better."
        )
        return
    if list(history.hours) != record.hours:
        yield "{} was trained on the hours {:g}-{:g}, not {:g}-{:g}.".format(name, *record.hours, *history.hours)
    yield from _check_days(name, record, zones, history)
    if vehicles != record.vehicles:
        yield f"{name} was trained with {record.vehicles:,} vehicles, not {vehicles:,}."


def _check_place(name: str, record: TrainingRecord, history: Scenario) -> None:
    if not record.is_home(history):
        raise RideHailError(
            f"{name} was trained on {record.scenario}, whose zones, travel times or epoch length differ from those "
            f"of {history.label}. Train a policy on this scenario."
        )
    if list(history.hours) != record.hours:
        trained, asked = ("{:g}-{:g}".format(*hours) for hours in (record.hours, history.hours))
        raise RideHailError(
            f"{name} was trained on the hours {trained}, not {asked}. Use --hours {trained}, or train another."
        )


def _check_days(name: str, record: TrainingRecord, zones: IntArray | None, history: Scenario) -> Iterator[str]:
    last_seen = max(record.training_days + record.validation_days)
    same_trips = has_fingerprint(history.select(date for date in history.dates if date <= last_seen), record.history)
    if zones is not None and not same_trips and (unknown := _part_outside(zones, history)) > MOST_UNKNOWN:
        raise RideHailError(
            f"{name} knows the {len(zones)} zones in use in {record.scenario}, and {unknown:.0%} of the trips of "
            f"{history.label} start or end elsewhere. Train a policy on this scenario."
        )
    if not history.days or history.dates[-1] < last_seen:
        yield (
            f"{name} was trained and validated on days up to {last_seen}, which is not among the days before the "
            f"first test day. Its score on a day that it has seen is no fair test: use days after {last_seen}."
        )
    elif not same_trips and list(history.hours) == record.hours:
        yield (f"{name} was trained on other trips, those of {record.scenario}, and expects their demand.")


def _part_outside(zones: IntArray, history: Scenario) -> float:
    outside = ~np.isin(np.arange(history.city.zones), zones)
    days = history.days.values()
    trips = sum(int((outside[day.origin] | outside[day.destination]).sum()) for day in days)
    return trips / max(sum(map(len, days)), 1)
