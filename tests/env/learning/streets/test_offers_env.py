"""RideHailOffers-v0 shows what `adp` sees, takes the heaviest matching, and never shows the day ahead."""

from contextlib import nullcontext
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.optimize import linear_sum_assignment

from ridehail_agents.common.viewing import ViewingAgent
from ridehail_agents.streets.adp import ADPAgent
from ridehail_env import RideHailError, RideHailStreetsEnv, StreetRules
from ridehail_env.learning import RideHailOffersEnv, RideHailStreetValuesEnv
from ridehail_env.learning.streets.offers.columns import SHARED_WITH_ADP
from ridehail_env.learning.views import VIEWS
from ridehail_env.play import play_day, steps
from ridehail_env.streets.dispatch.features import CITY_FEATURES, FEATURES
from ridehail_env.streets.dispatch.market import Market
from ridehail_env.tasks import Task
from support.offers import LATER_RULES, assert_same, erratic, town_options
from support.street_cities import random_town, stops_of

RULE_SETS = [(), (), *((name,) for name in LATER_RULES), LATER_RULES, LATER_RULES]


def day_of(env, policy=None, **reset):
    seen, _ = env.reset(seed=0, options=reset)
    return steps(env, policy or erratic(env.action_space), seen)


def decline(seen):
    return {"weights": np.zeros(len(seen["offers"]))}


def all_ones(seen):
    return {"weights": np.ones(len(seen["offers"]))}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("later", [(), LATER_RULES])
def test_gymnasiums_checker_passes(later):
    env = gymnasium.make("ridehail_env:RideHailOffers-v0", **town_options(0, later, reposition=True)).unwrapped
    # Fare multipliers run from 1 to 3, of which the checker warns.
    with pytest.warns(match="symmetric") if later else nullcontext():
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize(("seed", "later"), list(enumerate(RULE_SETS)))
def test_a_policy_earns_through_the_stored_view_what_it_earns_in_the_env(seed, later):
    options = town_options(seed, later, reposition=seed != 1) | {"split": "test"}
    env = RideHailOffersEnv(**options)
    earned = 0.0
    for step in day_of(env):
        assert step.next_observation in env.observation_space
        assert step.info["vehicle_rewards"].sum() == pytest.approx(step.reward)
        assert step.info["refused"] == 0
        earned += step.reward
    assert earned > 0

    raw = RideHailStreetsEnv(**options)
    view = VIEWS[env.view.env_id](raw.history.select([]), raw.fleet, raw.rules, **env.view.settings)
    agent = ViewingAgent(view, erratic(env.action_space), raw.rules)
    assert play_day(raw, agent.act, raw.dates[0]) == earned
    assert stops_of(raw).equals(stops_of(env))


@pytest.mark.parametrize("seed", range(4))
def test_no_promise_is_broken(seed):
    town = random_town(seed, requests=150, days=3)
    env = RideHailOffersEnv(town.scenario, town.fleet, split="test", **town.rules)
    assert sum(step.info["served"] for step in day_of(env)) > 5
    assert town.broken(stops_of(env)).empty


def test_offers_vehicles_and_candidates_are_described_as_adp_sees_them():
    env = RideHailOffersEnv(**town_options(0, seats=3, reposition=True), split="test")
    policy = erratic(env.action_space)
    shared = len(SHARED_WITH_ADP)
    assert shared + CITY_FEATURES == FEATURES
    market = Market(env.view.regions, env.view.clock, len(env.starts))
    seen, _ = env.reset(seed=0)

    def assert_described(rows, regions, *plans):
        expected, ends = market.describe(env.day.dispatch, *plans)
        np.testing.assert_array_equal(rows[:, :shared], expected[:, :shared])
        np.testing.assert_array_equal(regions[:, 2], ends)
        assert (expected[:, shared:] == seen["city"][:-1]).all()

    everyone = np.arange(len(env.starts))
    for _ in range(env.simulator.epochs):
        dispatch = env.day.dispatch
        market.look(dispatch)
        real = seen["offer_mask"]
        offers = dispatch.offers(most=30)
        assert seen["offer_request"][real].tolist() == offers.request.tolist()
        assert seen["offer_vehicle"][real].tolist() == offers.vehicle.tolist()
        assert not seen["offers"][~real].any()
        assert_described(seen["offers"][real], seen["offer_regions"][real], offers.vehicle, offers.request)
        assert_described(seen["vehicles"], seen["vehicle_regions"], everyone)
        real = seen["candidate_mask"]
        moves = real.nonzero()[0], None, env.day.targets[real]
        assert_described(seen["candidates"][real], seen["candidate_regions"][real], *moves)
        assert real.any(axis=1).tolist() == dispatch.idle.tolist()

        day = env.day
        info = day.decide(policy(seen))
        assert_described(info["plans"], info["plan_regions"], everyone)
        market.settle(dispatch)
        env.simulator.advance(**dispatch.decision())
        seen = env._observe()


