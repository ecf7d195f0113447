"""The settings `charging` and `charge_below`."""

import pandas as pd
import pytest

from ridehail_agents import ADPAgent, BatchAgent, PricedAgent
from ridehail_env import RideHailError
from ridehail_env.play import steps
from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable
from ridehail_env.streets.ledger import StreetLedger
from support.one_street import EIGHT, at, street
from support.rule_mixes import LATER_RULES, broken_in, env_of, mixed_town

# History for the street's hour, in which a vehicle can drive 36 km.
QUIET = street([(3500, 0, 0.5)]).scenario
BUSY = street([(second, 0, 0.5) for second in range(0, 3600, 10)]).scenario


def visits(charges, history, *, range_km=30, km_per_hour=60, **settings):
    """When vehicles with these charges are plugged in and out, in seconds after eight. They stand at the only plug."""
    vehicles = VehicleTable(at(*[0] * len(charges)), charge=charges)
    chargers = ChargerTable(at(0), plugs=1, km_per_hour=km_per_hour)
    env = street([(3590, 0, 0.5)], vehicles=vehicles, range_km=range_km, chargers=chargers)
    agent = BatchAgent(env.city, history, env.fleet, rules=env.rules, **settings)
    agent.reset(0)
    played = list(steps(env, agent.act, env.reset(seed=0)[0]))
    stops = pd.DataFrame(StreetLedger(env.simulator).stops())
    stops["seconds"] -= EIGHT
    plugs = stops[stops["kind"] == "plug"].sort_values("seconds")
    unplugs = stops[stops["kind"] == "unplug"].sort_values("seconds")
    return plugs, unplugs, [step.info["charging"] for step in played]


@pytest.mark.parametrize(
    ("settings", "charged"), [({}, [0]), ({"charge_below": 0.5}, [0, 1]), ({"charge_below": 0}, [])]
)
def test_a_threshold_sends_the_vehicles_below_it(settings, charged):
    plugs, _, _ = visits([0.1, 0.4, 0.6], QUIET, **settings)
    assert plugs["vehicle"].tolist() == charged


def test_planned_charging_tops_up_at_once_if_quiet_and_otherwise_only_after_standing():
    assert visits([0.5], QUIET, charging="planned")[0]["seconds"].tolist() == [0]
    assert visits([0.5], BUSY, charging="planned")[0]["seconds"].tolist() == [360]


def test_planned_charging_sends_the_emptiest_and_lets_only_a_nearly_empty_one_queue():
    plugs, _, at_charger = visits([0.18, 0.15, 0.19], BUSY, charging="planned")
    assert plugs["vehicle"].iloc[0] == 1
    assert at_charger[:10] == [1] * 10
    assert visits([0.01, 0.02, 0.19], BUSY, charging="planned")[2][:10] == [2] * 10


def test_planned_charging_takes_only_what_the_rest_of_the_day_needs():
    # After t seconds it has 10 + t / 60 km, and could still drive (3660 - t) / 100 km, with 1 km in reserve.
    _, unplugs, _ = visits([0.1], QUIET, range_km=100, charging="planned")
    assert unplugs["seconds"].tolist() == pytest.approx([1035], abs=60)  # It decides once a minute.
    assert visits([0.15], QUIET, range_km=300, charging="planned")[0].empty


@pytest.mark.usefixtures("brief_training")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("seed", "agent_class"), [(0, BatchAgent), (3, BatchAgent), (1, PricedAgent), (4, ADPAgent)])
def test_planned_charging_and_dynamic_surge_keep_every_promise_under_all_rules(seed, agent_class):
    town = mixed_town(seed, LATER_RULES, objective="income")
    env = env_of(town)
    settings = {"surge": "dynamic", "charging": "planned", "charge_below": "best"}
    agent = agent_class(env.city, env.history, env.fleet, rules=env.rules, **settings)
    agent.reset(0)
    played = list(steps(env, agent.act, env.reset(seed=0)[0]))
    assert all(step.action in env.action_space and not step.info["refused"] for step in played)
    assert any(step.info["charging"] for step in played)
    assert (broken := broken_in(town, env)).empty, broken


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"charging": "planed"}, "planned"),
        ({"charge_below": 20}, "from 0 to 1, or best"),
        ({"charge_below": True}, "from 0 to 1, or best"),
        ({"charging": "planned"}, "needs at least 1 day of history"),
        ({"charge_below": "best"}, "needs at least 1 day of history"),
    ],
)
def test_a_wrong_setting_and_a_missing_history_are_refused(settings, message):
    with pytest.raises(RideHailError, match=message):
        visits([1], QUIET.select([]), **settings)


def test_a_setting_without_chargers_is_named():
    env = street([(10, 0, 1)])
    with pytest.warns(UserWarning, match="Add --chargers"):
        BatchAgent(env.city, QUIET, env.fleet, rules=env.rules, charging="planned")
