"""A task is the same everywhere, and its training days are fresh."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from ridehail_env import RideHailError, StreetRules
from ridehail_env.tasks import TASKS, task

# Of the scenario, and of training day 9. If one changes, the task needs a new version.
PINNED = {
    "paper-v0": ("fa778085dd5c017d", "d9006eb1e51b2305"),
    "thin-v0": ("3bb7b9ba525855c4", "cf240e5e432e0f0c"),
    "surge-v0": ("51e335e37158ccbe", "1599e378e2f67e13"),
    "fine-v0": ("1da75f3f13b2571f", "aecd6704dbfd0a94"),
    "streets-v0": ("6a674ea97c5a669c", "fe23e03a767add9a"),
    "pool-v0": ("ecb0a1be9691edbd", "41ecd96be1d4dd3f"),
    "market-v0": ("db3d6f1c1a5c719c", "8c6ceb72e88a3755"),
    "electric-v0": ("762feb41a7cf9b7e", "6a76bfdda749dd3c"),
}


def fingerprints(played):
    fresh = replace(played.scenario, days={"2016-02-03": played.training_day(9)[1]})
    return played.scenario.fingerprint, fresh.fingerprint


@pytest.mark.parametrize("name", TASKS)
def test_a_task_keeps_its_requests(name):
    assert fingerprints(task(name)) == PINNED[task(name).id]


def test_a_task_keeps_its_vehicles_and_chargers():
    tables = task("market").rules.vehicles, task("electric").rules.vehicles, task("electric").rules.chargers
    assert [table.fingerprint for table in tables] == ["a354e7e09e92e5dd", "a8c68f1f2550dc22", "3d3c5c3af011cf2e"]


@pytest.mark.parametrize("name", ["surge", "pool"])
def test_requests_depend_neither_on_last_bits_nor_on_numpys_distributions(name, monkeypatch):
    rng = np.random.default_rng(0)

    def shaken(function):
        def wrong(*arguments, **options):
            exact = function(*arguments, **options)
            return exact * (1 + rng.integers(-4, 5, np.shape(exact)) * 2.0**-52)

        return wrong

    for function in ("exp", "log", "sin", "cos", "arcsin", "interp"):
        monkeypatch.setattr(np, function, shaken(getattr(np, function)))
    monkeypatch.setattr(np.random, "default_rng", lambda *_: pytest.fail("A Generator was used."))
    monkeypatch.setenv("RIDEHAIL_CACHE", __file__)  # no folder, so the days are drawn
    assert fingerprints(replace(task(name))) == PINNED[task(name).id]


@pytest.mark.parametrize("name", TASKS)
def test_history_comes_before_validation_and_test_days_in_the_tasks_world(name):
    played = task(name)
    scenario, held_out = played.scenario, played.validation_days + played.test_days
    assert scenario.dates[-len(held_out) :] == held_out and len(scenario.dates) - len(held_out) >= 14
    day = scenario.day(played.test_days[0])
    street_marks = isinstance(played.rules, StreetRules), scenario.epochs == 1440, day.second is not None
    assert {*street_marks, (day.origin == day.destination).any()} == {played.streets}


def test_training_days_are_like_the_others_but_none_of_them():
    thin = task("thin")
    weekdays, fresh = zip(*map(thin.training_day, [*range(42), 10**30]), strict=True)
    fixed = list(thin.scenario.days.values())
    assert weekdays[:8] == (0, 1, 2, 3, 4, 5, 6, 0)
    assert len({day.pickup[:20].tobytes() for day in [*fresh, *fixed]}) == len(fresh) + len(fixed)
    assert np.mean(list(map(len, fresh))) == pytest.approx(np.mean(list(map(len, fixed))), rel=0.03)


def test_earlier_days_do_not_foretell_surges():
    def departures(played):
        """For two pairs of weeks: by what logarithm their pickups differ, in busy zones and hours."""
        zones = played.scenario.city.zones
        days = played.scenario.days.values()
        counts = np.array([np.bincount(day.epoch // 12 * zones + day.origin, minlength=24 * zones) for day in days])
        weeks = counts.reshape(6, -1)
        return np.diff(np.log(weeks[:, weeks.mean(axis=0) > 100])[:4].reshape(2, 2, -1), axis=1)[:, 0]

    surge = task("surge")
    found, calm = departures(surge), departures(replace(surge, town=replace(surge.town, surges=0)))
    assert found.std() > 3 * calm.std()
    assert abs(np.corrcoef(found)[0, 1]) < 0.2


def test_a_task_is_found_with_its_version_and_pickles_without_its_days():
    thin = task("thin-v0")
    assert thin is task("thin") and thin.scenario.synthetic
    assert len(pickle.dumps(thin)) < 1000 and pickle.loads(pickle.dumps(thin)) == thin


@pytest.mark.parametrize(("name", "mend"), [("thn", "'thin'"), ("thin-v7", "'thin-v0'"), (None, "paper, thin")])
def test_an_unknown_task_is_refused(name, mend):
    with pytest.raises(RideHailError, match=mend):
        task(name)
