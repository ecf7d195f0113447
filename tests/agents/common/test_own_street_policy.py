"""as_agent on streets: a policy of the raw env, of the offers or of each vehicle scores what it earns in its env."""

import pickle

import cloudpickle
import gymnasium
import numpy as np
import pytest

import ridehail_env
from ridehail_agents import as_agent, evaluate
from ridehail_env import RideHailError, StreetRules
from ridehail_env.learning import RideHailOffersEnv, RideHailVehiclesVectorEnv, for_sb3, parallel_env
from ridehail_env.learning.flat import flattened, in_parts
from ridehail_env.tasks import Task
from support.helpers import play
from support.rule_mixes import LATER_RULES, mixed_town
from support.street_cities import random_town
from support.vehicle_policies import earned, jumpy_choices

TOWN = random_town(1, requests=150, days=3).scenario
TASK = Task.from_scenario("mine", TOWN, 8, StreetRules(seats=2, reposition=True, patience=1, max_wait=400))


def score(agent, task=TASK):
    agent = pickle.loads(cloudpickle.dumps(agent))
    reward = evaluate(task=task, agents=agent, optimum=False).reward[0]
    assert reward > 0
    return pytest.approx(reward)


def jumpy_weights(obs):
    weights = np.sin(obs["offers"] @ np.arange(obs["offers"].shape[1]) + obs["city"].sum()) + 0.5
    return {"weights": weights, "moves": np.sin(obs["candidates"].sum(axis=2))}


def test_a_policy_of_the_raw_env_sees_the_padding_of_its_task():
    env = ridehail_env.make(task=TASK)
    slots = env.observation_space["pickup"].shape[0]
    mixing = np.random.default_rng(0).integers(1, 99, (slots, slots))

    def policy(obs):
        return {"assign": np.column_stack([np.arange(slots), mixing @ obs["direct"] % 8])}

    assert score(as_agent(policy, env)) == play(ridehail_env.make(task=TASK, split="test"), policy)
    with pytest.raises(ValueError, match="mismatch"):
        score(as_agent(policy, "RideHailStreets-v0"))


@pytest.mark.parametrize("count", [None, 2])
def test_a_function_of_the_offers_scores_what_it_earns(count):
    options = {"task": TASK, "max_offers": 3, "rounds": 1}
    env = gymnasium.make_vec("RideHailOffers-v0", count, **options) if count else RideHailOffersEnv(**options)
    reward = play(RideHailOffersEnv(split="test", **options), jumpy_weights)
    assert score(as_agent(jumpy_weights, env)) == reward != score(as_agent(jumpy_weights, "RideHailOffers-v0"))


def test_a_function_of_the_flat_form_scores_what_it_earns():
    env = flattened(RideHailOffersEnv(task=TASK, max_offers=20))
    mixing = np.random.default_rng(0).normal(size=(*env.action_space.shape, *env.observation_space.shape))

    def policy(obs):
        return np.sin(mixing @ obs)

    test = flattened(RideHailOffersEnv(task=TASK, max_offers=20, split="test"))
    assert score(as_agent(policy, env)) == play(test, policy)


def test_a_model_of_the_offers_scores_what_it_earns():
    sb3 = pytest.importorskip("stable_baselines3")
    envs = for_sb3(gymnasium.make_vec("RideHailOffers-v0", 2, task=TASK, max_offers=20))
    model = sb3.PPO("MultiInputPolicy", envs, n_steps=24, batch_size=48, n_epochs=1, seed=0).learn(48)
    test = RideHailOffersEnv(task=TASK, max_offers=20, split="test")
    reward = play(test, lambda obs: in_parts(test.action_space, model.predict(obs, deterministic=True)[0]))
    assert score(as_agent(model)) == reward


def test_a_function_of_each_vehicle_scores_what_it_earns_in_both_forms():
    def by_name(observations):
        return {name: jumpy_choices(seen) for name, seen in observations.items()}

    pytest.importorskip("pettingzoo")
    agents = parallel_env(task=TASK, best_offers=2)
    reward = earned(RideHailVehiclesVectorEnv(task=TASK, best_offers=2, split="test"), jumpy_choices)
    assert score(as_agent(jumpy_choices, agents.vehicles)) == reward == score(as_agent(by_name, agents))


def test_a_model_of_each_vehicle_scores_what_it_earns_with_its_normalisation():
    sb3 = pytest.importorskip("stable_baselines3")
    envs = for_sb3(RideHailVehiclesVectorEnv(task=TASK))
    normalised = sb3.common.vec_env.VecNormalize(envs, norm_obs_keys=["observation"])
    model = sb3.PPO("MultiInputPolicy", normalised, n_steps=24, n_epochs=1, seed=0).learn(192)
    test = RideHailVehiclesVectorEnv(task=TASK, split="test")
    reward = earned(test, lambda seen: model.predict(normalised.normalize_obs(seen), deterministic=True)[0])
    assert score(as_agent(model)) == reward


def test_a_wrapper_that_reads_its_env_is_told_that_there_is_none():
    class Peeking(gymnasium.ObservationWrapper):
        def observation(self, obs):
            return obs | {"city": obs["city"] * self.unwrapped.simulator.epoch}

    with pytest.raises(RideHailError, match="Peeking reads its env's unwrapped"):
        score(as_agent(jumpy_weights, Peeking(RideHailOffersEnv(task=TASK))))


def test_every_kind_of_policy_scores_what_it_earns_under_all_rules_at_once():
    town = mixed_town(1, LATER_RULES, days=3, objective="income", reposition=True, give_up=(100, 200))
    task = Task.from_scenario("mixed", town.scenario, town.fleet, StreetRules(**town.rules))
    raw = ridehail_env.make(task=task, split="test")

    def by_party(obs):
        dispatch = raw.unwrapped.dispatch(obs)
        return dispatch.match(lambda offers: 1 + np.sin(offers.added + obs["party"].mean())).action()

    assert score(as_agent(by_party, ridehail_env.make(task=task)), task) == play(raw, by_party)
    reward = play(RideHailOffersEnv(task=task, split="test"), jumpy_weights)
    assert score(as_agent(jumpy_weights, RideHailOffersEnv(task=task)), task) == reward
    reward = earned(RideHailVehiclesVectorEnv(task=task, split="test"), jumpy_choices)
    assert score(as_agent(jumpy_choices, RideHailVehiclesVectorEnv(task=task)), task) == reward
