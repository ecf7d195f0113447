"""Datasets of an agent's play, as Minari opens them."""

import json
import random
import shutil
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from typer.testing import CliRunner

from ridehail_agents import Evaluation, GreedyAgent
from ridehail_agents.recording import record
from ridehail_cli.main import app
from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_env.synthetic import synthetic_city
from ridehail_env.tasks import task
from support.cities import one_way, trap
from support.datasets import replayed
from support.helpers import random_scenario

minari = pytest.importorskip("minari")


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    return tmp_path / "datasets"


class Loose:
    """Its actions are valid but outside the action space, and it scribbles on what it sees."""

    def __init__(self, city, history, fleet):
        pass

    def reset(self, seed=None):
        self.rng = np.random.default_rng(seed)

    def act(self, obs):
        if "place" in obs:
            return {"assign": [(slot, vehicle) for slot in range(obs["count"]) for vehicle in range(3)]}
        obs["idle"][:] = 0
        scores = self.rng.normal(2, 5, len(obs["origin"]))
        return {"serve": scores, "move": self.rng.normal(0, 1, (len(obs["idle"]), 6))} if obs["epoch"] % 2 else scores


@pytest.mark.parametrize(
    ("agent", "options"),
    [
        ("shadow", {"storage": "hdf5"}),
        ("shadow", {"form": "values", "objective": "income", "reposition": True, "patience": 1}),
        ("nfba", {"form": "values", "storage": "hdf5", "fleet": np.arange(5)}),
        (Loose, {"reposition": True}),
        (Loose, {"streets": True, "reposition": True, "max_wait": 600}),
        ("batch", {"streets": True, "seats": 2, "fleet": 2, "start": random_scenario(0).city.centres}),
    ],
)
def test_the_stored_actions_give_the_stored_observations_and_rewards(agent, options):
    made = record("town/play-v0", agent, scenario=random_scenario(0), **{"fleet": 8} | options)
    assert replayed("town/play-v0") == pytest.approx(made.reward)
    assert made.reward > 0
    metadata = minari.list_local_datasets()["town/play-v0"]
    assert ("sees the day ahead" in metadata["algorithm_name"]) == made.sees_day_ahead == (agent == "nfba")
    assert metadata["ridehail"]["score_kept"] == made.score_kept


@pytest.mark.parametrize(("city", "options"), [(trap, {}), (one_way, {"reposition": True})])
def test_values_keep_the_gain_of_declining_and_of_moving(city, options):
    made = record("play-v0", form="values", scenario=city(), fleet=8, episodes=1, **options)
    assert made.agent_reward > 2 * made.greedy_reward
    assert made.score_kept == (replayed("play-v0") - made.greedy_reward) / (made.agent_reward - made.greedy_reward)
    assert made.score_kept > 0.95


def mean_served(scenario, agent, **options):
    runs = Evaluation(scenario, agent, **options).run().runs
    return runs[runs.agent == agent].served.mean()


def test_a_street_day_with_seconds_keeps_its_closing_decision():
    city = synthetic_city(days=2, scale=0.01, streets=True).between(8, 8.25)
    rules = StreetRules(seats=2, max_wait=600)
    made = record("play-v0", "batch", scenario=city, fleet=40, rules=rules, split="test")
    dataset = minari.load_dataset("play-v0")
    assert len(dataset[0]) == city.epochs + 1
    assert dataset[0].rewards[-1] > 0
    assert made.reward == mean_served(city, "batch", fleet=40, streets=True, seats=2, max_wait=600)
    assert made.reward == replayed("play-v0")
    assert dataset.storage.metadata["ridehail"]["rules"] == rules.stored()
    assert minari.get_normalized_score(dataset, made.reward) == 1


def test_scores_are_normalised_from_random_to_the_optimum_and_there_is_a_time_limit():
    city = random_scenario(0)
    record("play-v0", "gd", scenario=city, fleet=8, split="test")
    dataset = minari.load_dataset("play-v0")
    rewards = np.array([mean_served(city, agent, fleet=8) for agent in ("random", "nfba")])
    assert minari.get_normalized_score(dataset, rewards).tolist() == [0, 1]
    assert dataset.recover_environment().spec.max_episode_steps == city.epochs + 1


