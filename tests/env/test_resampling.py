"""Days with more or fewer requests."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ridehail_env.resampling import with_demand
from support.helpers import random_scenario
from support.street_cities import random_town

TOWN = random_town(2, "lines", requests=400).scenario
CITY = random_scenario(0, epochs=30, requests=400, days=2)


def rows(scenario):
    day = scenario.day(scenario.dates[-1])
    times = day.epoch if day.second is None else day.second
    return Counter(zip(times.tolist(), day.origin.tolist(), day.km.tolist(), strict=True))


@pytest.mark.parametrize("scenario", [TOWN, CITY])
def test_a_lower_demand_is_part_of_a_higher_one_and_the_seed_decides(scenario):
    factors = [0.25, 0.8, 1, 1.3, 2.5]
    days = [rows(with_demand(scenario, factor)) for factor in factors]
    assert [day.total() for day in days] == [100, 320, 400, 520, 1000]
    assert all(days[index] <= days[index + 1] for index in range(4))
    assert rows(with_demand(scenario, 1.3)) == days[3] != rows(with_demand(scenario, 1.3, seed=1))


def test_copies_keep_their_hour_their_party_and_their_notice_but_not_their_time():
    scenario = TOWN
    day = scenario.day(scenario.dates[0])
    number = np.arange(len(day))
    marked = replace(day, party=number + 1, booked=day.second - number)
    doubled = with_demand(replace(scenario, days={"2016-02-01": marked}), 2).day("2016-02-01")
    original = doubled.party - 1
    assert (doubled.second - doubled.booked == original).all()
    assert (doubled.second // 3600 == day.second[original] // 3600).all()
    assert (doubled.pickup == day.pickup[original]).all()
    assert (doubled.second == day.second[original]).sum() < 1.02 * len(day)


def test_an_empty_day_stays_empty():
    empty = replace(TOWN, days={"2016-02-01": TOWN.day("2016-02-01")[:0]})
    assert len(with_demand(empty, 3).day("2016-02-01")) == 0
