"""A trained folder as an agent. The stored ones must keep playing as they did."""

import json
import pickle
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

from ridehail_agents import Evaluation, evaluate
from ridehail_agents.evaluation.report import report_html
from ridehail_cli.flags import agents_of
from ridehail_env import Requests, RideHailEnv, RideHailError
from ridehail_train import folder, load
from support.cities import one_way, trap
from support.helpers import random_scenario

STORED = Path(__file__).parents[1] / "stored" / "policy_1"
RULES = {"fleet": 8, "reposition": True, "patience": 1, "optimum": False}
SCORES, SHARES, SERVED = [-0.8971, -0.88749, 0.13047, 0.64419], [0.16159, 0.22864, 0.0, 0.0], 188


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "policy")


@pytest.mark.parametrize(
    ("stored", "scores", "shares", "served"),
    [
        (STORED, SCORES, SHARES, SERVED),
        (STORED.with_name("policy_2"), [0.271, 0.27339, 0.49177, 0.4941], [0.1775, 0.18148, 0.68457, 0.0], 192),
    ],
)
def test_a_policy_of_each_format_still_gives_the_same_actions(stored, scores, shares, served):
    env = RideHailEnv(trap(), 8, reposition=True, patience=1, split="test")
    agent = load(stored).build(env.history, env.fleet, env.rules)
    obs = env.reset(seed=0)[0]
    for _ in range(5):
        obs = env.step(agent.act(obs))[0]
    action = agent.act(obs)
    assert sorted(set(action["serve"][: obs["count"]])) == pytest.approx(scores, abs=2e-5)
    assert action["move"].sum(axis=1) == pytest.approx(shares, abs=2e-5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert evaluate(trap(), load(stored), **RULES).served[0] == served


def test_it_plays_without_the_rl_extra():
    code = (
        "import sys; sys.modules.update(torch=None, stable_baselines3=None, pettingzoo=None)\n"
        "import ridehail_train, ridehail_env.learning, pytest\n"
        "ridehail_train.load(sys.argv[1])\n"
        "pytest.raises(ValueError, ridehail_train.train, out='unused').match('Training needs torch.*rl')\n"
        "pytest.raises(ValueError, ridehail_env.learning.parallel_env).match('needs pettingzoo.*rl')\n"
    )
    result = subprocess.run([sys.executable, "-c", code, STORED], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_it_travels_without_its_folder(copy):
    sent = pickle.dumps(load(copy))
    shutil.rmtree(copy)
    assert evaluate(trap(), pickle.loads(sent), **RULES).served[0] == SERVED


def test_the_fingerprint_follows_the_policy_and_not_its_place(copy):
    assert load(copy).factory.fingerprint == load(STORED).factory.fingerprint
    manifest, archive = folder.read(copy)
    arrays = folder.unpack(archive)
    folder.write(
        copy, manifest | {"env": "RideHailValues-v0"}, folder.pack(arrays | {"head.bias": arrays["head.bias"] + 1})
    )
    assert load(copy).factory.fingerprint != load(STORED).factory.fingerprint


def elsewhere():
    scenario = trap()
    return replace(scenario, days=dict.fromkeys(scenario.dates, Requests.from_rows(scenario.city, [(0, 3, 0)])))


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (one_way(), {}, "zones, travel times or epoch length differ"),
        (random_scenario(0, zones=4, epochs=24), {}, "zones, travel times or epoch length differ"),
        (elsewhere(), {}, "100% of the trips"),
        (trap(), {"hours": (0, 1)}, "Use --hours 0-2"),
        (trap(), {"reposition": False}, "trained with --reposition"),
        (trap(), {"patience": 0, "objective": "income"}, "trained with --objective served --patience 1"),
    ],
)
def test_it_refuses_what_it_does_not_fit(scenario, options, message):
    with pytest.raises(RideHailError, match=message):
        evaluate(scenario, load(STORED), **RULES | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"days": "2016-02-02"}, "no fair test"), ({"days": "2016-02-04"}, "no fair test"), ({"fleet": 9}, "8 vehicles")],
)
def test_it_warns_of_seen_days_and_another_fleet(options, message):
    with pytest.warns(UserWarning, match=message):
        evaluate(trap(), load(STORED), **RULES | options)


def test_later_days_of_its_own_scenario_are_never_refused_and_other_trips_get_a_warning():
    later = replace(trap(), days={**trap().days, "2016-02-06": trap().day("2016-02-05")})
    strange = Requests.from_rows(later.city, [(0, 3, 0)] * 500)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        evaluate(replace(later, days={**later.days, "2016-02-05": strange}), load(STORED), **RULES)
    with pytest.warns(UserWarning, match="trained on other trips"):
        evaluate(later.select(later.dates[1:]), load(STORED), **RULES)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "newer.*Upgrade"),
        ({"format_version": 2}, "incomplete"),
        ({"format_version": 2, "env": "RideHailValues-v9"}, "v9, which.*Upgrade"),
        ({"format": "other"}, "describes something else"),
        ({"archive": "../manifest"}, "incomplete"),
        ({"archive": "0" * 16}, "cannot be read"),
        ({"fit": {}}, "incomplete"),
    ],
)
def test_a_manifest_that_cannot_be_used_gets_a_clear_message(copy, change, message):
    path = copy / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(RideHailError, match=message):
        load(copy)


def test_a_cut_archive_is_noticed(copy):
    (archive,) = copy.glob("*.npz")
    archive.write_bytes(archive.read_bytes()[:100])
    with pytest.raises(RideHailError, match="does not match its hash"):
        load(copy)


def test_folders_become_agents_and_built_in_names_win(copy, monkeypatch):
    monkeypatch.chdir(copy.parent)
    shutil.copytree(copy, "gd")
    assert agents_of(["gd", "./gd", "policy", "mine:Agent", "mnfb"]) == [
        *("gd", load("./gd"), load("policy"), "mine:Agent", "mnfb")
    ]
    with pytest.raises(RideHailError, match="no trained policy at runs/missing"):
        agents_of(["runs/missing"])
    with pytest.raises(RideHailError, match="not the folder of a trained policy"):
        agents_of(["."])


def test_a_warning_goes_into_the_json_and_the_report():
    with pytest.warns(UserWarning, match="no fair test"):
        evaluation = Evaluation(trap(), load(STORED), **RULES | {"days": "2016-02-02"})
    results = evaluation.run()
    assert "no fair test" in json.loads(results.to_json())["warnings"][0]
    assert "no fair test" in report_html(results, "ridehail-env evaluate")
