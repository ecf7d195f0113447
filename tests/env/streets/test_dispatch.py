"""The tools for agents against a planner that tries everything, and against what the env then does."""

import copy

import numpy as np
import pytest

from ridehail_env import RideHailError, StreetRules
from ridehail_env.streets import Dispatch
from support.street_cities import brute_offer, random_actor, random_town, steps

FIELDS = ("added", "wait", "ride", "end_time", "end_place")


def listed(offers):
    pairs = list(zip(offers.request.tolist(), offers.vehicle.tolist(), strict=True))
    assert len(set(pairs)) == len(pairs)
    assert (np.diff(offers.request) >= 0).all()
    return dict(zip(pairs, zip(*(getattr(offers, name).tolist() for name in FIELDS), strict=True), strict=True))


def all_offers(env, obs):
    pairs = np.ndindex(obs["count"], len(obs["place"]))
    return {pair: best[:5] for pair in pairs if (best := brute_offer(obs, env.travel, env.rules, *pair))}


@pytest.mark.parametrize("seed", range(16))
def test_the_offers_are_the_best_insertions_of_all_pairs(seed):
    env, offered = random_town(seed).env(), 0
    for obs, *_ in steps(env, random_actor(env, seed)):
        dispatch, expected = env.dispatch(obs), all_offers(env, obs)
        assert listed(dispatch.offers()) == expected
        cheap, near = listed(dispatch.offers(most=2)), listed(dispatch.offers(nearest=2))
        assert all(expected[pair] == offer for pair, offer in cheap.items())
        assert all(expected[pair] == offer for pair, offer in near.items())
        for slot in range(obs["count"]):
            costs = [sorted(o[0] for (own, _), o in each.items() if own == slot) for each in (expected, cheap, near)]
            assert costs[1] == costs[0][:2]
            assert len(costs[2]) <= 2
        offered += len(expected)
    assert offered


@pytest.mark.parametrize("seed", range(4))
def test_a_large_fleet_on_a_fine_grid_loses_no_offer(seed):
    env = random_town(seed, requests=40, max_wait=100, max_delay=900, seats=3, reposition=True).env(fleet=200)
    days = [obs for obs, *_ in steps(env, random_actor(env, seed))]
    for obs in days[3::5]:
        assert listed(env.dispatch(obs).offers()) == all_offers(env, obs)


@pytest.mark.parametrize("seed", range(16, 28))
def test_the_env_puts_each_request_at_its_best_insertion_or_refuses_it(seed):
    env = random_town(seed, requests=90, max_wait=400, max_delay=500).env()
    obs, _ = env.reset(seed=0)
    rng, over, outcomes = np.random.default_rng(seed), False, set()
    while not over:
        slot, vehicle = rng.integers([max(obs["count"], 1), 2])
        best = brute_offer(obs, env.travel, env.rules, slot, vehicle) if obs["count"] else None
        obs, _, over, _, info = env.step({"assign": [(slot, vehicle)]})
        assert (info["served"], info["refused"]) == (best is not None, best is None)
        if best:
            assert obs["stop_time"][vehicle, : obs["stops"][vehicle]].tolist() == [t for t in best[5] if t > obs["now"]]
        outcomes.add(best is None)
    assert outcomes == {False, True}


@pytest.mark.parametrize("seed", range(12))
def test_the_env_does_exactly_what_was_planned(seed):
    env, rng, served = random_town(seed, requests=150).env(), np.random.default_rng(seed), 0
    obs, over = env.reset(seed=0)[0], False
    while not over:
        seen, dispatch, some = copy.deepcopy(obs), env.dispatch(obs), rng.permutation(obs["count"])
        dispatch.accept(some[:2], rng.integers(len(env.starts), size=len(some[:2])))
        dispatch.first_come(some[1:4].repeat(2)).match(lambda offers: rng.random(len(offers)) - 0.2)
        np.testing.assert_equal(obs, seen)
        action = dispatch.action()
        assert action in env.action_space
        obs, _, over, _, info = env.step(action)
        assert (info["refused"], info["served"]) == (0, (dispatch.vehicle_of >= 0).sum())
        busy = obs["stops"] > 0
        np.testing.assert_equal(*([part[busy] for part in each.ends()] for each in (dispatch, env.dispatch(obs))))
        served += info["served"]
    assert served


@pytest.mark.parametrize("seed", range(12))
def test_first_come_gives_each_request_in_turn_its_soonest_pickup(seed):
    env = random_town(seed, requests=100).env()
    for obs, *_ in steps(env, random_actor(env, seed)):
        by_hand = env.dispatch(obs)
        for slot in range(obs["count"]):
            if offers := by_hand.offers([slot]):
                by_hand.accept(slot, offers.vehicle[np.lexsort((offers.vehicle, offers.wait))[0]])
        np.testing.assert_equal(env.dispatch(obs).first_come().action(), by_hand.action())


