"""PPO on the offers, and its folder as an agent."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ridehail_agents import evaluate
from ridehail_cli.main import app
from ridehail_env import RideHailError, StreetRules
from ridehail_env.learning import RideHailOffersEnv
from ridehail_env.learning.streets.vehicles.choices import Menu
from ridehail_env.plumbing import progress
from ridehail_env.tasks import Task
from ridehail_train import load, train
from ridehail_train.folder import read
from ridehail_train.streets.offers.setup import OffersSetup
from support.street_cities import random_town

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
STORED = Path(__file__).parents[1] / "stored"
TOWN = random_town(1, requests=150, days=4).scenario
GAME = {"streets": True, "fleet": 8, "seats": 2, "max_wait": 400, "reposition": True}


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr("ridehail_train.rounds.ROUNDS", 3)
    monkeypatch.setattr("ridehail_train.learning_curve.draw_curve", lambda *_: None)


class ByRegion(torch.nn.Module):
    def __init__(self, features, regions):
        super().__init__()
        self.linear = torch.nn.Linear(features, 1)
        self.worth = torch.nn.Embedding(regions, 1)

    def forward(self, rows, regions):
        return 0.1 * (self.linear(rows) + self.worth(regions[:, 2])).squeeze(-1)


class Unsqueezed(ByRegion):
    def forward(self, rows, regions):
        return self.linear(rows)


class Timid(torch.nn.Module):
    """It starts by taking a whole mean reward off every bid."""

    def __init__(self, features, regions):
        super().__init__()
        self.weights = torch.nn.Parameter(torch.zeros(features))
        self.reward = Menu(RideHailOffersEnv(TOWN, 8).view).features.index("reward")

    def forward(self, rows, regions):
        return rows @ self.weights - rows[:, self.reward]


def test_a_network_that_declines_everything_learns_to_serve(tmp_path):
    settings = {"n_steps": 6, "learning_rate": 0.02}
    trained = train(TOWN, out=tmp_path, network=Timid, steps=72, settings=settings, **GAME)
    assert trained.curve.validation_reward[0] == 0
    batch, learnt = evaluate(TOWN, ["batch", trained.agent], **GAME).served
    assert learnt > 0.7 * batch


@pytest.mark.parametrize("network", [None, ByRegion])
def test_the_stored_actor_acts_as_the_model_does(network, tmp_path):
    from ridehail_train.sb3_policies import weights_of
    from ridehail_train.streets.offers.bidders import Bidders

    train(TOWN, out=tmp_path, policy="offers", network=network, steps=1, settings={"best_offers": 3}, **GAME)
    model = sb3.PPO.load(tmp_path / "checkpoint.zip")
    for tensor in model.policy.parameters():
        tensor.data.uniform_(-0.3, 0.3)
    env = RideHailOffersEnv(TOWN, 8, seats=2, max_wait=400, reposition=True)
    actor = OffersSetup.stored_actor(weights_of(model.policy), env.view, network)
    menu = Menu(env.view, 3)
    bidders = Bidders(env, menu)
    bidders.reset()
    seen = bidders.step(np.zeros((8, len(menu.actions))))[0]
    obs = env.day.show()
    expected = menu.offers_action(menu.choices(obs), model.predict(seen, deterministic=True)[0])
    for name, part in actor(obs).items():
        assert part.any()
        np.testing.assert_allclose(part, expected[name], atol=1e-5)


def test_a_winner_pays_what_the_runner_up_bid():
    from ridehail_train.streets.offers.bidders import Bidders

    env = RideHailOffersEnv(TOWN, 3, max_wait=600)
    menu = Menu(env.view, 50)
    bidders = Bidders(env, menu)
    bidders.seed(0)
    bidders.reset()
    bids = np.zeros((3, len(menu.actions)))
    while np.count_nonzero(env.day.offers["request"] == 0) < 3:
        bidders.step(bids)
    choices = menu.choices(env.day.show())
    for_first = 3 + np.flatnonzero(env.day.offers["request"][choices.offer] == 0)
    bids[choices.vehicle[for_first], choices.action[for_first]] = [0.2, 0.9, 0.3]
    assert bidders.step(bids)[1] == pytest.approx([0, 1 - 0.3, 0])


def test_a_resumed_training_of_ones_own_network_ends_as_an_unbroken_one(tmp_path):
    def stop(doing, done, total):
        if doing.startswith("Training") and done > total / 2:
            raise KeyboardInterrupt

    whole = train(TOWN, out=tmp_path / "whole", network=ByRegion, steps=90, **GAME)
    with pytest.raises(KeyboardInterrupt), progress.reporting_to(stop):
        train(TOWN, out=tmp_path / "broken", network=ByRegion, steps=90, **GAME)
    with pytest.raises(RideHailError, match="with algo ppo, not values"):
        train(TOWN, out=tmp_path / "broken", resume=True, algo="values")
    resumed = train(TOWN, out=tmp_path / "broken", resume=True, network=ByRegion)
    assert resumed.curve.steps.tolist() == [0, 32, 64, 96]
    assert resumed.curve.drop(columns="cpu_seconds").equals(whole.curve.drop(columns="cpu_seconds"))
    assert read(resumed.folder)[1] == read(whole.folder)[1]


def test_the_command_trains_on_ones_own_task_and_resumes_it_by_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    TOWN.save("town")
    Path("offers_tasks.py").write_text(
        "from ridehail_env import StreetRules\nfrom ridehail_env.tasks import Task\n"
        "mine = Task.from_scenario('mine', 'town', 8, StreetRules(seats=2))\n"
    )
    first = CliRunner().invoke(app, "train --task offers_tasks:mine --policy offers --steps 1 --out policy")
    assert first.exit_code == 0, first.output
    resumed = CliRunner().invoke(app, "train --out policy --resume --steps 64")
    assert "64 steps" in resumed.stdout, resumed.output
    words = shlex.split(resumed.stdout.rpartition("ridehail-env ")[2])
    assert words == ["benchmark", "--tasks", "offers_tasks:mine", "--agents", "priced,policy"]


def test_a_task_that_was_made_in_python_must_be_given_again(tmp_path):
    task = Task.from_scenario("mine", TOWN, 8, StreetRules(seats=2))
    trained = train(task=task, out=tmp_path, policy="offers", steps=1)
    assert trained.validation_days == task.validation_days
    with pytest.raises(RideHailError, match=r"your task mine-v0.+Give it again"):
        train(out=tmp_path, resume=True)
    assert train(task=task, out=tmp_path, resume=True, steps=64).curve.steps.tolist() == [0, 32, 64]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "offers"}, "policy offers applies to single vehicles only"),
        ({"algo": "values"}, "algorithm values applies to single vehicles only"),
        ({**GAME, "policy": "offers", "algo": "sac"}, "--algo ppo or values, not sac"),
        ({**GAME, "policy": "offers", "hold": 3}, "Leave out hold"),
        ({**GAME, "policy": "offers", "fleet": 1}, "two or more"),
        ({**GAME, "policy": "offers", "settings": {"envs": 4}}, "Unknown ppo setting 'envs'"),
        ({**GAME, "network": Unsqueezed}, "one score for each row"),
    ],
)
def test_bad_options_get_a_clear_message_and_leave_nothing(options, message, tmp_path):
    with pytest.raises(RideHailError, match=message):
        train(TOWN, out=tmp_path / "policy", **options)
    assert not (tmp_path / "policy").exists()


def test_a_stored_policy_keeps_its_score_and_plays_another_city_with_a_warning():
    policy = load(STORED / "policy_2_offers")
    game = {"streets": True, "seats": 2, "reposition": True}
    assert evaluate(TOWN, policy, fleet=12, **game).served[0] == 142
    with pytest.warns(match="another city"):
        assert evaluate(STORED / "scenario_2_streets", policy, fleet=4, **game).served[0] == 11
