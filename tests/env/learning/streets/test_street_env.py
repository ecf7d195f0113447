"""The learners' env on streets keeps Gymnasium's contract, and its policies score the same as agents."""

from contextlib import nullcontext
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from ridehail_agents import as_agent, evaluate
from ridehail_env import RideHailError, RideHailStreetsEnv
from ridehail_env.learning.streets.actions import PRICE, PRICE_RANGE, TERMS
from ridehail_env.learning.streets.demand import REGIONS, Survey
from ridehail_env.learning.streets.features import CITY_FEATURES
from ridehail_env.streets import Travel
from ridehail_env.tasks import TASKS, task
from support.street_cities import random_town, stops_of

ID, ACTIONS = "ridehail_env:RideHailValues-v1", len(TERMS) + REGIONS


def options_of(town, **more):
    return {"scenario": town.scenario, "streets": True, "fleet": town.fleet, **town.rules, **more}


def earned(env, policy):
    seen, total, over = env.reset(seed=0)[0], 0.0, False
    while not over:
        seen, reward, over, _, _ = env.step(policy(seen))
        assert seen in env.observation_space
        total += reward
    return total


def erratic(seen):
    """Any change in what it sees changes what it does."""
    return np.sin(1000 * seen.sum(dtype=np.float64) * np.arange(1, ACTIONS + 1))


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes():
    check_env(gymnasium.make(ID, **options_of(random_town(0), hold=2)).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("seed", range(8))
def test_a_policy_scores_in_the_evaluator_what_it_earns_in_the_env_and_breaks_no_promise(seed):
    town, hold = random_town(seed, requests=150), 1 + seed % 3
    env = gymnasium.make(ID, **options_of(town, split="test", hold=hold))
    reward, agent = earned(env, erratic), as_agent(erratic, env if hold > 1 else (None, ID)[seed % 2])
    with pytest.warns(match="test split") if hold > 1 else nullcontext():
        runs = evaluate(agents=agent, seeds=[0, 5], **options_of(town))
    assert runs.reward.tolist() == pytest.approx([reward] * 2, rel=1e-12)
    assert reward > 0
    assert town.broken(stops_of(env.unwrapped)).empty


@pytest.mark.parametrize("price", [0, 0.6])
def test_with_only_a_price_it_plays_as_priced(price):
    town = random_town(0, requests=200, objective="served", reposition=True)
    env = gymnasium.make(ID, **options_of(town, split="test", hold=4))
    seconds = env.unwrapped.view.survey.ride / (PRICE * PRICE_RANGE**price)
    priced = evaluate(agents="priced", settings={"priced.seconds": seconds}, **options_of(town))
    assert earned(env, lambda _: np.eye(ACTIONS)[0] * price) == priced.reward[0]


@pytest.mark.parametrize("term", ["wait", "detour", "length"])
def test_a_terms_weight_moves_its_figure_its_way(term):
    town = random_town(1, requests=400, seats=3, max_wait=300, max_delay=400, objective="served", boarding=0)
    env = gymnasium.make(ID, **options_of(town, split="test")).unwrapped

    def figure(weight):
        earned(env, lambda _: np.eye(ACTIONS)[TERMS.index(term)] * weight)
        stops = stops_of(env)
        pickup, dropoff = (stops[stops.kind == kind].set_index("request") for kind in ("pickup", "dropoff"))
        km = env.simulator.requests.km[pickup.index]
        detour = (dropoff.seconds - pickup.seconds).mean() - env.simulator.travel.pace.of(km).mean()
        return {"wait": (pickup.seconds - pickup.released).mean(), "detour": detour, "length": km.mean()}[term]

    assert figure(1) > figure(-1)


def test_every_number_of_the_action_changes_the_dispatch():
    town = random_town(1, requests=150, seats=3, max_wait=300, max_delay=400, reposition=False)
    env = gymnasium.make(ID, **options_of(town, split="test", fleet=15, hold=1000)).unwrapped

    def vehicles(action):
        earned(env, lambda _: action)
        return env.simulator.vehicle_of.tolist()

    untouched = vehicles(np.zeros(ACTIONS))
    assert [at for at, action in enumerate(np.eye(ACTIONS)) if vehicles(action) == untouched] == []


def test_holding_an_action_is_repeating_it():
    options = options_of(random_town(2), split="test")
    held, single = (gymnasium.make(ID, **options, hold=hold) for hold in (5, 1))
    action = erratic(held.reset()[0] + single.reset()[0])
    seen, reward, _, _, info = held.step(action)
    each = [single.step(action) for _ in range(5)]
    np.testing.assert_array_equal(seen, each[-1][0])
    assert reward == pytest.approx(sum(step[1] for step in each))
    assert info["offered"] == sum(step[4]["offered"] for step in each) > 0


def test_it_sees_nothing_of_the_requests_to_come():
    town = random_town(3)
    history, today = town.scenario.days.items()
    cut = replace(town.scenario, days=dict([history, (today[0], today[1][today[1].epoch < 6])]))
    envs = [gymnasium.make(ID, **options_of(town, scenario=days, split="test")) for days in (town.scenario, cut)]
    whole, short = ([env.reset()[0], *(env.step(np.zeros(ACTIONS))[0] for _ in range(9))] for env in envs)
    np.testing.assert_array_equal(whole[:7], short[:7])
    assert not np.array_equal(whole[-1], short[-1])


@pytest.mark.parametrize("fleet", [0, 1, "auto"])
def test_it_plays_without_history_and_with_any_fleet(fleet):
    env = gymnasium.make(ID, **options_of(random_town(1, days=1), fleet=fleet))
    assert (earned(env, lambda _: np.zeros(ACTIONS)) > 0) == (fleet != 0)


def test_a_day_on_which_all_is_lost_shows_it():
    env = gymnasium.make(ID, **options_of(random_town(1, requests=400, patience=0), fleet=0, hold=1000))
    env.reset()
    assert env.step(np.zeros(ACTIONS))[0][CITY_FEATURES.index("lost")] > 0.95


def test_the_regions_share_the_pickups_about_equally():
    town = random_town(1, requests=2000, days=1).scenario
    days = replace(town, days={date: replace(day, pickup=day.dropoff) for date, day in town.days.items()})  # No crowd.
    survey = Survey.of(days, travel := Travel.of(days))
    region = survey.regions.ravel()[survey.cell_of(travel.places(days.days[days.dates[0]].pickup))]
    assert np.bincount(region, minlength=REGIONS) / len(region) == pytest.approx(1 / REGIONS, abs=0.06)


def test_each_of_a_vector_env_plays_as_a_single_env():
    options = options_of(random_town(0, days=5, reposition=True), hold=3)
    envs, singles = gymnasium.make_vec(ID, 3, **options), [gymnasium.make(ID, **options) for _ in range(3)]
    seen, over = envs.reset(seed=4)[0], [False]
    np.testing.assert_array_equal(seen, [env.reset(seed=4 + number)[0] for number, env in enumerate(singles)])
    while not over[0]:
        actions = np.array([erratic(row) for row in seen])
        seen, rewards, over, _, _ = envs.step(actions)
        each = [env.step(action) for env, action in zip(singles, actions, strict=True)]
        np.testing.assert_array_equal(seen, [step[0] for step in each])
        assert rewards.tolist() == [step[1] for step in each]
    assert "autoreset_mode" not in RideHailStreetsEnv.metadata


def test_each_street_task_has_an_id_and_fresh_training_days():
    named = {spec.kwargs.get("task") for spec in gymnasium.registry.values() if spec.vector_entry_point}
    assert {task(name).id for name in TASKS} <= named
    brief = replace(task("pool"), town=replace(task("pool").town, trips=300), split=(1, 1, 1))
    fresh, validation, test = (gymnasium.make(ID, task=brief, split=split) for split in (None, "validation", "test"))
    assert fresh.reset(seed=0)[1]["day"] != fresh.reset()[1]["day"]
    assert [[env.reset()[1]["day"]] for env in (validation, test)] == [brief.validation_days, brief.test_days]
    assert fresh.unwrapped.rules.seats == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"streets": False}, "seats applies to single vehicles only"),
        ({"streets": "yes"}, "True or False"),
        ({"task": "thin"}, "played on zones. The tasks on streets are: streets, pool"),
        ({"task": "pool"}, "fixes its own scenario"),
        ({"graph": True}, "zones only"),
        ({"hold": 0}, "hold, in epochs"),
        ({"seat": 2}, "Did you mean 'seats'"),
    ],
)
def test_bad_options_get_a_clear_message(options, message):
    with pytest.raises(RideHailError, match=message):
        gymnasium.make(ID, **options_of(random_town(1), **options))


def test_a_policy_is_refused_in_the_other_world():
    town = random_town(1)
    for env, streets in (
        (gymnasium.make(ID, **options_of(town)), False),
        (gymnasium.make(ID, scenario=town.scenario), True),
    ):
        with pytest.raises(RideHailError, match="--streets"):
            evaluate(town.scenario, as_agent(erratic, env), fleet=3, streets=streets)
