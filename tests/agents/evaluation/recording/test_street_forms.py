"""Datasets of single vehicles: in the forms of the offers env, and on a task of one's own."""

import numpy as np
import pytest

from ridehail_agents.recording import record
from ridehail_env import RideHailError, StreetRules
from ridehail_env.tasks import Task
from support.datasets import replayed
from support.rule_mixes import LATER_RULES, env_of, mixed_town, wild_actor
from support.street_cities import random_town

minari = pytest.importorskip("minari")
TOWN = random_town(1, requests=100, days=4).scenario


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


@pytest.mark.parametrize("form", ["offers", "flat"])
def test_the_weights_repeat_the_assignments_of_one_seat_exactly(form):
    made = record("play-v0", "batch", form=form, scenario=TOWN, streets=True, fleet=8, split="test")
    assert replayed("play-v0") == made.reward == made.agent_reward > 0
    assert "The nearest weights keep 100.0% of its reward" in str(made)
    episode = minari.load_dataset("play-v0")[0]
    if form == "flat":
        for part in episode.observations, episode.actions:
            assert (part.ndim, part.dtype) == (2, np.float32)


def test_the_nearest_moves_keep_most_of_what_moving_gains():
    game = {"scenario": TOWN, "streets": True, "fleet": 8, "max_wait": 90, "episodes": 1}
    made = record("play-v0", "batch", form="offers", reposition=True, **game)
    assert replayed("play-v0") == made.reward
    moves = minari.load_dataset("play-v0")[0].actions["moves"]
    assert (moves > 0).sum(axis=2).max() == 1


@pytest.mark.parametrize("form", ["raw", "offers"])
def test_a_task_of_ones_own_is_kept_with_the_dataset(form):
    task = Task.from_scenario("mine", TOWN, 8, StreetRules(seats=2))
    made = record("play-v0", "batch", form=form, task=task, split="validation")
    assert made.days == task.validation_days
    assert replayed("play-v0") == made.reward > 0
    assert minari.load_dataset("play-v0").recover_environment(eval_env=True).unwrapped.dates == task.test_days


def test_zones_have_no_offers():
    with pytest.raises(RideHailError, match="In zones, the form values is flat"):
        record("play-v0", "gd", form="flat", scenario=TOWN, fleet=8)


@pytest.mark.parametrize("form", ["raw", "offers", "flat"])
def test_a_dataset_replays_under_all_rules_at_once(form):
    town = mixed_town(1, LATER_RULES, objective="income", reposition=True, give_up=(100, 200))
    made = record("play-v0", "batch", form=form, scenario=town.scenario, streets=True, split="test", **town.rules)
    assert replayed("play-v0") == pytest.approx(made.reward)
    assert made.reward > 0.8 * made.agent_reward > 0


def test_loose_actions_of_every_part_are_stored_with_the_same_effect():
    town = mixed_town(2, LATER_RULES, objective="income", reposition=True, give_up=(100, 200))

    class Wild:
        needs_reroute = True

        def __init__(self, city, history, fleet):
            pass

        def reset(self, seed=None):
            self.actor = wild_actor(env_of(town), 0)

        def act(self, obs):
            return self.actor(obs)

    rules = town.rules | {"reroute": False}
    made = record("play-v0", Wild, scenario=town.scenario, streets=True, split="test", **rules)
    assert replayed("play-v0") == pytest.approx(made.reward)
    with pytest.raises(RideHailError, match="sets whole routes"):
        record("flat-v0", Wild, form="flat", scenario=town.scenario, streets=True, **rules)
