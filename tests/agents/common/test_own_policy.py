"""as_agent: a policy scores in the evaluator exactly what it earns in the env."""

import pickle
import warnings
from functools import partial

import cloudpickle
import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers

from ridehail_agents import as_agent, evaluate
from ridehail_env import RideHailError
from ridehail_env.learning import RideHailStreetValuesEnv, RideHailValuesEnv, RideHailValuesEnvV1, for_sb3
from support.helpers import play, random_scenario
from support.street_cities import random_town

TOWN = random_scenario(0, epochs=24, requests=600)


def jumpy(env):
    """A policy for which every number of the observation matters."""
    size = gymnasium.spaces.flatdim(env.observation_space)
    weights = np.random.default_rng(0).normal(size=(env.action_space.shape[0], size))
    space = env.observation_space
    return lambda obs: np.sin(weights @ gymnasium.spaces.flatten(space, obs)) / 2


def score(agent, scenario=TOWN, **rules):
    return evaluate(scenario, agent, fleet=20, optimum=False, **rules).reward[0]


@pytest.mark.parametrize("rules", [{}, {"objective": "income", "reposition": True, "patience": 2}])
@pytest.mark.parametrize("graph", [False, True])
def test_a_function_scores_what_it_earns(rules, graph):
    env = RideHailValuesEnvV1(TOWN, 20, split="test", graph=graph, **rules)
    assert score(as_agent(jumpy(env), graph=graph), **rules) == play(env, jumpy(env))


@pytest.mark.filterwarnings("ignore:.*plays the test split")
@pytest.mark.parametrize("kind", [RideHailValuesEnv, RideHailValuesEnvV1])
def test_the_env_brings_its_version_base_values_and_wrappers(kind):
    env = kind(TOWN, 20, split="test", base_values=np.random.default_rng(0).normal(size=(25, 5)))
    env = normalising = wrappers.NormalizeObservation(wrappers.TransformAction(env, np.negative, None))
    env = wrappers.TransformObservation(env, lambda obs: obs.clip(-1, 1), None)
    play(env, jumpy(env))
    normalising.update_running_mean = False
    agent = pickle.loads(cloudpickle.dumps(as_agent(jumpy(env), env)))
    assert score(agent) == play(env, jumpy(env)) != score(as_agent(jumpy(env), env.unwrapped))


@pytest.mark.parametrize("graph", [False, True])
def test_a_model_scores_what_it_earns_with_its_normalisation(graph):
    sb3 = pytest.importorskip("stable_baselines3")
    envs = gymnasium.make_vec("RideHailValues-v1", 2, scenario=TOWN, fleet=20, graph=graph)
    normalised = sb3.common.vec_env.VecNormalize(for_sb3(envs), clip_obs=1.5)
    policy = "MultiInputPolicy" if graph else "MlpPolicy"
    model = sb3.PPO(policy, normalised, n_steps=32, n_epochs=2, learning_rate=0.01, seed=0).learn(64)
    test = RideHailValuesEnvV1(TOWN, 20, split="test", graph=graph)
    earned = play(test, lambda obs: model.predict(normalised.normalize_obs(obs), deterministic=True)[0])
    assert score(as_agent(model)) == earned == score(as_agent(model.policy, normalize=normalised))
    assert score(as_agent(model.policy)) != earned
    with pytest.raises(RideHailError, match="observations of shape"):
        score(as_agent(model.policy), random_scenario(0, zones=7))


def test_another_city_gets_a_warning_and_other_rules_are_refused():
    env = RideHailValuesEnvV1(TOWN, 20, graph=True)
    agent = as_agent(lambda obs: np.r_[-obs["zones"][:, 0], 0], env)
    with pytest.warns(UserWarning, match="trained in another city"):
        assert score(agent, random_scenario(0, zones=7)) > 0
    with pytest.raises(RideHailError, match="trained with --patience 0"):
        score(agent, patience=1)


def test_what_cannot_be_played_is_refused():
    stacked = wrappers.FrameStackObservation(RideHailValuesEnvV1(TOWN, 20), 2)
    for policy, options, message in [
        ("model.zip", {}, "takes a function"),
        (abs, {"env": stacked}, "cannot repeat what FrameStackObservation"),
        (abs, {"env": "RideHail-v0"}, "Unknown learners' env"),
        (abs, {"env": gymnasium.make("RideHail-v0", scenario=TOWN)}, "env must be one of"),
        (abs, {"normalize": True}, "normalize must be"),
    ]:
        with pytest.raises(RideHailError, match=message):
            as_agent(policy, **options)


class Repeat(gymnasium.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (wrappers.MaxAndSkipObservation, "what MaxAndSkipObservation does"),
        (partial(wrappers.StickyAction, repeat_action_probability=0.5), "what StickyAction does"),
        (partial(wrappers.DelayObservation, delay=1), "what DelayObservation does"),
        (wrappers.TimeAwareObservation, "what TimeAwareObservation does"),
        (Repeat, "what Repeat does"),
        (partial(wrappers.TimeLimit, max_episode_steps=23), "day of 24 steps after 23"),
    ],
)
def test_a_wrapper_that_changes_the_play_is_refused_alone_and_inside_a_vector_env(wrap, message):
    env = wrap(wrappers.TimeLimit(RideHailValuesEnvV1(TOWN, 20), 24))
    for outer in env, gymnasium.vector.SyncVectorEnv([lambda: env]):
        with pytest.raises(RideHailError, match=message):
            as_agent(abs, outer)


def test_envs_that_differ_are_refused():
    town = random_town(1).scenario
    envs = gymnasium.vector.SyncVectorEnv([partial(RideHailStreetValuesEnv, town, 3, hold=hold) for hold in (1, 6)])
    with pytest.raises(RideHailError, match="differ"):
        as_agent(abs, envs)


@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("library", ["gymnasium", "stable_baselines3"])
def test_envs_in_other_processes_bring_their_hold_and_their_wrappers_are_refused(library):
    sb3 = pytest.importorskip("stable_baselines3")
    town = random_town(1, requests=150).scenario
    make = partial(RideHailStreetValuesEnv, town, 8, hold=6, seats=2)
    policy = jumpy(make())

    def agent_of(make_env):
        if library == "gymnasium":
            envs = gymnasium.vector.AsyncVectorEnv([make_env], context="fork")
        else:
            envs = sb3.common.vec_env.SubprocVecEnv([make_env], start_method="fork")
        try:
            return as_agent(policy, envs)
        finally:
            envs.close()

    agents = [agent_of(lambda: wrappers.RecordEpisodeStatistics(make())), as_agent(policy, name="unheld")]
    held, unheld = evaluate(town, agents, fleet=8, streets=True, seats=2).reward
    assert held == play(make(split="test"), policy) != unheld
    with pytest.raises(RideHailError, match="cannot read TransformAction"):
        agent_of(lambda: wrappers.TransformAction(make(), np.negative, None))


@pytest.mark.parametrize(("split", "warns"), [("train", False), ("test", True), ("all", True)])
def test_training_on_test_days_gets_a_warning(split, warns):
    envs = gymnasium.make_vec("RideHailValues-v1", 2, scenario=TOWN, fleet=20, split=split)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        score(as_agent(lambda _: np.zeros(6), envs))
    assert any("no fair test" in str(each.message) for each in caught) == warns
