"""The setting `surge`: flat and dynamic multipliers, and their choice on history."""

import numpy as np
import pytest

from ridehail_agents import ADPAgent, BatchAgent, PricedAgent
from ridehail_agents.streets.practice import Practice
from ridehail_env import RideHailError
from ridehail_env.play import steps
from support.one_street import street
from support.street_cities import random_town

MARKET = {"objective": "income", "surge": True}


def built(env, agent_class=BatchAgent, **settings):
    return agent_class(env.city, env.history, env.fleet, rules=env.rules, **settings)


def multipliers(env, agent):
    """(epochs, zones) what the agent sets."""
    agent.reset(0)
    return np.array([step.action["surge"] for step in steps(env, agent.act, env.reset(seed=0)[0])])


def untuned(env, monkeypatch):
    """An agent with dynamic surge as it starts out, on a street that has no history."""
    monkeypatch.setattr("ridehail_agents.streets.base.need_history", lambda *_: None)
    monkeypatch.setattr("ridehail_agents.streets.base.tune", lambda *_: None)
    return built(env, surge="dynamic")


@pytest.fixture
def practice_days(monkeypatch, tmp_path):
    """The days on which agents have practised, with an empty cache."""
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path))
    days = []
    play = Practice.play

    def noted(practice, agent, date, seed=0):
        days.append(date)
        return play(practice, agent, date, seed)

    monkeypatch.setattr(Practice, "play", noted)
    return days


@pytest.mark.parametrize(("settings", "multiplier"), [({}, 1), ({"surge": 1.75}, 1.75)])
def test_a_number_is_the_multiplier_of_every_zone_and_epoch(settings, multiplier):
    env = street([(10, 0, 1)], **MARKET)
    assert (multipliers(env, built(env, **settings)) == multiplier).all()


def test_dynamic_surge_rises_near_lost_requests_and_fades(monkeypatch):
    env = street([(610, 0, 2)] * 40, **MARKET)
    agent = untuned(env, monkeypatch)
    prices = multipliers(env, agent)
    here = prices[:, env.simulator.table["origin"][0]]
    assert prices[:11] == pytest.approx(agent.surge_rule.base.value)
    assert here[11] > 2.5
    assert here[-1] < here[11]
    assert prices[-1].min() < here[-1]
    assert np.array_equal(multipliers(env, agent), prices)  # The next day remembers nothing.


def test_dynamic_surge_stays_at_its_base_while_every_request_gets_a_vehicle(monkeypatch):
    env = street([(300 * ride, ride % 2, 1 - ride % 2) for ride in range(10)], **MARKET)
    assert np.ptp(multipliers(env, untuned(env, monkeypatch))) == 0


def test_dynamic_surge_never_prices_out_every_rider(monkeypatch):
    env = street([(610, 0, 2)] * 200, elasticity=1, **MARKET)
    assert multipliers(env, untuned(env, monkeypatch)).max() == pytest.approx(1.9)


@pytest.mark.parametrize(("elasticity", "best"), [(0, 3), (100, 1)])
def test_flat_finds_the_best_multiplier_on_history_alone(elasticity, best, practice_days, monkeypatch):
    monkeypatch.setattr("ridehail_agents.streets.surge.FIRST_FLAT", 1.2)
    env = random_town(1, elasticity=elasticity, **MARKET).env()
    assert built(env, surge="flat").surge_rule.multiplier.value == best
    assert set(practice_days) == set(env.history.dates)


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("agent_class", [BatchAgent, PricedAgent, ADPAgent])
def test_a_fit_is_kept_for_its_own_setting_only(agent_class, practice_days):
    env = random_town(1, **MARKET).env()
    for surge in [1, "flat", "dynamic", 2] if agent_class is not BatchAgent else ["flat", "dynamic"]:
        first = built(env, agent_class, surge=surge)
        assert practice_days
        practice_days.clear()
        again = built(env, agent_class, surge=surge)
        assert not practice_days
        assert np.array_equal(multipliers(env, first), multipliers(env, again))


def test_a_subclass_with_its_own_constructor_plays_at_the_usual_fare():
    class Mine(BatchAgent):
        def __init__(self, env):
            self.rules = env.rules
            self.travel = env.travel

    env = street([(10, 0, 1)], **MARKET)
    assert (multipliers(env, Mine(env)) == 1).all()


@pytest.mark.parametrize("surge", [0.5, 3.5, float("nan"), True, None, "dynamc", [2]])
def test_a_wrong_setting_is_refused(surge):
    with pytest.raises(RideHailError, match="from 1 to 3, flat or dynamic"):
        built(street([(10, 0, 1)], **MARKET), surge=surge)


def test_a_choice_needs_history_and_the_rule():
    with pytest.raises(RideHailError, match="needs at least 1 day of history"):
        built(street([(10, 0, 1)], **MARKET), surge="flat")
    with pytest.warns(UserWarning, match="Add --surge"):
        assert built(street([(10, 0, 1)]), surge="flat").surge_rule is None
