"""Training under the later street rules: tables and models are part of a policy's record."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ridehail_agents import evaluate
from ridehail_cli.main import app
from ridehail_env import RideHailError
from ridehail_env.streets.fleet_tables import VehicleTable
from ridehail_train import load, train
from support.rule_mixes import LATER_RULES, mixed_town
from support.street_cities import random_points, random_town

pytest.importorskip("stable_baselines3")
TOWN = random_town(1, requests=100, days=3).scenario
GAME = {"streets": True, "fleet": 6}
BRIEF = {"policy": "offers", "steps": 1}
MODEL = "class Doubled:\n    def reward(self, step):\n        return {} * step.reward\n"


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("ridehail_train.learning_curve.draw_curve", lambda *_: None)


@pytest.mark.parametrize("policy", ["zones", "offers"])
def test_a_policy_trains_resumes_and_scores_as_in_validation_under_all_rules_at_once(policy, tmp_path):
    town = mixed_town(1, LATER_RULES, days=3, objective="income", reposition=True, give_up=(100, 200))
    train(town.scenario, out=tmp_path, streets=True, policy=policy, steps=1, **town.rules)
    trained = train(town.scenario, out=tmp_path, resume=True, steps=40)
    record = load(tmp_path).factory.record
    assert record.vehicles == town.fleet
    assert (record.rules.vehicles, record.rules.chargers) == (town.rules["vehicles"], town.rules["chargers"])
    with pytest.warns(UserWarning, match="no fair test"):
        runs = evaluate(town.scenario, trained.agent, streets=True, days=trained.validation_days, **town.rules)
    assert runs.reward[0] == pytest.approx(trained.curve.validation_reward.max())
    assert runs.reward[0] > 0


def test_another_table_is_refused_in_a_few_words(tmp_path):
    points = random_points(np.random.default_rng(0), 6)
    trained = train(TOWN, out=tmp_path, vehicles=VehicleTable(points, seats=2), **GAME, **BRIEF)
    with pytest.raises(RideHailError, match=r"with vehicles 6 vehicles \(\w+\), not 6 vehicles \(\w+\)\."):
        train(TOWN, out=tmp_path, resume=True, vehicles=VehicleTable(points))
    with pytest.raises(RideHailError, match=r"trained with --vehicles of 6 vehicles \(\w+\)\."):
        evaluate(TOWN, trained.agent, vehicles=VehicleTable(points), **GAME)


def test_a_model_is_checked_by_its_name_and_its_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("paying.py").write_text(MODEL.format(2))
    trained = train(TOWN, out="policy", model="paying:Doubled", **GAME, **BRIEF)
    runs = evaluate(TOWN, trained.agent, model=sys.modules["paying"].Doubled, world_seed=3, **GAME)
    assert runs.reward[0] == 2 * runs.served[0] > 0
    with pytest.raises(RideHailError, match="trained with --model paying:Doubled"):
        evaluate(TOWN, trained.agent, **GAME)
    with pytest.raises(RideHailError, match="with model paying:Doubled, not its default"):
        train(TOWN, out="policy", resume=True, model=())

    Path("paying.py").write_text(MODEL.format(2.5))
    del sys.modules["paying"]
    with pytest.raises(RideHailError, match="code of paying:Doubled has changed"):
        train(TOWN, out="policy", resume=True)
    with pytest.warns(UserWarning, match="code of the model paying:Doubled has changed"):
        evaluate(TOWN, trained.agent, model="paying:Doubled", **GAME)
    del sys.modules["paying"]


def test_a_model_that_has_no_module_of_its_own_can_be_trained_with(tmp_path):
    class Halved:
        def reward(self, step):
            return step.reward / 2

    trained = train(TOWN, out=tmp_path, model=Halved, **GAME, **BRIEF)
    runs = evaluate(TOWN, trained.agent, model=Halved, **GAME)
    assert runs.reward[0] == runs.served[0] / 2 > 0


def test_the_printed_command_names_the_tables_also_after_resuming(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TOWN.save("town")
    points = random_points(np.random.default_rng(0), 6)
    np.savetxt("fleet.csv", points, delimiter=",", header="latitude,longitude", comments="")
    flags = "--streets --vehicles fleet.csv --range-km 6.5 --chargers 2 --give-up 100,250.5"
    first = CliRunner().invoke(app, f"train --scenario town --policy offers --steps 1 --out policy {flags}")
    assert first.exit_code == 0, first.output
    resumed = CliRunner().invoke(app, "train --out policy --resume")
    scored = CliRunner().invoke(app, shlex.split(resumed.stdout.rpartition("ridehail-env ")[2]))
    assert scored.exit_code == 0, scored.output
    assert "was trained" not in scored.output