@pytest.mark.parametrize("options", [{}, {"form": "values"}])
def test_datasets_of_one_scenario_combine_and_recover_their_env(options):
    city = random_scenario(0)
    record("other-v0", "gd", scenario=trap(), fleet=8, episodes=1)
    record("gd-v0", "gd", scenario=city, fleet=8, patience=1, **options)
    record("random-v0", "random", scenario=city, fleet=8, rules=Rules(patience=1), split="test", **options)
    both = minari.combine_datasets([minari.load_dataset("gd-v0"), minari.load_dataset("random-v0")], "both-v0")
    assert both.total_episodes == len(city.days)
    minari.delete_dataset("gd-v0")
    assert both.recover_environment().unwrapped.scenario.fingerprint == city.fingerprint
    minari.delete_dataset("random-v0")
    with pytest.raises(RideHailError, match="scenario=FOLDER"):
        both.recover_environment()
    assert both.recover_environment(scenario=city).observation_space == both.observation_space


def test_the_rows_of_a_start_file_are_the_fleet(tmp_path):
    city = random_scenario(0)
    city.save(tmp_path / "city")
    np.savetxt(tmp_path / "start.csv", city.city.centres[:3], delimiter=",", header="latitude,longitude", comments="")
    words = ["record", "play-v0", "--agent", "nearest", "--streets", "--seats", "2", "--episodes", "1"]
    files = ["--scenario", str(tmp_path / "city"), "--start", str(tmp_path / "start.csv")]
    assert CliRunner().invoke(app, words + files).exit_code == 0
    env = minari.load_dataset("play-v0").recover_environment().unwrapped
    assert (env.fleet.sum(), env.rules) == (3, StreetRules(seats=2))


def test_an_agent_that_draws_from_a_global_generator_earns_what_it_earns_in_evaluate():
    class Dice(GreedyAgent):
        def act(self, obs):
            return np.array([random.uniform(-1, 1) for _ in obs["origin"]], np.float32)

    city = random_scenario(0, requests=200)
    made = record("play-v0", Dice, scenario=city, fleet=30, split="test", seed=3)
    assert made.reward == Evaluation(city, Dice, fleet=30, seeds=[3], optimum=False).run().runs.served.mean()


def test_no_agent_remembers_an_earlier_episode():
    played_before = []

    class Remembering(GreedyAgent):
        played = 0

        def reset(self, seed=None):
            played_before.append(self.played)
            self.played += 1

    record("play-v0", Remembering, form="values", scenario=random_scenario(0, days=12), fleet=8, split="test")
    assert played_before == [0] * 6


def test_no_agent_learns_from_its_day_or_from_test_days():
    city, histories = random_scenario(0, days=12), []

    class Witness(GreedyAgent):
        def __init__(self, city, history, fleet):
            self.known = history.dates

        def reset(self, seed=None):
            histories.append(self.known)

    made = record("play-v0", Witness, scenario=city, fleet=8)
    assert made.days == city.dates[:9]
    for day, known in zip(made.days, histories, strict=True):
        assert set(known) <= set(made.days) - {day}
        assert len(known) >= 7
    assert record("test-v0", Witness, scenario=city, fleet=8, split="test").days == city.dates[9:]
    assert histories[9:] == [city.dates[:9]] * 3
    assert minari.load_dataset("play-v0").recover_environment(eval_env=True).unwrapped.dates == city.dates[9:]