def test_a_plan_takes_no_more_stops_than_the_observation_has_room_for():
    env = random_town(1, requests=600, max_wait=240, max_delay=900, boarding=0, seats=1).env(fleet=1)
    obs, _ = env.reset(seed=0)
    obs = env.step({"assign": []})[0]
    obs["pickup"][:], obs["dropoff"][:], obs["direct"][:] = obs["place"][0], obs["place"][0], 0
    dispatch = env.dispatch(obs).first_come()
    assert 2 * obs["count"] > obs["stop_kind"].shape[1] >= dispatch.stops[0] >= obs["stop_kind"].shape[1] - 1


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda d: d.accept([0], [99]), "Each vehicle must be a whole number from 0 to"),
        (lambda d: d.accept([-1], [0]), "Each request must be"),
        (lambda d: d.accept([0.0], [0]), "Each request must be"),
        (lambda d: d.accept([0, 1], [0]), "each request one vehicle"),
        (lambda d: d.offers(most=0), "most must be a whole number of at least 1"),
        (lambda d: d.match(lambda offers: 1), "one weight for each"),
        (lambda d: d.match(lambda offers: None), "one weight for each"),
        (lambda d: d.match(lambda offers: offers.added * np.nan), "NaN or infinite"),
        (lambda d: Dispatch(d.obs, d.travel, StreetRules(seats=9)), "Pass the env's rules"),
        (lambda d: Dispatch(d.obs, random_town(1).env().travel, d.rules), "not places of this scenario"),
        (lambda d: Dispatch({"count": 0}, d.travel, d.rules), "--streets"),
    ],
)
def test_a_misused_tool_says_how(misuse, message):
    env = random_town(0, requests=200, max_wait=400, max_delay=900).env()
    env.reset(seed=0)
    with pytest.raises(RideHailError, match=message):
        misuse(env.dispatch(env.step({"assign": []})[0]))


def busy_observation(seed=0):
    env = random_town(seed, requests=200, max_wait=400, max_delay=900, seats=2, reposition=True).env()
    obs, _ = env.reset(seed=0)
    for _ in range(4):
        obs = env.step(env.dispatch(obs).first_come().action())[0]
    return env, obs


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("value", [-7, 2**31 - 1])
@pytest.mark.parametrize(
    "name",
    [
        *("stops", "load", "target", "place", "ready", "stop_place", "stop_time", "stop_kind"),
        *("pickup", "dropoff", "direct", "pickup_by", "count"),
    ],
)
def test_an_edited_observation_is_refused_before_it_reaches_a_kernel(seed, name, value):
    env, obs = busy_observation(seed)
    obs[name] = np.full_like(obs[name], value) if np.ndim(obs[name]) else value
    with pytest.raises(RideHailError):
        env.dispatch(obs)


@pytest.mark.parametrize("name", ["stops", "stop_place", "dropoff", "waited"])
def test_an_observation_with_a_part_cut_or_missing_is_refused(name):
    env, obs = busy_observation()
    with pytest.raises(RideHailError, match=name):
        env.dispatch(obs | {name: obs[name][:1]})
    with pytest.raises(RideHailError):
        env.dispatch({key: part for key, part in obs.items() if key != name})


def test_offers_that_a_dispatcher_edits_do_not_reach_the_kernels():
    def weigh(offers):
        weights = 1 - offers.added / 1e4
        offers.vehicle[:] = offers.request[:] = 10**9
        return weights

    env, obs = busy_observation()
    plain = env.dispatch(obs).match(lambda offers: 1 - offers.added / 1e4)
    np.testing.assert_equal(env.dispatch(obs).match(weigh).action(), plain.action())
    assert (plain.vehicle_of >= 0).any()


@pytest.mark.parametrize("seed", range(4))
def test_rounds_on_the_state_decide_as_match_does_on_the_observation(seed):
    env, rounds = random_town(seed, requests=300, seats=3).env(), 0
    obs, over = env.reset(seed=0)[0], False
    while not over:
        dispatch = Dispatch.of_state(env.simulator)
        for rounds_so_far, each in enumerate(dispatch.rounds(most=2), 1):
            chosen = each.settle(1 - each.offers.added / 1e4)
            assert (dispatch.vehicle_of[each.offers.request[chosen]] == each.offers.vehicle[chosen]).all()
            rounds = max(rounds, rounds_so_far)
        action = env.dispatch(obs).match(lambda offers: 1 - offers.added / 1e4, most=2).action()
        np.testing.assert_equal(dispatch.action(), action)
        np.testing.assert_equal(dispatch.obs, obs)
        obs, _, over, _, _ = env.step(action)
    assert rounds > 1


@pytest.mark.parametrize("seed", range(4))
def test_first_come_finds_the_soonest_of_a_large_fleet(seed):
    env = random_town(seed, requests=150, max_wait=200, max_delay=900, seats=2, reposition=True).env(fleet=150)
    for obs, *_ in steps(env, random_actor(env, seed)):
        by_hand = env.dispatch(obs)
        for slot in range(obs["count"]):
            if offers := by_hand.offers([slot]):
                by_hand.accept(slot, offers.vehicle[np.lexsort((offers.vehicle, offers.wait))[0]])
        np.testing.assert_equal(env.dispatch(obs).first_come().action(), by_hand.action())
