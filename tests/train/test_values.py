"""`train --algo values` learns, repeats exactly, and stores a policy that plays as it did in the env."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ridehail_agents import evaluate
from ridehail_env import RideHailError, RideHailStreetsEnv
from ridehail_env.geometry import driving_km
from ridehail_env.learning import RideHailOffersEnv, RideHailOffersVectorEnv
from ridehail_env.play import play_day
from ridehail_env.plumbing import progress
from ridehail_train import load, train
from ridehail_train.folder import read, unpack
from ridehail_train.streets.values.numpy_network import NumpyValueNetwork
from ridehail_train.streets.values.policy import ValuePolicy
from ridehail_train.streets.values.trajectories import Accounts, lambda_returns
from support.offers import LATER_RULES, assert_same, town_options
from support.street_cities import EAST, NORTH, SOUTH, WEST, random_town

torch = pytest.importorskip("torch")
pytest.importorskip("stable_baselines3")

STORED = Path(__file__).parents[1] / "stored" / "policy_2_values"
TOWN = random_town(1, requests=300, days=4).scenario
GAME = {"streets": True, "fleet": 12, "seats": 2, "max_wait": 400, "max_delay": 400, "reposition": True}
BRIEF = {"algo": "values", "steps": 100, "settings": {"width": 8, "batch_size": 64, "envs": 2}}


class Line(torch.nn.Module):
    def __init__(self, features, regions):
        super().__init__()
        self.line = torch.nn.Linear(features, 1)

    def forward(self, plans, regions):
        return self.line(plans)[:, 0] / 10


class Column(Line):
    def forward(self, plans, regions):
        return self.line(plans)


@pytest.fixture(autouse=True)
def no_curve(monkeypatch):
    monkeypatch.setattr("ridehail_train.learning_curve.draw_curve", lambda *_: None)


def test_it_learns_to_decline_short_rides_to_where_nobody_asks(tmp_path):
    """The rides to the empty corner are the shorter ones, so no price on driving time declines them."""
    rng = np.random.default_rng(0)
    days = {}
    for date, day in TOWN.days.items():
        ends = np.array([(SOUTH + 0.002, WEST + 0.002), (SOUTH + 0.002, EAST - 0.002)])
        side = rng.integers(2, size=len(day))
        pickup = ends[side] + rng.normal(0, 0.0002, (len(day), 2))
        dropoff = ends[1 - side] + rng.normal(0, 0.0002, (len(day), 2))
        astray = rng.random(len(day)) < 1 / 2
        dropoff[astray] = pickup[astray] + ((NORTH - SOUTH) / 2, 0)
        days[date] = replace(day, pickup=pickup, dropoff=dropoff, km=driving_km(pickup, dropoff))
    game = {"streets": True, "fleet": 12, "max_wait": 70}
    trained = train(replace(TOWN, days=days), out=tmp_path, **game, **BRIEF | {"steps": 400})
    rewards = trained.curve["validation_reward"]
    assert rewards.iloc[-1] > 1.5 * max(rewards.iloc[0], trained.baselines["priced"])


def test_a_seed_gives_one_result_whatever_the_threads_and_interruptions(tmp_path, monkeypatch):
    monkeypatch.setenv("RIDEHAIL_THREADS", "1")
    whole = train(TOWN, out=tmp_path / "whole", **GAME, **BRIEF)
    monkeypatch.setenv("RIDEHAIL_THREADS", "2")

    def interrupt(doing, done, total):
        if doing.startswith("Training") and done > 0.8 * total:
            raise KeyboardInterrupt

    with progress.reporting_to(interrupt), pytest.raises(KeyboardInterrupt):
        train(TOWN, out=tmp_path / "cut", **GAME, **BRIEF)
    assert 1 < len(read(tmp_path / "cut")[0]["curve"]) < len(whole.curve)
    resumed = train(TOWN, out=tmp_path / "cut", resume=True)
    assert resumed.curve.drop(columns="cpu_seconds").equals(whole.curve.drop(columns="cpu_seconds"))
    assert_same(*(unpack(read(tmp_path / name)[1]) for name in ("whole", "cut")))


def test_the_stored_policy_scores_what_it_earns_in_the_env():
    arrays = unpack(read(STORED)[1])
    options = {name: value for name, value in GAME.items() if name != "streets"}
    whole = RideHailStreetsEnv(TOWN, **options, split="test")  # `evaluate` places the fleet by all history days.
    start = whole.travel.points(whole.starts)
    env = RideHailOffersEnv(TOWN, **options, split="test", without_days=TOWN.dates[-2:-1], start=start)
    earned = play_day(env, ValuePolicy(NumpyValueNetwork(arrays, at_home=True), env.view), env.dates[0])
    assert evaluate(TOWN, load(STORED), **GAME)["reward"].tolist() == [earned]
    assert earned == 210


def test_a_stored_policy_is_loaded_without_torch():
    code = f"import sys, ridehail_train; ridehail_train.load({str(STORED)!r}); sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_numpy_computes_what_torch_does():
    from ridehail_train.streets.values.network import TorchNetwork, ValueNetwork

    torch.manual_seed(0)
    network = ValueNetwork(5, 7, width=6)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter)
    rng = np.random.default_rng(0)
    plans = rng.normal(size=(40, 5)).astype(np.float32), rng.integers(7, size=(40, 3))
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    assert NumpyValueNetwork(weights, at_home=True)(*plans) == pytest.approx(TorchNetwork(network)(*plans), abs=1e-4)


def test_a_network_of_ones_own_trains_and_plays_under_every_rule(tmp_path):
    options = town_options(0, LATER_RULES, days=4, reposition=True) | {"streets": True}
    trained = train(out=tmp_path / "line", network=Line, **options, **BRIEF)
    assert "line.weight" in unpack(read(trained.folder)[1])
    assert evaluate(agents=trained.agent, **options)["reward"].item() > 0
    with pytest.raises(RideHailError, match=r"Column\(features, regions\) must map .* shape \(2, 1\)"):
        train(out=tmp_path / "column", network=Column, **options, **BRIEF)


def test_credits_and_prices_add_up_to_what_was_paid_when_riders_give_up():
    envs = RideHailOffersVectorEnv(1, **town_options(2, ["give_up"], objective="income", reposition=True))
    accounts = Accounts(envs.view, 1)
    seen, _ = envs.reset(seed=0)
    credited = paid = gave_up = 0.0
    for _ in range(envs.get_attr("simulator")[0].epochs):
        weights = seen["offer_mask"] * (envs.get_attr("simulator")[0].epoch < 5)
        following, reward, _, _, info = envs.step({"weights": weights, "moves": seen["candidate_mask"]})
        credited += accounts.credits(seen, info, following).sum() + info["prices"][info["chosen"]].sum()
        paid += reward.sum()
        gave_up += info["gave_up"].sum()
        seen = following
    envs.close()
    assert gave_up > 0
    assert credited * envs.view.unit == pytest.approx(paid, rel=1e-5)


def test_a_return_looks_ahead_through_later_credits_and_values():
    sides = np.array([[1.0, -1.0]])
    credits, values = (np.multiply.outer(each, sides) + 5 for each in ([9, 1, 2], [9, 10, 20]))
    second = 2 + 0.5 * 0.75 * 20
    first = 1 + 0.5 * (0.75 * 10 + 0.25 * second)
    assert lambda_returns(credits, values, 0.5, 0.25)[:, 0, 0].tolist() == [first, second, 0]
