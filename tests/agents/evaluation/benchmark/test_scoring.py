"""`benchmark`, in Python and as a command."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ridehail_agents import GreedyAgent, Scorecard, benchmark
from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.groups import groups_of
from ridehail_cli.main import app
from ridehail_env import RideHailError
from ridehail_env.tasks import TASKS, task
from ridehail_train import load_group

STORED = Path(__file__).parents[3] / "stored"
SMALL = replace(task("thin"), version=99, split=(2, 1, 2))


class Unlucky(GreedyAgent):
    worlds = ("zones",)

    def reset(self, seed=None):
        if seed:
            raise KeyError("<b>lost</b>")


class SaysNoWorld:
    def __init__(self, city, history, fleet):
        pass

    def reset(self, seed):
        pass

    def act(self, obs):
        return np.ones(obs["duration"].shape)


@pytest.fixture(scope="module")
def card():
    groups = {"<i>both</i>": ["gd", "nfba"], "each": {"thin": "nfba", "surge-v0": ["gd"]}}
    return benchmark([groups], ["thin", "surge"])


def test_a_group_gets_one_score_and_a_task_its_own_members(card):
    scores = card.scores.set_index(["agent", "task"])
    assert scores.loc["<i>both</i>", "by_run"].tolist() == [[0, 100]] * 2
    assert scores.loc["<i>both</i>", "thin"]["score"] == 50
    assert scores.loc["each", "score"].to_dict() == {"thin": 100, "surge": 0}
    assert card.runs.groupby("agent").size().to_dict() == {"<i>both</i>": 56, "each": 28}


def test_a_group_with_a_member_that_knows_the_day_is_marked(card):
    assert card.scores.set_index(["task", "agent"]).sees_day_ahead.to_dict() == {
        ("thin", "<i>both</i>"): True,
        ("thin", "each"): True,
        ("surge", "<i>both</i>"): True,
        ("surge", "each"): False,
    }
    assert set(card.references.query("sees_day_ahead").agent) == {"nfba"}


@pytest.mark.parametrize("keep_going", [False, True])
def test_a_mistake_on_a_worlds_first_task_is_no_reason_to_skip_that_world(keep_going):
    class Broken(SaysNoWorld):
        def act(self, obs):
            if "now" in obs:
                raise RideHailError("The weights for streets are missing.")
            return super().act(obs)

    with pytest.raises(RideHailError, match="weights for streets are missing"):
        benchmark([Broken], ["pool", "thin"], keep_going=keep_going)


def test_rliable_gets_runs_by_tasks(card):
    assert {name: matrix.tolist() for name, matrix in card.rliable().items()} == {
        "<i>both</i>": [[0, 0], [1, 1]],
        "each": [[1, 0]],
    }
    assert card.rliable(["surge", "thin"])["each"].tolist() == [[0, 1]]
    assert card.rliable(references=True)["nfba (reference)"].tolist() == [[1, 1]]


def test_scores_come_back_from_json_and_names_stay_text_in_the_report(card, tmp_path):
    card.save(tmp_path / "scores.json")
    assert Scorecard.load(tmp_path / "scores.json").scores.equals(card.scores)
    card.report(tmp_path / "scores.html")
    page = (tmp_path / "scores.html").read_text("utf-8")
    assert "&lt;i&gt;both" in page and "<i>" not in page and "shadow" in page
    assert page.count("sees the day ahead") == 5


def test_stored_scores_open():
    stored = Scorecard.load(STORED / "benchmark_1.json")
    assert stored.scores[["agent", "task", "score"]].to_numpy().tolist() == [["nfba", "thin", 100]]
    assert stored.scores.sees_day_ahead.all() and len(stored.runs) == 14 and stored.rliable()["nfba"].tolist() == [[1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 2}, "newer"), ({"format": "other"}, "cannot be read"), ({"scores": [1]}, "cannot be read")],
)
def test_other_files_are_refused(change, message, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(json.loads((STORED / "benchmark_1.json").read_text()) | change))
    with pytest.raises(RideHailError, match=message):
        Scorecard.load(tmp_path / "a.json")


def test_an_agent_skips_the_other_world_and_gets_no_score_where_a_run_failed():
    with pytest.warns(UserWarning, match="no shipped reference"):
        card = benchmark([Unlucky, {"random": {"thin": "random"}}], [SMALL, "pool"], seeds=[0, 1], keep_going=True)
    assert card.scores.agent.tolist() == ["random"] and len(set(card.scores.by_run[0])) == 2
    assert card.references.set_index("agent").score.to_dict() == {"gd": 0, "nfba": 100}
    assert "Unlucky is not scored on pool" in card.notes[0]
    assert [failure["seed"] for failure in card.failures] == [1, 1]


def test_each_world_is_scored_with_the_agents_that_turn_out_to_play_it():
    card = benchmark([SaysNoWorld, "nearest"], ["streets", "thin"])
    assert card.scores[["agent", "task", "score"]].to_numpy().tolist() == [
        ["nearest", "streets", 0],
        ["SaysNoWorld", "thin", 0],
    ]
    assert [note.partition(":")[0] for note in card.notes] == [
        "SaysNoWorld is not scored on streets",
        "nearest is not scored on thin",
    ]


@pytest.mark.parametrize(
    ("agents", "tasks", "message"),
    [
        ("gd", [], "tasks is empty"),
        ("gd", "thinn", "Did you mean 'thin'"),
        (Unlucky, "pool", "not play the world of streets"),
        (SaysNoWorld, "pool", "zone world only"),
        ({"mine": []}, "thin", "mine is empty"),
        ({"mine": {"thin": "gd"}}, "surge", "no member"),
        (["gd", {"gd": ["random"]}], "thin", "own name"),
    ],
)
def test_mistakes_are_refused(agents, tasks, message):
    with pytest.raises(RideHailError, match=message):
        benchmark(agents, tasks)


@pytest.mark.parametrize("name", TASKS)
def test_every_task_ships_its_scale(name):
    shipped = reference.stored(task(name))
    assert shipped, "Run benchmarks/references.py"
    assert np.sum(shipped.scale.top) > 1.02 * np.sum(shipped.scale.zero)


def test_redoing_an_agent_keeps_the_rest_and_the_scale(tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "FILE", Path(shutil.copy(reference.FILE, tmp_path)))
    reference.store(SMALL, first := reference.measured(SMALL, groups_of("random")))
    second = reference.measured(SMALL, groups_of({"nfba": "random"}), reference.stored(SMALL))
    assert second.scale == first.scale and second.rewards == first.rewards | {"nfba": first.rewards["random"]}
    assert reference.stored(task("thin")) and not reference.stored(replace(SMALL, fleet=41))


def test_a_folder_of_policies_is_a_group_by_task_if_so_named(tmp_path):
    for name in ("all/0", "all/1", "own/thin-0", "own/thin-1", "own/pool", "mixed/thin-0", "mixed/thn-1"):
        shutil.copytree(STORED / "policy_1", tmp_path / name)
    assert len(load_group(tmp_path / "all")) == 2
    assert {name: len(own) for name, own in load_group(tmp_path / "own").items()} == {"pool": 1, "thin": 2}
    with pytest.raises(RideHailError, match="thn-1 is not named after a task"):
        load_group(tmp_path / "mixed")


def test_the_command_prints_a_score_beside_the_references_and_writes_its_files(tmp_path):
    files = ["--json", str(tmp_path / "a.json"), "--report", str(tmp_path / "a.html")]
    result = CliRunner().invoke(app, ["benchmark", "--agents", "gd", "--tasks", "thin", *files])
    assert result.exit_code == 0 and "* gd" in result.output and "shadow" in result.output
    (score,) = json.loads((tmp_path / "a.json").read_text())["scores"]
    assert score.items() >= {"agent": "gd", "task": "thin", "score": 0, "low": 0, "high": 0}.items()
    assert "thin-v0" in (tmp_path / "a.html").read_text("utf-8")
