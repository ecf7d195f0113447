"""Training, checkpoints and the train command."""

import json
import shlex
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ridehail_agents import as_agent, evaluate
from ridehail_cli.main import app
from ridehail_env import RideHailEnv, RideHailError, Rules, progress
from ridehail_env.learning import RideHailValuesEnvV1
from ridehail_env.tasks import task
from ridehail_train import Layout, load, train
from ridehail_train.folder import read, unpack
from ridehail_train.zones.numpy_actor import NumpyActor
from support.cities import EPOCHS, QUICK, one_way, trap
from support.helpers import dates, play, random_scenario

sb3 = pytest.importorskip("stable_baselines3")
# The trap is built so that greedy dispatch serves almost nothing, and the evaluator warns of that.
pytestmark = pytest.mark.filterwarnings("ignore:With 8 vehicles")


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr("ridehail_train.rounds.ROUNDS", 4)


@pytest.fixture
def no_picture(monkeypatch):
    monkeypatch.setattr("ridehail_train.learning_curve.draw_curve", lambda *_: None)


def stopping_at(steps):
    def listen(doing, done, total):
        if doing.startswith("Training") and done >= steps:
            raise KeyboardInterrupt

    return listen


def test_ppo_learns_to_avoid_the_trap_that_greedy_falls_into(tmp_path, no_picture, monkeypatch):
    monkeypatch.setattr("ridehail_agents.surplus.WEIGHTS", [0])  # The rule that it starts from is greedy.
    monkeypatch.setattr("ridehail_agents.surplus.PRICES", [0])
    trained = train(trap(), out=tmp_path, **QUICK | {"steps": 4000})
    assert trained.curve.validation_reward[0] == trained.greedy_reward
    greedy, learner = evaluate(trap(), ["gd", trained.agent], fleet=8).share_of_optimum
    assert greedy < 0.3
    assert learner > 0.9


def test_ppo_learns_to_send_empty_vehicles_back(tmp_path, no_picture):
    trained = train(one_way(), out=tmp_path, reposition=True, **QUICK | {"steps": 4000})
    greedy, learner = evaluate(one_way(), ["gd", trained.agent], fleet=8, reposition=True).served
    assert learner > 5 * greedy


@pytest.mark.parametrize(("algo", "policy"), [("ppo", "zones"), ("a2c", "mlp"), ("sac", "zones"), ("td3", "zones")])
def test_the_numpy_network_gives_the_actions_of_the_saved_model(tmp_path, no_picture, algo, policy):
    from ridehail_train.sb3_policies import weights_of

    rules = {"reposition": algo in ("ppo", "sac"), "patience": 1, "objective": "income"}
    settings = {"envs": 4} | ({"n_steps": EPOCHS, "batch_size": 48} if algo == "ppo" else {})
    train(trap(), out=tmp_path, algo=algo, policy=policy, fleet=8, steps=1, settings=settings, **rules)
    model = getattr(sb3, algo.upper()).load(tmp_path / "checkpoint.zip")
    env = RideHailValuesEnvV1(trap(), 8, **rules)
    obs, weights = env.reset(seed=0)[0], weights_of(model.policy)
    assert np.abs(weights["network.head.weight"]).max() > 1e-4
    action = NumpyActor(weights, Layout.of(env.view))(obs).clip(-1, 1)
    assert action == pytest.approx(model.predict(obs, deterministic=True)[0], abs=1e-5)
    assert evaluate(trap(), as_agent(model), fleet=8, optimum=False, **rules).served[0] > 0


def test_the_policy_kept_is_the_best_on_the_validation_day(tmp_path, no_picture):
    trained = train(trap(), out=tmp_path, **QUICK | {"steps": 1500})
    assert trained.validation_days == ["2016-02-04"]
    with pytest.warns(UserWarning, match="no fair test"):
        runs = evaluate(trap(), ["gd", "surplus", trained.agent], fleet=[[4, 4, 0, 0]], days="2016-02-04")
    assert runs.served.tolist() == [*trained.baselines.values(), trained.curve.validation_reward.max()]
    assert trained.curve.validation_reward[0] == trained.baselines["surplus"] > trained.greedy_reward


