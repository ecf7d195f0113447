import numpy as np
import pytest

import ridehail_env
from ridehail_agents import evaluate, fit_values
from ridehail_agents.history import hindsight
from ridehail_agents.history.similarity import DaySimilarity
from ridehail_agents.shadow.curves import PIECES, REACH, fit_curves
from ridehail_env import RideHailEnv, Rules
from support.helpers import random_scenario, scenario_of

NEAR = np.ones((4, 4), int)
# Zone 1 is a dead end. From zone 2 a chain of three requests starts, long after any window.
TRAP = [(0, 0, 1), (0, 0, 2), (20, 2, 3), (21, 3, 2), (22, 2, 3)]


def test_a_value_is_the_requests_that_one_more_vehicle_would_serve():
    fitted = fit_values(scenario_of(NEAR, [TRAP], epochs=24), 0)
    assert fitted.weekday[[0, 1, 21, 24]].tolist() == [[4, 0, 3, 2], [0, 0, 3, 2], [0, 0, 1, 2], [0, 0, 0, 0]]
    assert fitted.table(6) is fitted.weekend


@pytest.mark.parametrize("agent", ["shadow", "value-table"])
def test_values_see_demand_beyond_the_window(agent):
    runs = evaluate(scenario_of(NEAR, [TRAP * 2, TRAP], epochs=24), ["gd", agent], fleet=[[1, 0, 0, 0]])
    assert runs.served.tolist() == [1, 4]


def test_value_table_serves_when_serving_and_waiting_tie():
    day = [(0, 0, 1), (1, 0, 1), (2, 0, 1)]
    assert evaluate(scenario_of(NEAR, [day, day[:2]], epochs=3), "value-table", fleet=[[1, 0, 0, 0]]).served[0] == 1


def test_a_curve_is_the_mean_worth_of_the_nth_vehicle():
    history = scenario_of(NEAR, [[(2, 0, 1)] * 2, [(2, 0, 1)] * 4], epochs=3)
    days = hindsight.in_hindsight(history, history.dates, np.zeros(4, int), Rules())
    _, top, stocks = fit_curves(days, np.array([0]), 1.0)
    worth = [top[0, 0] - (stocks[0, 0] < vehicle).sum() * 2 * REACH / PIECES for vehicle in range(1, 6)]
    assert np.clip(worth, 0, None).tolist() == [1, 1, 0.5, 0.5, 0]


def test_shadow_sends_a_zone_no_more_vehicles_than_it_can_use():
    day = [(0, 0, 1)] * 4 + [(0, 0, 2)] * 4 + [(20, 1, 3)] * 2 + [(20, 2, 3)] * 2
    runs = evaluate(scenario_of(NEAR, [day, day], epochs=22), ["value-table", "shadow"], fleet=[[4, 0, 0, 0]])
    assert runs.served.tolist() == [6, 8]


def test_the_fit_is_cached_and_a_damaged_entry_is_fitted_again(tmp_path, monkeypatch):
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path))
    history = random_scenario(0)
    first = fit_values(history, 5).weekday
    with monkeypatch.context() as patch:
        patch.delattr(hindsight, "in_hindsight")
        assert (fit_values(history, 5).weekday == first).all()
    (entry,) = tmp_path.rglob("*.npz")
    entry.write_bytes(entry.read_bytes()[:100])
    assert (fit_values(history, 5).weekday == first).all()
    assert (fit_values(history, 50).weekday != first).any()


def holiday():
    """Weekdays lead on from zone 1 and weekends from zone 2. The last day is a Monday that goes like a weekend."""

    def day(zone):
        signs = [(epoch, zone + 2, 0) for epoch in range(6) for _ in range(30)]
        return [*signs, (6, 0, 1), (6, 0, 2), (8, zone, 0)]

    return scenario_of(np.ones((5, 5), int), [day(1)] * 5 + [day(2)] * 3, epochs=9)


@pytest.mark.parametrize("agent", ["mnfba", "shadow"])
def test_likeness_tells_a_holiday_from_a_weekday(agent):
    settings = {f"{agent}.weighting": ["even", "likeness"]}
    with pytest.warns(UserWarning, match="With 1 vehicle"):
        runs = evaluate(holiday(), agent, fleet=[[1, 0, 0, 0, 0]], days="2016-02-08", settings=settings)
    assert runs.served.tolist() == [1, 2]


def test_the_level_follows_todays_demand():
    day = [(epoch, 0, 1) for epoch in range(24) for _ in range(400)]
    env = RideHailEnv(scenario_of(NEAR, [day, day[::2]], epochs=24), 0, split="test")
    likeness, (obs, _) = DaySimilarity(env.history, env.history.dates, by_shape=True), env.reset()
    for _ in range(24):
        weights = likeness.update(obs)
        obs, *_ = env.step(np.ones(400))
    assert likeness.level(weights) == pytest.approx(0.5, abs=0.04)


def test_on_the_real_manhattan_day_shadow_is_within_two_percent_of_the_optimum(shared_data):
    scenario = ridehail_env.prepare(sorted((shared_data / "manhattan").glob("*.parquet")))
    assert evaluate(scenario, "shadow", fleet=[1000, 2000, 3000]).share_of_optimum.min() >= 0.98
