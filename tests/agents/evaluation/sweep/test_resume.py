import importlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from ridehail_agents import AgentSpec, Evaluation, GreedyAgent
from ridehail_agents.evaluation.sweep.parcel import Parcel
from ridehail_agents.evaluation.sweep.resume import keys
from ridehail_cli.sweep import run_sweep
from ridehail_env import RideHailError
from support.helpers import random_scenario

BASE = {"scenario": random_scenario(0, days=8), "agents": "mnfba", "fleet": 5, "days": "2016-02-08", "optimum": False}


@dataclass
class Trained:
    fingerprint: str
    loaded_from: str = ""

    def __call__(self, city, history, fleet, table=None):
        return GreedyAgent()


def all_keys(**changes):
    evaluation = Evaluation(**BASE | changes)
    return keys(evaluation.runner, evaluation.jobs)


def test_whatever_can_change_a_run_changes_its_key():
    nudged = np.zeros(5000)
    nudged[2500] = 1
    changes = [
        {},
        {"scenario": random_scenario(1, days=8)},
        {"hours": (0, 0.5)},
        {"days": ["2016-02-06", "2016-02-08"]},  # The same day, with less history.
        {"days": "2016-02-07"},
        {"objective": "income"},
        {"reposition": True},
        {"patience": 1},
        {"placement": "even"},
        {"fleet": 6},
        {"fleet": [[5, 0, 0, 0, 0]]},
        {"seeds": 1},
        {"agents": "gd"},
        {"optimum": True},
        {"settings": {"mnfba.samples": 1}},
        {"settings": {"mnfba.samples": "1"}},
        *({"agents": AgentSpec("policy", Trained(fingerprint))} for fingerprint in "ab"),
        *({"agents": AgentSpec("policy", Trained("a"), {"table": table})} for table in (0 * nudged, nudged)),
        *({"agents": AgentSpec("policy", partial(Trained("a"), table=table))} for table in (1, 2)),
    ]
    assert len({all_keys(**change)[-1] for change in changes}) == len(changes)


def test_another_version_changes_the_key(monkeypatch):
    before = all_keys()
    monkeypatch.setattr("ridehail_agents.evaluation.results.version", lambda name: "99")
    assert all_keys() != before


def test_the_other_jobs_and_names_change_no_key():
    assert all_keys()[0] in all_keys(agents=["gd", "mnfba"], fleet=[4, 5], seeds=[1, 0], optimum=True, trips=True)
    assert all_keys() == all_keys(scenario=replace(BASE["scenario"], name="renamed"))
    assert all_keys(agents=AgentSpec("a", Trained("x", "here"))) == all_keys(
        agents=AgentSpec("b", Trained("x", "there"))
    )


def test_a_run_is_repeated_only_after_an_edit_damage_or_a_wish_for_trips(folder):
    def plays(**changes):
        (folder / "log").write_text("")
        options = {"agents": "own:Picky", "settings": {"own:Picky.log": "log"}}
        run_sweep(Evaluation(**BASE | options | changes), resume="kept")
        return len((folder / "log").read_text().splitlines())

    assert [plays(), plays(), plays(seeds=[0, 1])] == [1, 0, 1]
    assert [plays(trips=True), plays(trips=True), plays()] == [1, 0, 0]
    for module in ("own.py", "taste.py"):
        with (folder / module).open("a") as file:
            file.write("EDITED = True\n")
        assert [plays(), plays()] == [1, 0]
    for file in folder.glob("kept/*.npz"):
        file.write_bytes(file.read_bytes()[:-40])
    assert [plays(), plays()] == [1, 0]


@pytest.mark.parametrize(("text", "message"), [('{"format_version": 2}', "newer"), ("[]", "not written by a sweep")])
def test_a_folder_of_another_format_is_refused(tmp_path, text, message):
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(RideHailError, match=message):
        run_sweep(Evaluation(**BASE), resume=tmp_path)


def test_the_source_of_a_class_that_a_setting_names_is_keyed_and_shipped(folder):
    def evaluation():
        return Evaluation("city", "tsots", fleet=8, settings={"tsots.forecaster": "mine:Forecast"}, optimum=False)

    found = []
    for source in ("Forecast = 1\n", "Forecast = 2\n"):
        (folder / "mine.py").write_text(source)
        importlib.invalidate_caches()
        found.append(keys(evaluation().runner, evaluation().jobs))
    assert found[0] != found[1]
    assert "mine.py" in Parcel.of(evaluation(), shared_disk=False)._files