def heaviest(requests, vehicles, weights):
    table = np.zeros((requests.max(initial=0) + 1, vehicles.max(initial=0) + 1))
    table[requests, vehicles] = np.maximum(weights, 0)
    return table[linear_sum_assignment(table, maximize=True)].sum()


def test_the_matching_is_the_heaviest_and_a_vehicles_price_is_what_the_fleet_would_lose_without_it():
    env = RideHailOffersEnv(**town_options(2, max_wait=400, max_delay=900), rounds=1)
    priced = 0
    for seen, action, *_, info in day_of(env):
        real = seen["offer_mask"]
        requests, vehicles, weights = seen["offer_request"][real], seen["offer_vehicle"][real], action["weights"][real]
        total = heaviest(requests, vehicles, weights)
        assert action["weights"][info["chosen"]].sum() == pytest.approx(total)
        assert info["prices"][info["chosen"]].sum() + info["vehicle_prices"].sum() == pytest.approx(total)
        for number, price in enumerate(info["vehicle_prices"]):
            assert total - heaviest(requests, vehicles, weights * (vehicles != number)) == pytest.approx(price)
        priced += (info["prices"] > 0).sum()
    assert priced > 10


def test_in_further_rounds_a_vehicle_takes_several_requests():
    options = town_options(0, requests=400, seats=4, max_wait=400, max_delay=900, objective="served")
    most = {}
    for rounds in 1, 3:
        env = RideHailOffersEnv(**options, rounds=rounds)
        most[rounds] = max(step.info["vehicle_rewards"].max() for step in day_of(env, all_ones))
    assert most == {1: 1, 3: 3}


def test_past_the_padding_each_request_keeps_its_cheapest_offers_and_the_rest_are_counted():
    options = town_options(0, requests=100, max_wait=400, max_delay=900, patience=0)
    whole, cut = (list(day_of(RideHailOffersEnv(**options, max_offers=room), decline)) for room in (500, 12))
    added = RideHailOffersEnv(**options).view.offer_features.index("added")
    for full, part in zip(whole, cut, strict=True):
        seen, kept = full.observation, part.observation
        assert full.info["offers_left_out"] == 0
        assert part.info["offers_left_out"] == max(seen["offer_mask"].sum() - 12, 0)
        for request in np.unique(seen["offer_request"][seen["offer_mask"]])[:12]:
            costs, left = (
                np.sort(each["offers"][each["offer_mask"] & (each["offer_request"] == request), added])
                for each in (seen, kept)
            )
            assert len(left) > 0
            assert left.tolist() == costs[: len(left)].tolist()
    assert sum(step.info["offers_left_out"] for step in cut) > 100


def test_an_idle_vehicle_takes_its_heaviest_candidate_above_zero():
    env = RideHailOffersEnv(**town_options(0, reposition=True))
    seen, _ = env.reset(seed=0)
    targets = env.day.targets.copy()
    last = np.flatnonzero(seen["candidate_mask"][0])[-1]
    moves = np.where(seen["candidate_mask"], -0.1, 5.0)
    moves[0] += 0.2
    moves[0, last] += 0.1
    dispatch = env.day.dispatch
    info = env.step({"weights": np.zeros(len(seen["offers"])), "moves": moves})[4]
    assert dispatch.move.tolist() == [targets[0, last]] + [-1] * (len(targets) - 1)
    assert info["moved"] == 1


def test_fares_and_charging_follow_the_action():
    env = RideHailOffersEnv(**town_options(0, ["surge", "chargers"]) | {"range_km": 100})
    seen, _ = env.reset(seed=0)
    nothing = {"weights": np.zeros(len(seen["offers"]))}
    charging = env.view.plan_features.index("charging")
    env.simulator.vehicles["range_km"] = 30.0
    charge = np.zeros(len(env.starts))
    charge[[1, 2]] = 1
    seen = env.step(nothing | {"charge": charge, "surge": np.full(env.city.zones, 9.0)})[0]
    assert seen["vehicles"][:, charging].tolist() == charge.tolist()
    assert set(seen["zones"][:, 0]) == set(env.raw_obs["surge"]) == {3}
    charge[1] = -1
    seen = env.step(nothing | {"charge": charge})[0]
    assert np.flatnonzero(seen["vehicles"][:, charging]).tolist() == [2]
    assert set(seen["zones"][:, 0]) == {1}


def test_columns_and_parts_of_later_rules_are_there_only_under_them():
    plain, later = (RideHailOffersEnv(**town_options(0, rules, reposition=False)) for rules in ((), LATER_RULES))
    assert list(plain.action_space) == ["weights"]
    assert set(later.action_space) == {"weights", "surge", "charge"}
    assert set(later.observation_space) - set(plain.observation_space) == {"zones"}
    names = set(later.view.offer_features) - set(plain.view.offer_features)
    assert len(names) == 9
    rows = np.concatenate([step.observation["offers"][step.observation["offer_mask"]] for step in day_of(later)])
    constant = {name for name in names if not np.ptp(rows[:, later.view.offer_features.index(name)])}
    assert constant <= {"charging", "on_duty"}  # Only vehicles on duty make offers, and none at a charger does.


