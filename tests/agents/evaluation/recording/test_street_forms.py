"""Datasets of single vehicles: in the forms of the offers env, and on a task of one's own."""

import numpy as np
import pytest

from ridehail_agents.recording import record
from ridehail_env import RideHailError, StreetRules
from ridehail_env.tasks import Task
from support.datasets import replayed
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
