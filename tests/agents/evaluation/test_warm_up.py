"""Minutes that are played and not counted."""

import pandas as pd
import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.worlds.street_metrics import StreetWarmUp, measure_streets
from ridehail_env import RideHailError, RideHailStreetsEnv
from ridehail_env.play import steps
from support.helpers import random_scenario, scenario_of
from support.street_cities import random_actor, random_town

pytestmark = pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
CITY = random_scenario(0, epochs=24, requests=120)  # from 00:00 to 02:00


def test_a_day_with_a_warm_up_worked_by_hand():
    """One vehicle takes a ride of 3 epochs in the warm-up, so it misses the first counted request."""
    scenario = scenario_of([[1, 3], [1, 1]], [[], [(0, 0, 1), (2, 1, 0), (3, 1, 0)]], epochs=6)
    results = Evaluation(scenario, "gd", fleet=[[1, 0]], warm_up=10, trips=True).run()
    run = results.runs.iloc[0]
    assert (run.requests, run.served, run.reward, run.share_of_optimum, run.utilisation) == (2, 1, 1, 1, 2 / 4)
    assert results.trips.request.tolist() == [2] and run.adi == pytest.approx(results.trips.income.sum())
    assert results.epochs.time.tolist() == ["00:10", "00:15", "00:20", "00:25"]
    assert results.zones.offered.tolist() == [0, 2]


def test_the_counted_hours_are_those_of_a_longer_run_for_the_yardstick_too():
    longer = Evaluation(CITY, ["gd", "nfba"], fleet=8, hours=(0.5, 2)).run().epochs
    expected = longer[longer.time >= "01:00"].reset_index(drop=True)
    served = expected.groupby("agent").served.sum()
    results = Evaluation(CITY, "gd", fleet=8, hours=(1, 2), warm_up=30).run()
    pd.testing.assert_frame_equal(results.epochs, expected[expected.agent == "gd"])
    assert results.runs.share_of_optimum.tolist() == [served["gd"] / served["nfba"]]
    assert results.description()["scenario"].items() >= {"hours": (1, 2), "warm_up_minutes": 30}.items()


@pytest.mark.parametrize("objective", ["served", "income"])
def test_with_patience_only_counted_requests_earn_and_the_bound_holds(objective):
    options = {"patience": 2, "objective": objective, "trips": True}
    results = Evaluation(CITY, ["gd", "nfba"], fleet=8, hours=(1, 2), warm_up=60, **options).run()
    day = CITY.day(CITY.dates[-1])
    counted = day.epoch >= 12
    worth = CITY.city.fares.income(day.km) if objective == "income" else counted.astype(int)
    for run in results.runs.itertuples():
        served = results.trips[results.trips.agent == run.agent].request
        assert counted[served].all() and run.reward == pytest.approx(worth[served].sum())
        assert 0.5 < run.share_of_bound <= 1


def test_on_streets_the_counted_rides_are_those_of_the_whole_run(tmp_path):
    scenario = random_town(0, "roads").scenario
    minutes = scenario.epochs // 2 * scenario.city.epoch_seconds / 60
    options = {"fleet": 4, "streets": True, "seats": 2, "patience": 1, "trips": True}
    whole = Evaluation(scenario, ["nearest", "batch"], **options).run()
    counted = scenario.day(scenario.dates[-1]).epoch >= scenario.epochs // 2
    rides = whole.trips[counted[whole.trips.request]]
    served = rides.groupby("agent").size()

    results = Evaluation(scenario, "nearest", warm_up=minutes, **options).run()
    run = results.runs.iloc[0]
    pd.testing.assert_frame_equal(results.trips, rides[rides.agent == "nearest"].reset_index(drop=True))
    assert (run.requests, run.served, run.reward) == (counted.sum(), served["nearest"], served["nearest"])
    assert run.gain_over_batch == pytest.approx(served["nearest"] / served["batch"] - 1)
    assert results.epochs.served.sum() == results.zones.served.sum() == run.served
    assert 0 < run.empty_km < whole.runs.empty_km[0]
    results.report(tmp_path / "report.html")
    assert "played and not counted" in (tmp_path / "report.html").read_text("utf-8")


def test_an_empty_warm_up_on_streets_measures_all_that_the_plain_day_does():
    env = RideHailStreetsEnv(random_town(1, "roads").scenario, 5, seats=2, reposition=True)
    observation, _ = env.reset(seed=0)
    warm_up = StreetWarmUp(env.simulator, 0)
    assert list(steps(env, random_actor(env, 0), observation))
    plain = measure_streets(env.simulator).figures
    assert warm_up.measure_rest(trips=False, stops=False).figures == pytest.approx(plain)


def test_a_stored_run_holds_only_for_its_warm_up(tmp_path):
    whole = Evaluation(CITY, "gd", fleet=8).run(resume=tmp_path).runs
    assert Evaluation(CITY, "gd", fleet=8, warm_up=60).run(resume=tmp_path).runs.served[0] < whole.served[0]


def test_hours_without_a_warm_up_get_a_note(command):
    assert "--warm-up" in command("evaluate --agents gd --fleet 8 --hours 0.5-1")[1]
    printed = command("evaluate --agents gd --fleet 8 --hours 0.5-1 --warm-up 12")[1]
    assert "from 00:15 to 00:30 is played and not counted" in printed and "--warm-up" not in printed
    assert Evaluation(CITY, "gd", fleet=8).run().notes == []


@pytest.mark.parametrize(
    ("hours", "minutes", "message"),
    [((1, 2), 65, "begins at 00:00"), (None, 120, "leaves nothing"), (None, -1, "from 0"), (None, "5", "from 0")],
)
def test_a_warm_up_that_cannot_be_played_is_refused(hours, minutes, message):
    with pytest.raises(RideHailError, match=message):
        Evaluation(CITY, "gd", fleet=8, hours=hours, warm_up=minutes)
