"""The street world beside another simulator, FleetPy, on real Manhattan trips."""

import numpy as np
import pandas as pd
import pytest

import ridehail_env
from ridehail_agents import ReplanAgent
from ridehail_env.play import play_day
from ridehail_env.streets.ledger import StreetLedger


def case(shared_data, trips, fleet, **rules):
    folder = shared_data / "fleetpy"
    if not folder.is_dir():
        pytest.skip("FleetPy's rides are absent from the real trip data")
    scenario = ridehail_env.prepare(folder / f"{trips}_trips.csv", streets=True, roads=folder / "roads.graphml.gz")
    return ridehail_env.RideHailStreetsEnv(scenario, fleet, start=folder / f"{trips}_starts.csv", **rules)


def test_fleetpys_assignments_give_the_same_seconds_here(shared_data):
    env = case(shared_data, "morning", 250)
    theirs = pd.read_csv(shared_data / "fleetpy" / "morning_rides.csv", index_col="request").sort_index()
    vehicle_of = theirs["vehicle"].reindex(range(len(env.scenario.day(env.dates[0]))), fill_value=-1).to_numpy()

    def as_fleetpy_did(obs):
        return {"assign": np.column_stack([np.arange(obs["count"]), vehicle_of[env.simulator.open_rows]])}

    assert play_day(env, as_fleetpy_did, env.dates[0]) == len(theirs) == 1053
    ours = pd.DataFrame(StreetLedger(env.simulator).requests()).loc[theirs.index]
    assert np.array_equal(ours[["picked_up", "dropped_off"]], theirs[["picked_up", "dropped_off"]])


@pytest.mark.parametrize(
    ("trips", "fleet", "seats", "alonso_mora"),
    [("morning", 250, 1, 1109), ("evening", 450, 1, 1911), ("evening", 220, 4, 1788)],
)
def test_replan_serves_as_many_as_fleetpys_alonso_mora_operator(shared_data, trips, fleet, seats, alonso_mora):
    env = case(shared_data, trips, fleet, seats=seats, reroute=True)
    agent = ReplanAgent(env.city, env.history, env.fleet, rules=env.rules)
    agent.reset(0)
    assert play_day(env, agent.act, env.dates[0]) >= alonso_mora
