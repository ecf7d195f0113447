from dataclasses import replace

import numpy as np
import pytest

from ridehail_env import RideHailEnv, RideHailError
from ridehail_env.geometry import driving_km
from ridehail_env.zones.ledger import replay
from support.helpers import play, random_scenario


@pytest.mark.parametrize("rules", [{}, {"reposition": True, "patience": 2}])
@pytest.mark.parametrize("fleet", [3, 40, 400])
def test_every_request_gets_the_nearest_idle_vehicle_of_its_zone(fleet, rules):
    scenario, rng = random_scenario(fleet, zones=3, epochs=30, requests=900, days=1), np.random.default_rng(0)
    city, day = scenario.city, scenario.day("2016-02-01")
    pickup, dropoff = (points + rng.normal(0, 0.004, points.shape) for points in (day.pickup, day.dropoff))
    day = replace(day, pickup=pickup, dropoff=dropoff, km=driving_km(pickup, dropoff))
    env = RideHailEnv(replace(scenario, days={"2016-02-01": day}), fleet, objective="income", **rules)
    env.action_space.seed(0)
    reward = play(env, lambda obs: env.action_space.sample())

    ledger = replay(env.simulator)
    zone = np.repeat(np.arange(3), env.fleet)
    place, free_at = city.centres[zone].copy(), np.zeros(fleet)
    for drive, (vehicle, request) in enumerate(zip(ledger.vehicle, ledger.request, strict=True)):
        idle = (zone == ledger.origin[drive]) & (free_at <= ledger.epoch[drive])
        assert idle[vehicle]
        if request >= 0:
            assert ledger.empty_km[drive] == pytest.approx(driving_km(place[idle], day.pickup[request]).min(), abs=1e-4)
        zone[vehicle], free_at[vehicle] = ledger.destination[drive], ledger.arrival[drive]
        place[vehicle] = day.dropoff[request] if request >= 0 else city.centres[zone[vehicle]]
    served = ledger.request >= 0
    assert sorted(ledger.request[served]) == np.flatnonzero(env.simulator.served_at >= 0).tolist()
    assert ledger.income.sum() == pytest.approx(reward - 0.1 * ledger.empty_km[served].sum(), rel=1e-6)
    assert ledger.income == pytest.approx(2.5 * served + 1.26 * ledger.km - 0.1 * (ledger.km + ledger.empty_km))


def test_a_million_vehicles_fit_in_4_gb_and_too_many_moves_are_refused(monkeypatch):
    monkeypatch.setattr("ridehail_env.plumbing.limits._available_bytes", lambda: 4e9)
    env = RideHailEnv(random_scenario(0, epochs=100, longest=1, days=1), 1_000_000, reposition=True)
    scores = np.ones(env.action_space["serve"].shape)
    assert play(env, lambda obs: scores) == len(replay(env.simulator).vehicle) == 60

    play(env, lambda obs: {"serve": scores, "move": np.ones((5, 6))})
    with pytest.raises(RideHailError, match=r"1,000,000 vehicles through their 100,000,000 drives .* 20\.2 GB"):
        replay(env.simulator)