def test_a_fresh_process_recovers_a_task_and_a_moved_scenario(root, tmp_path, monkeypatch):
    trap().save(tmp_path / "trap")
    made = [
        record("thin-v0", "gd", task="thin", episodes=1),
        record("own-v0", "gd", form="values", scenario=tmp_path / "trap", fleet=8, episodes=1),
    ]
    assert made[0].days[0] < task("thin").validation_days[0]
    shutil.rmtree(tmp_path / "trap")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(root.rename(tmp_path / "moved")))
    code = """if True:
        import minari
        for name in "thin-v0", "own-v0":
            dataset = minari.load_dataset(name)
            env = dataset.recover_environment()
            env.reset(options=next(dataset.storage.get_episode_metadata([0]))["options"])
            print(sum(env.step(action)[1] for action in dataset[0].actions))
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert list(map(float, done.stdout.split())) == [each.reward for each in made]
    assert not done.stderr


def test_the_spec_of_format_1_opens_and_warns_of_another_scenario():
    arguments = {"env_id": "RideHailValues-v1", "task": "thin-v0", "fingerprint": "0" * 16, "split": "test"}
    spec = {"id": "RideHailValues-v1", "entry_point": "ridehail_agents.recording:recorded_env", "kwargs": arguments}
    with pytest.warns(UserWarning, match="not the scenario that was recorded"):
        env = gymnasium.make(EnvSpec.from_json(json.dumps(spec | {"additional_wrappers": []})))
    assert env.unwrapped.dates == task("thin").test_days


def test_a_dataset_is_replaced_only_when_asked_and_only_by_a_whole_one(root):
    class Failing(GreedyAgent):
        days = 0

        def reset(self, seed=None):
            Failing.days += 1
            if Failing.days % 2 == 0:
                raise KeyboardInterrupt

    def files():
        return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}

    record("town/play-v0", "gd", scenario=trap(), fleet=8)
    before = files()
    for name, overwrite, message in ("town/play-v0", False, "--overwrite"), ("town/play-v0/x-v0", True, "cannot hold"):
        with pytest.raises(RideHailError, match=message):
            record(name, "gd", scenario=trap(), fleet=8, overwrite=overwrite)
    for name in "town/play-v0", "other/play-v0":
        with pytest.raises(KeyboardInterrupt):
            record(name, Failing, scenario=trap(), fleet=8, overwrite=True)
    assert files() == before
    record("town/play-v0", "gd", scenario=trap(), fleet=8, episodes=1, overwrite=True)
    assert minari.load_dataset("town/play-v0").total_episodes == 1
    assert [path.name for path in root.iterdir()] == ["town"]
    (root / "notes-v0").mkdir()
    with pytest.raises(RideHailError, match="is not a dataset"):
        record("notes-v0", "gd", scenario=trap(), fleet=8, overwrite=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"dataset_id": name}, "not a Minari id") for name in ("play", "../play-v0", "ab//cd/x-v0", "data/x-v0")),
        ({"form": "value"}, "Did you mean 'values'"),
        ({"task": "thin"}, "fixes its own scenario and fleet"),
        ({"task": "thin", "scenario": None, "fleet": None, "rules": Rules()}, "fixes its own rules"),
        ({"form": "values", "streets": True}, "Only zones"),
        ({"seats": 2}, "single vehicles only"),
        ({"agent": "batch"}, "--streets"),
        ({"split": "validation"}, "Choose from: history, test"),
        ({"episodes": 5}, "from 1 to 4"),
        ({"settings": {"shadow.lookahead": [1, 2]}}, "one agent"),
        ({"scenario": trap(2)}, "only history day"),
        ({"scenario": trap(1)}, "has no day before"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing(root, options, message):
    with pytest.raises(RideHailError, match=message):
        record(**{"dataset_id": "town/play-v0", "scenario": trap(), "fleet": 8} | options)
    assert not list(root.glob("*"))


def test_a_day_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("ridehail_agents.evaluation.recording.episodes.MOST_BYTES", 1_000)
    with pytest.raises(RideHailError, match="fewer hours"):
        record("play-v0", scenario=trap(), fleet=8)


def test_the_command_prints_what_is_kept_and_names_the_missing_extra(command, monkeypatch):
    status, out, _ = command("record best-v0 --agent nfba --form values --episodes 2")
    kept = minari.load_dataset("best-v0").storage.metadata["ridehail"]["score_kept"]
    assert status == 0
    assert "sees the day ahead" in out
    assert f"{kept:.1%} of its score" in out
    monkeypatch.setitem(sys.modules, "minari", None)
    status, _, err = command("record other-v0")
    assert status == 2
    assert 'pip install ".[datasets]"' in err