def test_only_the_seed_and_the_history_decide_the_policy(tmp_path, no_picture):
    scenario = trap()
    other_test_day = replace(scenario, days={**scenario.days, "2016-02-05": one_way().day("2016-02-05")})
    cases = [(scenario, 0), (other_test_day, 0), (scenario, 1)]
    first, same, other = (
        train(each, out=tmp_path / str(run), seed=seed, **QUICK).curve.training_reward.tolist()[1:]
        for run, (each, seed) in enumerate(cases)
    )
    assert first == same != other


def test_a_resumed_training_ends_exactly_like_an_unbroken_one(tmp_path, no_picture):
    options = QUICK | {"steps": 1500}
    whole = train(trap(), out=tmp_path / "whole", **options)
    with pytest.raises(KeyboardInterrupt), progress.reporting_to(stopping_at(900)):
        train(trap(), out=tmp_path / "broken", **options)
    assert read(tmp_path / "broken")[0]["curve"][-1]["steps"] == 768
    (tmp_path / "broken" / ".draft-0123456789ab.zip").write_text("left by a kill")
    resumed = train(trap(), out=tmp_path / "broken", resume=True)
    assert resumed.agent.factory.fingerprint == whole.agent.factory.fingerprint
    assert resumed.curve.drop(columns="cpu_seconds").equals(whole.curve.drop(columns="cpu_seconds"))
    assert not list((tmp_path / "broken").glob(".draft*"))


def test_a_kill_between_the_manifest_and_the_checkpoint_loses_nothing(tmp_path, no_picture, monkeypatch):
    from ridehail_train.rounds import Learner

    whole, save = train(trap(), out=tmp_path / "whole", **QUICK), Learner.save
    for steps in 0, 384:
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(
                Learner, "save", lambda self, path, at=steps: exit() if self.steps == at else save(self, path)
            )
            train(trap(), out=tmp_path / str(steps), **QUICK)
        resumed = train(trap(), out=tmp_path / str(steps), resume=True)
        assert resumed.curve.drop(columns="cpu_seconds").equals(whole.curve.drop(columns="cpu_seconds"))


def test_an_off_policy_training_can_be_made_longer(tmp_path, no_picture):
    train(trap(), out=tmp_path, algo="sac", fleet=8, steps=48, settings={"envs": 2})
    assert train(trap(), out=tmp_path, resume=True, steps=96).curve.steps.tolist() == [0, 48, 96]


def test_a_folder_in_use_is_left_alone(tmp_path, no_picture):
    before = train(trap(), out=tmp_path / "run", **QUICK).agent
    for scenario, options, message in [
        (trap(), QUICK, "--resume"),
        (trap(), {"resume": True, "algo": "td3"}, "trained with algo ppo"),
        (trap(), {"resume": True, "fleet": 9}, "trained with fleet 8"),
        (trap(), {"resume": True, "settings": {"gamma": 0.5}}, "trained with gamma"),
        (trap(days=6), {"resume": True, "days": "2016-02-06"}, "other days or trips"),
    ]:
        with pytest.raises(RideHailError, match=message):
            train(scenario, out=tmp_path / "run", **options)
    assert load(tmp_path / "run") == before
    for resume in False, True:
        with pytest.raises(RideHailError, match=r"not empty|no manifest"):
            train(trap(), out=tmp_path, resume=resume, **QUICK)
    (tmp_path / "run" / "checkpoint.zip").write_text("cut short")
    with pytest.raises(RideHailError, match=r"checkpoint\.zip cannot be read"):
        train(trap(), out=tmp_path / "run", resume=True)


def test_a_warm_start_begins_as_value_table_and_is_labelled(tmp_path, no_picture):
    trained = train(trap(), out=tmp_path, warm_start=True, **QUICK)
    table = evaluate(trap(), "value-table", fleet=[[4, 4, 0, 0]], days="2016-02-04")
    assert trained.curve.validation_reward[0] == table.served[0]
    assert evaluate(trap(), trained.agent, fleet=8).settings[0] == {"warm_start": "value-table"}
    assert unpack(read(tmp_path)[1])["view/base_values"].shape == (2, EPOCHS + 1, 4)


