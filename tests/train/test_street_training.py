"""Training on streets, and its folder as an agent."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ridehail_agents import as_agent, evaluate
from ridehail_cli.main import app
from ridehail_env import RideHailError, Scenario, StreetRules
from ridehail_env.geometry import driving_km
from ridehail_env.learning.streets.env import RideHailStreetValuesEnv
from ridehail_env.plumbing import progress
from ridehail_env.tasks import task
from ridehail_train import load, train
from ridehail_train.folder import read, unpack
from ridehail_train.streets.numpy_actor import StreetActor
from support.street_cities import EAST, NORTH, SOUTH, WEST, random_points, random_town

sb3 = pytest.importorskip("stable_baselines3")
STORED = Path(__file__).parents[1] / "stored"
TOWN = random_town(1, requests=300, days=4).scenario
RULES = {"streets": True, "fleet": 12, "seats": 2, "max_wait": 400, "max_delay": 400}


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr("ridehail_train.rounds.ROUNDS", 3)
    monkeypatch.setattr("ridehail_train.learning_curve.draw_curve", lambda *_: None)


def cli(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def tempting_town():
    """A third of the requests lead far from where all are made."""
    rng, days = np.random.default_rng(0), {}
    for date, day in TOWN.days.items():
        pickup, dropoff = rng.normal((SOUTH + 0.002, WEST + 0.002), 0.0005, (2, len(day), 2))
        dropoff[rng.random(len(day)) < 1 / 3] = NORTH, EAST
        days[date] = replace(day, pickup=pickup, dropoff=dropoff, km=driving_km(pickup, dropoff))
    return replace(TOWN, days=days)


def test_ppo_learns_to_decline_the_rides_that_batch_takes(tmp_path):
    town, options = tempting_town(), {"streets": True, "fleet": 20, "max_wait": 90, "reposition": True}
    trained = train(town, out=tmp_path, steps=300, hold=1, **options)
    assert list(trained.baselines) == ["batch", "priced"]
    batch, start, learnt = evaluate(town, ["batch", as_agent(lambda _: np.zeros(16)), trained.agent], **options).served
    assert learnt > 1.2 * max(batch, start)


@pytest.mark.parametrize("algo", ["ppo", "a2c", "sac", "td3"])
def test_the_stored_actor_acts_as_the_model_does(algo, tmp_path):
    train(TOWN, out=tmp_path, algo=algo, steps=1, hold=3, objective="income", **RULES)
    from ridehail_train.sb3_policies import weights_of

    model = getattr(sb3, algo.upper()).load(tmp_path / "checkpoint.zip")
    for tensor in model.policy.parameters():
        tensor.data.uniform_(-0.3, 0.3)
    seen = RideHailStreetValuesEnv(TOWN, 5).reset(seed=0)[0]
    action = StreetActor(weights_of(model.policy))(seen)
    np.testing.assert_allclose(action, model.predict(seen, deterministic=True)[0], atol=1e-5)
    assert unpack(read(tmp_path)[1])["view/hold"] == 3


def test_a_resumed_training_ends_as_an_unbroken_one(tmp_path):
    def stop(doing, done, total):
        if doing.startswith("Training") and done > total / 2:
            raise KeyboardInterrupt

    options = {"steps": 40, "hold": 4, "start": random_points(np.random.default_rng(0), 12), **RULES}
    whole = train(TOWN, out=tmp_path / "whole", **options)
    with pytest.raises(KeyboardInterrupt), progress.reporting_to(stop):
        train(TOWN, out=tmp_path / "broken", **options)
    for change, message in ({"seats": 3}, "with seats 2, not 3"), ({"streets": False}, "trained on streets"):
        with pytest.raises(RideHailError, match=message):
            train(TOWN, out=tmp_path / "broken", resume=True, **change)
    resumed = train(TOWN, out=tmp_path / "broken", resume=True)
    assert resumed.curve.drop(columns="cpu_seconds").equals(whole.curve.drop(columns="cpu_seconds"))
    assert read(resumed.folder)[1] == read(whole.folder)[1]


def test_the_command_prints_the_baselines_and_a_command_that_scores_the_policy(tmp_path):
    TOWN.save(tmp_path / "town")
    np.savetxt(tmp_path / "starts.csv", random_points(np.random.default_rng(0), 200), delimiter=",")
    flags = ["--streets", "--seats", 2, "--max-delay", 400, "--boarding", 5, "--start", tmp_path / "starts.csv"]
    out = cli(
        "train", "--scenario", tmp_path / "town", "--fleet", "auto", "--steps", 1, "--out", tmp_path / "p", *flags
    )
    assert [line.split()[0] for line in out.stdout.splitlines()[2:5]] == ["batch", "priced", "the"]
    scored = cli(*shlex.split(out.stdout.rpartition("ridehail-env ")[2]))
    assert scored.exit_code == 0, scored.output
    assert "was trained" not in scored.output


def test_a_task_fixes_the_game_and_its_policy_keeps_the_regions_of_its_training_days(tmp_path, monkeypatch):
    small = replace(task("pool"), town=replace(task("pool").town, trips=200), fleet=3, split=(1, 1, 1))
    trained_in = []

    def no_round(learner, _):
        trained_in.append(learner._envs.env)
        learner.total = 0

    monkeypatch.setattr("ridehail_train.training._Training._validate", lambda *_: 0.0)
    monkeypatch.setattr("ridehail_train.streets.setup.StreetSetup.baselines", lambda _: {"batch": None})
    monkeypatch.setattr("ridehail_train.rounds.Learner.learn_round", no_round)
    train(task=small, out=tmp_path)
    manifest, archive = read(tmp_path)
    fit = manifest["fit"]
    assert (fit["seats"], fit["vehicles"], fit["validation_days"]) == (4, 3, small.validation_days)
    assert trained_in[0].history.dates == fit["training_days"] == small.scenario.dates[:1]
    for name, value in trained_in[0].view.settings.items():
        assert np.array_equal(unpack(archive)[f"view/{name}"], value), name


def test_the_rules_can_be_given_whole_and_the_rows_of_start_are_the_fleet(tmp_path):
    rules = StreetRules(seats=3, patience=1)
    train(TOWN, out=tmp_path, rules=rules, start=random_points(np.random.default_rng(0), 7), steps=1)
    record = load(tmp_path).factory.record
    assert (record.rules, record.vehicles) == (rules, 7)
    with pytest.raises(RideHailError, match="with patience 1, not 0"):
        train(TOWN, out=tmp_path, resume=True, rules=StreetRules(seats=3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seats": 2}, "seats applies to single vehicles only"),
        ({"hold": 2}, "hold applies to single vehicles only"),
        ({"streets": True, "warm_start": True}, "zones only"),
        ({"streets": True, "hold": 0}, "hold, in epochs"),
        ({"streets": True, "start": "absent.csv"}, "absent.csv"),
        ({"task": "pool", "seats": 2}, "fixes its own seats"),
    ],
)
def test_bad_options_get_a_clear_message_and_leave_nothing(options, message, tmp_path):
    with pytest.raises(RideHailError, match=message):
        train(None if "task" in options else TOWN, out=tmp_path / "policy", **options)
    assert not (tmp_path / "policy").exists()


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        ("policy_2_streets", {}, "dispatches single vehicles. Run it with --streets"),
        ("policy_2_streets", {"streets": True, "max_wait": 60}, "--reposition --seats 2 --max-wait 300. Evaluate"),
        ("policy_1", {"streets": True}, "zone world only. Run it without --streets"),
    ],
)
def test_a_policy_is_refused_under_other_rules(policy, options, message):
    with pytest.raises(RideHailError, match=message):
        evaluate(STORED / "scenario_2_streets", load(STORED / policy), fleet=4, **options)


def test_a_stored_policy_keeps_its_score_and_plays_another_city_with_a_warning():
    policy, options = load(STORED / "policy_2_streets"), {"streets": True, "seats": 2, "reposition": True}
    assert evaluate(Scenario.load(STORED / "scenario_2_streets"), policy, fleet=4, **options).served[0] == 9
    with pytest.warns(match="another city"):
        assert evaluate(TOWN, policy, fleet=12, **options).served[0] == 188