@pytest.mark.parametrize(("days", "played"), [(3, 0), (3, 2), (2, 0)], ids=["history", "test", "only history"])
def test_nothing_shows_the_day_ahead(days, played):
    """The requests of the day's second half are put off to its end, and the first half looks the same."""
    options = town_options(1, days=days, reposition=True) | {"split": "all", "max_offers": 256}
    scenario = options.pop("scenario")
    date = scenario.dates[played]
    day = scenario.days[date]
    half = scenario.epochs // 2
    late = day.epoch >= half
    times = {"epoch": day.epoch[-1], "second": day.second[-1]}
    put_off = replace(day, **{name: np.where(late, last, getattr(day, name)) for name, last in times.items()})
    same, changed = (
        list(day_of(RideHailOffersEnv(replace(scenario, days=scenario.days | {date: each}), **options), day=date))
        for each in (day, put_off)
    )
    for one, other in zip(same[:half], changed[:half], strict=True):
        assert_same(one.observation, other.observation)
        assert_same(one.info, other.info)
    assert not np.array_equal(same[-3].observation["city"], changed[-3].observation["city"])


def test_a_task_has_fresh_training_days_and_one_view_that_knows_no_held_out_day():
    scenario = town_options(0, days=5)["scenario"]
    task = Task.from_scenario("town", scenario, 8, StreetRules(), split=(3, 1, 1))
    envs = {split: RideHailOffersEnv(task=task, split=split) for split in ("train", "validation", "test")}
    assert len({envs["train"].reset(seed=seed)[1]["day"] for seed in range(6)}) == 6
    assert [envs[split].reset(seed=0)[1]["day"] for split in ("validation", "test")] == scenario.dates[3:]
    for env in envs.values():
        assert list(env.view.regions.counts) == scenario.dates[:3]
        assert_same(env.view.settings, envs["train"].view.settings)


def test_in_another_city_the_view_surveys_anew():
    trained = RideHailOffersEnv(**town_options(0))
    raw = RideHailStreetsEnv(**town_options(4) | {"fleet": 20})
    view = VIEWS[trained.view.env_id](raw.history, raw.fleet, raw.rules, **trained.view.settings)
    assert view.has_moved
    assert play_day(raw, view.dispatcher(all_ones), raw.dates[0]) > 0


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.ones(64), "must be a dict"),
        ({"moves": 0}, "must be a dict"),
        ({"weights": np.ones(3)}, r"shape \(64,\), not \(3,\). Give a weight for each row"),
        ({"weights": ["a"] * 64}, "must be numbers"),
        ({"weights": np.where(np.arange(64) == 7, np.nan, 1)}, "NaN or infinite at index 7. Use 0"),
        ({"weights": np.full(64, np.inf)}, "NaN or infinite at index 0"),
        ({"weights": np.ones(64), "moves": 0}, "needs reposition=True"),
        ({"weights": np.ones(64), "assign": 0}, "Its parts are: weights"),
    ],
)
def test_a_wrong_action_is_refused_with_the_mend_and_changes_nothing(action, message):
    env = RideHailOffersEnv(**town_options(0, reposition=False), max_offers=64)
    expected = next(day_of(env, all_ones)).next_observation
    seen, _ = env.reset(seed=0)
    with pytest.raises(RideHailError, match=message):
        env.step(action)
    assert_same(env.step(all_ones(seen))[0], expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"hold": 2}, "Leave out hold"), ({"max_offers": 0}, "max_offers"), ({"days": 1}, "Add earlier days")],
)
def test_wrong_options_are_refused(options, message):
    given = town_options(0, days=options.get("days", 3)) | options
    given.pop("days", None)
    with pytest.raises(RideHailError, match=message):
        RideHailOffersEnv(**given)


@pytest.mark.parametrize("seed", range(2))
def test_the_env_of_knobs_and_adp_play_under_every_rule(seed):
    options = town_options(seed, LATER_RULES, reposition=True) | {"split": "test"}
    env = RideHailStreetValuesEnv(**options, hold=2)
    raw = RideHailStreetsEnv(**options)

    def policy(seen):
        assert seen in env.observation_space
        return seen[:16] / 4

    earned = sum(step.reward for step in day_of(env, policy))
    assert play_day(raw, env.view.dispatcher(policy), raw.dates[0]) == pytest.approx(earned)
    assert earned > 0
    adp = ADPAgent(raw.city, raw.history, raw.fleet, rules=raw.rules, starts=raw.starts, days=3)
    assert play_day(raw, adp.act, raw.dates[0]) > 0
    assert np.abs(adp.weights).max() < 5