def test_one_history_day_is_enough_and_none_is_not(tmp_path, no_picture):
    with pytest.warns(UserWarning, match="only history day"):
        assert train(trap(days=2), out=tmp_path / "one", **QUICK).validation_days == ["2016-02-01"]
    with pytest.raises(RideHailError, match="none before 2016-02-01"):
        train(trap(days=1), out=tmp_path / "none", **QUICK)


def test_a_long_history_validates_on_a_weekday_and_a_weekend_day(tmp_path, no_picture):
    assert train(trap(days=20), out=tmp_path, **QUICK).validation_days == ["2016-02-14", "2016-02-15"]
    assert read(tmp_path)[0]["fit"]["training_days"][-1] == "2016-02-13"


def test_many_zones_get_fewer_steps_and_a_smaller_buffer_and_many_requests_less_noise():
    from ridehail_train.algorithms import settings_for, steps_for

    assert steps_for("ppo", 20) > steps_for("ppo", 200) > steps_for("sac", 200) >= steps_for("sac", 20_000) > 0
    assert settings_for("ppo", {}, 20, 800)["log_std_init"] < settings_for("ppo", {}, 20, 10)["log_std_init"]
    assert settings_for("ppo", {"log_std_init": -1}, 20, 800)["log_std_init"] == -1
    assert settings_for("sac", {}, 1000, 1)["buffer_size"] == 7000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algo": "dqn"}, "Unknown algorithm 'dqn'"),
        ({"policy": "cnn"}, "Unknown policy"),
        ({"task": "thin"}, "fixes its own scenario"),
        ({"network": dict}, "subclass of torch.nn.Module"),
        ({"network": "os:system"}, "subclass of torch.nn.Module"),
        ({"network": "absent:Net"}, "Cannot import absent"),
        ({"steps": 0}, "steps must be"),
        ({"seed": -1}, "seed must be"),
        ({"fleets": 3}, "Did you mean 'fleet'"),
        ({"settings": {"tau": 0.1}}, "Unknown ppo setting 'tau'"),
        ({"settings": {"gamma": 2}}, "gamma must be a number from 0"),
        ({"settings": {"envs": 1}}, "envs must be a whole number from 2"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(RideHailError, match=message):
        train(trap(), out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_the_command_trains_and_prints_an_evaluate_command_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trap().save("my city")
    flags = "--fleet auto --steps 100 --hours 0-1 --reposition --patience 1 --objective income --warm-start"
    sets = "--set envs=4 --set n_steps=12 --set batch_size=48"
    result = CliRunner().invoke(app, f"train --scenario 'my city' --out runs/ppo {flags} {sets}")
    assert result.exit_code == 0, result.exception
    assert "warm start" in result.stdout
    assert "  surplus  " in result.stdout
    assert (tmp_path / "runs/ppo/curve.png").read_bytes().startswith(b"\x89PNG")
    (events,) = (tmp_path / "runs/ppo/tensorboard").iterdir()
    assert b"reward/validation" in events.read_bytes()
    command = shlex.split(result.stdout.rpartition("ridehail-env ")[2])
    assert CliRunner().invoke(app, [*command, "--json", "runs.json"]).exit_code == 0
    runs = json.loads((tmp_path / "runs.json").read_text())["runs"]
    assert [run["agent"] for run in runs] == ["gd", "mnfba", "surplus", "runs/ppo", "nfba"]


def test_ctrl_c_prints_the_command_that_resumes(tmp_path, monkeypatch, no_picture):
    monkeypatch.chdir(tmp_path)
    trap().save("city")
    with monkeypatch.context() as patch:
        patch.setattr("ridehail_train.rounds.report", stopping_at(100))
        stopped = CliRunner().invoke(
            app, "train --scenario city --out 'a b' --algo a2c --steps 200 --set envs=2 --fleet 8"
        )
    assert stopped.exit_code == 130
    assert CliRunner().invoke(app, stopped.stderr.rpartition("ridehail-env ")[2]).exit_code == 0
    assert read(tmp_path / "a b")[0]["curve"][-1]["steps"] == 240


def test_a_history_that_ends_on_a_friday_trains_on_all_but_the_validation_days(tmp_path, no_picture):
    days = dates(15, "2016-01-30")
    scenario = replace(trap(), days=dict(zip(days, trap(days=15).days.values(), strict=True)))
    trained = train(scenario, out=tmp_path, days=days[-1], warm_start=True, **QUICK)
    assert trained.validation_days == ["2016-02-07", "2016-02-12"]
    assert read(tmp_path)[0]["fit"]["training_days"] == sorted(set(days[:14]) - set(trained.validation_days))


def test_a_training_of_the_first_release_is_known_by_its_hash_and_keeps_its_days(tmp_path, no_picture):
    scenario = trap(days=20)
    train(scenario, out=tmp_path, **QUICK)
    manifest, history = read(tmp_path)[0], scenario.split()[0]
    assert history.first_fingerprint != history.fingerprint
    manifest["fit"] |= {"history": history.first_fingerprint, "training_days": history.dates[:8]}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert load(tmp_path).factory.warnings(history, np.array([8]), Rules()) == []
    assert train(scenario, out=tmp_path, resume=True, steps=600).curve.steps.iloc[-1] > 600
    assert read(tmp_path)[0]["fit"]["training_days"] == history.dates[:8]


def test_a_second_training_into_one_folder_is_refused_at_once(tmp_path, no_picture):
    refused = []

    def start_another(*_):
        for resume in () if refused else (False, True):
            refused.append(resume)
            with pytest.raises(RideHailError, match="Another training is writing"):
                train(trap(), out=tmp_path, resume=resume, **QUICK)

    with progress.reporting_to(start_another):
        assert train(trap(), out=tmp_path, **QUICK).curve.steps.iloc[-1] == 480
    assert refused == [False, True]
    assert not list(tmp_path.glob(".*"))


def test_a_killed_training_does_not_leave_its_folder_locked(tmp_path, no_picture):
    code = (
        "import pathlib, sys; from ridehail_train.folder import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(RideHailError, match="Another training is writing"):
            train(trap(), out=tmp_path, **QUICK)
        other.kill()
    assert train(trap(), out=tmp_path, **QUICK).curve.steps.iloc[-1] == 480


def test_a_name_with_dollar_signs_is_drawn_as_text(tmp_path):
    train(replace(trap(), name="fare_$5_$10"), out=tmp_path, **QUICK)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("steps", ["[" * 5000 + "]" * 5000, "[]", '{"steps": 1e999}'], ids=["deep", "list", "huge"])
def test_a_checkpoint_with_strange_json_is_called_damaged(tmp_path, no_picture, steps):
    train(trap(), out=tmp_path, **QUICK)
    with zipfile.ZipFile(tmp_path / "checkpoint.zip", "w") as archive:
        archive.writestr("ridehail.json", steps)
    with pytest.raises(RideHailError, match=r"checkpoint\.zip cannot be read"):
        train(trap(), out=tmp_path, resume=True)


def test_a_policy_that_never_moves_acts_within_the_space_where_moves_are_allowed(tmp_path, no_picture):
    env = RideHailEnv(trap(), 8, reposition=True)
    agent = train(trap(), out=tmp_path, **QUICK).agent.build(env.history, env.fleet, env.rules)
    assert agent.act(env.reset(seed=0)[0]) in env.action_space


def test_a_training_of_format_1_goes_on_in_its_own_env(tmp_path, no_picture):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / "training_1", tmp_path / "run")
    before = read(folder)[0]
    trained = train(trap(), out=folder, resume=True, steps=400)
    assert read(folder)[0]["env"] == "RideHailValues-v0"
    assert read(folder)[0]["curve"][: len(before["curve"])] == before["curve"]
    assert trained.curve.steps.iloc[-1] == 480
    with pytest.warns(UserWarning, match="no fair test"):
        runs = evaluate(trap(), trained.agent, fleet=[[4, 4, 0, 0]], days="2016-02-04")
    assert runs.served[0] == trained.curve.validation_reward.max()


def test_a_task_brings_its_fleet_rules_and_days_and_the_policy_earns_the_same_in_its_env(tmp_path, no_picture):
    brief = replace(task("thin"), town=replace(task("thin").town, trips=300), fleet=5, split=(1, 1, 1))
    trained = train(task=brief, out=tmp_path, steps=1, settings={"envs": 2, "n_steps": 128})
    assert trained.validation_days == brief.validation_days
    env = RideHailValuesEnvV1(task=brief, split="test")
    earned = play(env, NumpyActor(unpack(read(tmp_path)[1]), Layout.of(env.view)))
    assert evaluate(brief.scenario, trained.agent, fleet=5, days=brief.test_days, optimum=False).served[0] == earned


def test_only_shared_weights_play_in_another_city(tmp_path, no_picture):
    shared, whole = (train(trap(), out=tmp_path / name, policy=name, **QUICK).agent for name in ("zones", "mlp"))
    with pytest.warns(UserWarning, match="trained in another city"):
        assert evaluate(random_scenario(0, zones=7), shared, fleet=8).served[0] > 0
    with pytest.raises(RideHailError, match="Train a policy on this scenario"):
        evaluate(random_scenario(0, zones=7), whole, fleet=8)


OWN = """
import torch

class Mine(torch.nn.Module):
    def __init__(self, layout):
        super().__init__()
        self.value = torch.nn.Linear(len(layout.zone_features), 1)

    def forward(self, city, zones):
        return torch.nn.functional.pad(self.value(zones)[..., 0], (0, 1))

class Short(Mine):
    def forward(self, city, zones):
        return self.value(zones)[..., 0]
"""


def test_a_users_network_is_trained_resumed_and_played_and_never_imported_from_its_folder(
    tmp_path, no_picture, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("my_networks.py").write_text(OWN)
    with pytest.raises(RideHailError, match=r"Short must return.*\(1, 4\), not \(1, 3\)"):
        train(trap(), out="short", network="my_networks:Short", **QUICK)
    train(trap(), out="run", network="my_networks:Mine", **QUICK)
    trained = train(trap(), out="run", resume=True, steps=600)
    with pytest.warns(UserWarning, match="no fair test"):
        runs = evaluate(trap(), load("run"), fleet=[[4, 4, 0, 0]], days="2016-02-04")
    assert runs.served[0] == trained.curve.validation_reward.max()
    Path("run/planted.py").write_text("raise SystemExit")
    manifest = Path("run/manifest.json")
    manifest.write_text(manifest.read_text().replace("my_networks:", "run.planted:"))
    with pytest.raises(RideHailError, match="code in its own folder"):
        load("run")


def test_nothing_is_learned_from_the_validation_day(tmp_path, no_picture):
    scenario = trap()
    busy_elsewhere = random_scenario(0, zones=4, requests=5000).day("2016-02-01")  # enough to move the fleet's start
    other = replace(scenario, days={**scenario.days, "2016-02-04": busy_elsewhere})
    first, second = (
        train(each, out=tmp_path / str(run), **QUICK).curve.training_reward.tolist()[1:]
        for run, each in enumerate([scenario, other])
    )
    assert first == second


@pytest.mark.parametrize("hidden", [True, False])
def test_a_tasks_envs_lack_its_validation_days_unless_an_older_training_is_resumed(tmp_path, no_picture, hidden):
    from ridehail_train.rounds import Learner

    brief = replace(task("thin"), town=replace(task("thin").town, trips=300), fleet=5, split=(1, 1, 1))
    histories = []

    def no_round(learner, _):
        histories.append(learner._envs.env.history.dates)
        learner.total = 0

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Learner, "learn_round", no_round)
        patch.setattr(Learner, "restore", lambda *_: None)
        train(task=brief, out=tmp_path, settings={"envs": 8})
        manifest = read(tmp_path)[0]
        if not hidden:
            del manifest["hides_validation"]
        (tmp_path / "manifest.json").write_text(json.dumps(manifest))
        train(task=brief, out=tmp_path, resume=True)
    assert histories == [brief.scenario.dates[:1], brief.scenario.dates[: 1 if hidden else 2]]
