"""replan moves waiting riders so that more are served, and never drops one."""

import numpy as np
import pytest

from ridehail_agents import BatchAgent, ReplanAgent, StreetAgent, evaluate
from ridehail_env import RideHailError
from support.one_street import street
from support.street_cities import random_town, steps, stops_of


def infos_of(env, agent_class, **settings):
    agent = agent_class(env.city, env.history, env.fleet, rules=env.rules, **settings)
    agent.reset(0)
    return [info for *_, info in steps(env, agent.act)]


@pytest.mark.parametrize("weights", ["balanced", "batch"])
def test_a_waiting_rider_goes_to_another_vehicle_so_that_the_next_is_served(weights):
    """Only the vehicle at 3 km reaches the second rider in time, but it is the nearer to the first."""
    env = street([(0, 4, 6), (60, 1.5, 0)], starts=(3, 6), reroute=True)
    assert sum(info["served"] for info in infos_of(env, BatchAgent)) == 1
    assert sum(info["served"] for info in infos_of(env, ReplanAgent, agent=weights)) == 2
    assert env.simulator.vehicle_of.tolist() == [1, 0]


class Moody(StreetAgent):
    """It declines half of all offers, also those of riders who were promised a ride, and reads the observation."""

    def weigh(self, dispatch, offers):
        assert (dispatch.obs["direct"][offers.request] <= offers.ride).all()
        return np.where((offers.added + dispatch.epoch) % 2, -np.inf, 1.0)


@pytest.mark.parametrize("seed", range(8))
def test_whatever_the_weights_every_assigned_rider_is_served_as_promised(seed):
    town = random_town(seed, requests=200, max_wait=400, max_delay=600, reroute=True)
    env = town.env()
    infos = infos_of(env, ReplanAgent, agent=Moody)
    stops = stops_of(env)
    assert sum(info["refused"] for info in infos) == 0
    assert sum(info["served"] for info in infos) == (stops["kind"] == "dropoff").sum() > 10
    assert (broken := town.broken(stops)).empty, broken


def test_evaluate_switches_rerouting_on_and_hands_it_adps_weights():
    town = random_town(1, days=3, requests=200)
    runs = evaluate(town.scenario, "replan", streets=True, fleet=20, settings={"replan.agent": "adp"}, **town.rules)
    assert runs["served"].item() > 20


def test_it_names_the_rule_that_it_needs():
    env = street([(0, 0, 1)])
    with pytest.raises(RideHailError, match="reroute=True"):
        ReplanAgent(env.city, env.history, env.fleet, rules=env.rules)
