import importlib
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from ridehail_agents import AgentSpec, Evaluation, GreedyAgent
from ridehail_agents.evaluation.sweep.keys import Keys
from ridehail_agents.evaluation.sweep.resume import Store
from ridehail_agents.evaluation.sweep.worker import PackedJobs
from ridehail_cli.sweep import run_sweep
from ridehail_env import RideHailError
from support.helpers import cli, random_scenario

BASE = {"scenario": random_scenario(0, days=8), "agents": "mnfba", "fleet": 5, "days": "2016-02-08", "optimum": False}


@dataclass
class Trained:
    fingerprint: str
    loaded_from: str = ""

    def __call__(self, city, history, fleet, table=None):
        return GreedyAgent()


def all_keys(**changes):
    evaluation = Evaluation(**BASE | changes)
    return list(map(Keys(evaluation.runner).current, evaluation.jobs))


@pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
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
        {"placement": "even", "fleet": 50},
        {"fleet": 50},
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
    monkeypatch.setattr("ridehail_agents.evaluation.runner.version", lambda name: "99")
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
        with pytest.warns(UserWarning, match="edited after it was loaded"):
            assert [plays(), plays()] == [1, 1]  # The old code's run must not pass for the new code's.
        importlib.reload(sys.modules[module.removesuffix(".py")])
        assert [plays(), plays()] == [1, 0]
    for file in folder.glob("kept/*.npz"):
        file.write_bytes(file.read_bytes()[:-40])
    assert [plays(), plays()] == [1, 0]


@pytest.mark.parametrize(("text", "message"), [('{"format_version": 3}', "newer"), ("[]", "not written by a sweep")])
def test_a_folder_of_another_format_is_refused(tmp_path, text, message):
    (tmp_path / "sweep.json").write_text(text)
    with pytest.raises(RideHailError, match=message):
        run_sweep(Evaluation(**BASE), resume=tmp_path)


def test_the_source_of_a_class_that_a_setting_names_is_watched_and_shipped(folder):
    def evaluation():
        return Evaluation("city", "tsots", fleet=8, settings={"tsots.forecaster": "mine:Forecast"}, optimum=False)

    source = "from ridehail_agents.forecasting import SlotMeanForecaster as Base\nclass Forecast(Base): pass\n"
    (folder / "mine.py").write_text(source)
    importlib.invalidate_caches()
    evaluation().run(resume="kept")
    del sys.modules["mine"]
    assert Store("kept", evaluation().runner, evaluation().jobs).load(0)
    (folder / "mine.py").write_text(source + "EDITED = True\n")
    assert not Store("kept", evaluation().runner, evaluation().jobs).load(0)
    assert "mine.py" in PackedJobs.of(evaluation().runner, evaluation().jobs, shared_disk=False)._files


LOADER = """
import importlib.util, runpy, sys
import numpy as np

def by_location(file):
    spec = importlib.util.spec_from_file_location("apart", file)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module

AT_IMPORT = by_location("parts/first.py").KEEN

class Loader:
    def __init__(self, city, history, fleet):
        sys.path.insert(0, "parts")
        import second
        self.keen = AT_IMPORT + second.KEEN + importlib.import_module("third").KEEN
        self.keen += runpy.run_path("parts/fourth.py")["KEEN"]

    def reset(self, seed):
        pass

    def act(self, obs):
        return np.where(np.arange(len(obs["origin"])) < self.keen, 1.0, -1.0)
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_notes_every_file_however_it_was_loaded(folder, workers):
    (folder / "loader.py").write_text(LOADER)
    (folder / "parts").mkdir()
    parts = [folder / "parts" / f"{name}.py" for name in ("first", "second", "third", "fourth")]
    for part in parts:
        part.write_text("KEEN = 0\n")
    flags = ["--scenario", "city", "--fleet", 8, "--agents", "loader:Loader", "--no-optimum", "--resume", "kept"]
    assert cli("evaluate", *flags, "--workers", workers).returncode == 0
    evaluation = Evaluation("city", "loader:Loader", fleet=8, optimum=False)
    store = Store("kept", evaluation.runner, evaluation.jobs)
    del sys.modules["loader"]
    for part in parts:
        assert store.load(0).figures["served"] == 0
        part.write_text("KEEN = 1\n")
        assert store.load(0) is None
        part.write_text("KEEN = 0\n")


SCRIPT = """
import numpy as np
from ridehail_agents import evaluate

class Mine:
    def __init__(self, city, history, fleet):
        pass

    def reset(self, seed):
        open("log", "a").write("x")

    def act(self, obs):
        return np.full(len(obs["origin"]), SCORE if "a" in {"a", "b", "c"} else 0)

SCORE = %s
print(evaluate("city", Mine, fleet=8, optimum=False, workers=2, resume="kept").served.sum() > 0)
"""


def test_a_script_needs_no_main_guard_and_resumes_until_its_agent_changes(folder):
    def run(text):
        (folder / "script.py").write_text(text)
        done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
        return done.stdout.strip(), len((folder / "log").read_text())

    texts = SCRIPT % "1.0", "# Only a comment.\n" + SCRIPT % "1.0", SCRIPT % "-1.0"
    assert list(map(run, texts)) == [("True", 2), ("True", 2), ("False", 4)]
