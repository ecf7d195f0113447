"""An agent for each vehicle, in arrays and in PettingZoo."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from ridehail_env import RideHailError, StreetRules
from ridehail_env.learning import RideHailVehiclesVectorEnv, parallel_env
from ridehail_env.streets.fleet_tables import VehicleTable
from ridehail_env.tasks import Task
from support.rule_mixes import LATER_RULES, broken_in, env_of, mixed_town
from support.street_cities import random_points, random_town
from support.vehicle_policies import earned, jumpy_choices, vehicle_steps

pettingzoo_tests = pytest.importorskip("pettingzoo.test")
TOWN = random_town(1, requests=200, days=3).scenario
RULES = {"seats": 2, "reposition": True, "max_wait": 400}


def vehicles_of(scenario=TOWN, **options):
    return RideHailVehiclesVectorEnv(scenario, **{"fleet": 9, "split": "test", **RULES, **options})


def agents_of(**options):
    return parallel_env(TOWN, streets=True, **{"fleet": 9, "split": "test", **RULES, **options})


@pytest.mark.parametrize("options", [{}, {"reposition": False, "objective": "income", "patience": 2}])
def test_pettingzoos_own_checks_pass(options):
    pettingzoo_tests.parallel_api_test(agents_of(**options), num_cycles=100)
    pettingzoo_tests.parallel_seed_test(lambda: agents_of(split="train", **options))


def test_the_dicts_hold_what_the_arrays_do_and_lie_in_their_spaces():
    agents = agents_of(objective="income")
    by_name, _ = agents.reset(seed=0)
    for seen, actions, rewards, info in vehicle_steps(vehicles_of(objective="income"), jumpy_choices):
        assert agents.state() in agents.state_space
        for number, name in enumerate(agents.agents):
            assert by_name[name] in agents.observation_space(name)
            np.testing.assert_equal(by_name[name], {key: part[number] for key, part in seen.items()})
        by_name, paid, _, _, infos = agents.step(dict(zip(agents.agents, actions, strict=True)))
        assert list(paid.values()) == rewards.tolist()
        assert [each["assigned"] for each in infos.values()] == info["assigned"].tolist()
    assert not agents.agents
    with pytest.raises(ResetNeeded):
        agents.step({})


def test_a_vehicle_is_shown_its_cheapest_offers_and_the_cheapest_chooser_gets_the_request():
    vehicles = vehicles_of(best_offers=2)
    added_column = vehicles.features.index("added")
    conflicts = 0
    seen, _ = vehicles.reset(seed=0)
    for _ in range(TOWN.epochs):
        offers = vehicles.offers_env.day.offers
        ride = vehicles.offers_env.view.regions.mean_seconds
        choosers = {}
        for number in range(vehicles.num_envs):
            own = offers[offers["vehicle"] == number]
            own = own[np.argsort(own["added"], kind="stable")][:2]
            assert seen["action_mask"][number, 1:3].sum() == len(own)
            np.testing.assert_allclose(
                seen["observation"][number, 1 : 1 + len(own), added_column], own["added"] / ride, 1e-5
            )
            if len(own):
                choosers.setdefault(own["request"][0], {})[number] = own["added"][0]
        seen, rewards, _, _, info = vehicles.step(seen["action_mask"][:, 1])
        assert rewards.tolist() == info["assigned"].tolist()
        assert rewards.sum() == len(choosers) == vehicles.city_info["served"]
        for added in choosers.values():
            assert [added[number] for number in added if info["assigned"][number]] == [min(added.values())]
            conflicts += len(set(added.values())) > 1
    assert conflicts > 3


def test_a_move_sends_the_vehicle_to_its_candidate():
    vehicles = vehicles_of()
    move = vehicles.actions.index("move") + 3
    seen, _ = vehicles.reset(seed=0)
    targets = vehicles.offers_env.day.targets[:, 3]
    decided = vehicles.offers_env.day.dispatch
    vehicles.step(np.full(9, move))
    assert seen["action_mask"][:, move].any()
    assert decided.move.tolist() == targets.tolist()


def test_own_rewards_add_up_to_the_shared_one():
    shared = vehicle_steps(vehicles_of(objective="income", shared_reward=True), jumpy_choices)
    own = vehicle_steps(vehicles_of(objective="income"), jumpy_choices)
    for (_, _, everyones, _), (_, _, rewards, _) in zip(shared, own, strict=True):
        assert everyones == pytest.approx(np.full(9, rewards.sum()), abs=1e-4)


def test_an_action_that_the_mask_forbids_does_nothing_and_is_marked():
    vehicles = vehicles_of(reposition=False, best_offers=100)
    steps = list(vehicle_steps(vehicles, lambda _: np.full(9, 100)))
    assert all(info["masked"].all() and not rewards.any() for _, _, rewards, info in steps)
    assert earned(vehicles, jumpy_choices) > 0


def test_nothing_shows_the_day_ahead():
    date = TOWN.dates[-1]
    day = TOWN.days[date]
    cut = replace(TOWN, days=TOWN.days | {date: day[day.epoch < 6]})
    whole, shortened = (list(vehicle_steps(vehicles_of(town), jumpy_choices)) for town in (TOWN, cut))
    np.testing.assert_equal(whole[:6], shortened[:6])
    with pytest.raises(AssertionError):
        np.testing.assert_equal(whole, shortened)


def test_a_task_gives_fresh_days_and_the_step_after_the_end_starts_another():
    agents = parallel_env(task=Task.from_scenario("mine", TOWN, 5, StreetRules(**RULES)))
    first = agents.reset(seed=0)[1]["vehicle_0"]["day"]
    assert first.startswith("training day")
    assert earned(agents.vehicles, jumpy_choices) > 0
    _, rewards, terminated, _, info = agents.vehicles.step(None)
    assert not rewards.any()
    assert not terminated.any()
    assert info["day"][0] != first


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vehicle_3": 13}, "vehicle_3 is 13. It must be a whole number from 0 to 12"),
        ({"vehicle_3": -1}, "vehicle_3 is -1"),
        ({"vehicle_3": np.nan}, "needs one action: a whole number"),
        ({"vehicle_3": np.zeros(13)}, "take the argmax"),
        ({"vehicle_9": 0}, "Unknown agent 'vehicle_9'"),
    ],
)
def test_a_bad_action_is_refused_and_the_day_goes_on(change, message):
    agents = agents_of()
    agents.reset(seed=0)
    nothing = dict.fromkeys(agents.agents, 0)
    for actions, expected in (nothing | change, message), ({}, "vehicle_0 has no action"), ([0] * 9, "must be a dict"):
        with pytest.raises(RideHailError, match=expected):
            agents.step(actions)
    agents.step(nothing)
    assert agents.vehicles.offers_env.simulator.epoch == 1


@pytest.mark.parametrize("seed", range(2))
def test_under_all_rules_the_rewards_add_up_and_no_promise_breaks(seed):
    town = mixed_town(seed, LATER_RULES, objective="income", reposition=True, give_up=(100, 200))
    vehicles = RideHailVehiclesVectorEnv(town.scenario, split="test", **town.rules)
    for seen, _, rewards, _ in vehicle_steps(vehicles, jumpy_choices):
        assert seen in vehicles.observation_space
        assert rewards.sum() == pytest.approx(vehicles.city_info["income"], abs=1e-3)
    played = SimpleNamespace(simulator=vehicles.offers_env.simulator, chargers=env_of(town).chargers)
    assert broken_in(town, played).empty


def test_a_vehicle_goes_to_charge_and_leaves_only_when_it_chooses_to():
    fleet = VehicleTable(random_points(np.random.default_rng(0), 2), charge=0.15)
    vehicles = vehicles_of(fleet=2, vehicles=fleet, range_km=50, chargers=1)
    charge, unplug = vehicles.actions.index("charge"), vehicles.actions.index("unplug")
    seen, _ = vehicles.reset(seed=0)
    assert seen["action_mask"][:, [charge, unplug]].tolist() == [[1, 0], [1, 0]]
    seen, *_ = vehicles.step([charge, 0])
    assert seen["action_mask"][:, [charge, unplug]].tolist() == [[0, 1], [1, 0]]
    seen, *_ = vehicles.step([unplug, 0])
    assert seen["action_mask"][:, [charge, unplug]].tolist() == [[1, 0], [1, 0]]
