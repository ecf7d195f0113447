"""A run's result depends on nothing but its own keys."""

import random
import threading
import time

import numpy as np
import pandas as pd
import pytest

from ridehail_agents import AgentSpec, Evaluation, GreedyAgent, Results, StreetAgent, evaluate
from ridehail_agents.evaluation.isolation import snapshot
from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_env import RideHailError
from ridehail_env.plumbing.one_off import one_off
from support.helpers import random_scenario
from support.street_cities import random_town

pytestmark = pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
KEYS = ["agent", "day", "seed"]


class Tiring:
    """Declines more with every decision, and `reset` does not undo that."""

    fits = 0

    def __init__(self, city, history, fleet):
        Tiring.fits += 1
        self.decisions = []

    def reset(self, seed=None):
        pass

    def act(self, obs):
        self.note(obs["epoch"])
        return np.where(np.arange(len(obs["origin"])) < 6 - len(self.decisions) // 4, 1.0, -1.0)

    def note(self, epoch):
        self.decisions.append(epoch)


class TiringByClosure(Tiring):
    def __init__(self, city, history, fleet):
        super().__init__(city, history, fleet)
        self.note = lambda epoch: self.decisions.append(epoch)


class TiringByMethod(Tiring):
    def __init__(self, city, history, fleet):
        super().__init__(city, history, fleet)
        self.note = self.decisions.append


class TiringWithLock(Tiring):
    def __init__(self, city, history, fleet):
        super().__init__(city, history, fleet)
        self.lock = threading.Lock()


class TiringInSetting(TiringWithLock):
    def __init__(self, city, history, fleet, memory=None):
        super().__init__(city, history, fleet)
        self.decisions = memory


class Unseeded(GreedyAgent):
    def act(self, obs):
        return np.random.uniform(-1, 1, len(obs["origin"])) + random.random() / 2  # noqa: NPY002


@pytest.mark.parametrize(
    ("agent", "fits"),
    [
        (Tiring, 1),
        (TiringByMethod, 1),
        (TiringByClosure, 3),
        (TiringWithLock, 3),
        (AgentSpec("mine", TiringInSetting, {"memory": []}), 3),
    ],
)
def test_every_run_gets_the_agent_as_it_was_fitted_and_pays_one_fit_if_it_can_be_copied(agent, fits, monkeypatch):
    scenario = random_scenario(0)
    (expected,) = evaluate(scenario, Tiring, fleet=8).served
    monkeypatch.setattr(Tiring, "fits", 0)
    assert evaluate(scenario, agent, fleet=8, seeds=[0, 1, 2]).served.tolist() == [expected] * 3
    assert Tiring.fits == fits


def test_a_copy_keeps_views_and_sentinels_and_shares_what_is_read_only():
    table = np.zeros((3, 4))
    scenario = random_scenario(0)
    sentinel = object()
    copy = snapshot([table, table[1:, ::-2], scenario, scenario.city.travel, sentinel]).restore()
    copy[1][0, 0] = 7
    assert (copy[0][1, 3], table.sum()) == (7, 0)
    assert copy[2] is scenario and copy[3] is scenario.city.travel and copy[4] is sentinel


@pytest.mark.parametrize("name", sorted(set(AGENTS) - {"nfba", "hindsight", "tsonn", "adp", "surplus"}))
def test_a_built_in_agent_is_fitted_once(name):
    """nfba and hindsight are built for each day, tsonn and adp are slow to fit, and surplus holds a closure."""
    spec = resolve(name)
    if "zones" in spec.worlds:
        settings = {"tsots.forecaster": "slot-mean"} if name == "tsots" else {}
        evaluation = Evaluation(random_scenario(0), name, fleet=8, reposition=True, settings=settings)
    else:
        settings = {"priced.seconds": 600} if name == "priced" else {}
        evaluation = Evaluation(town(), name, fleet=8, streets=True, settings=settings)
    runner = evaluation.runner
    assert snapshot(runner.agent(evaluation.jobs[0], runner.environment(8))) is not None


def town():
    return random_town(0, "roads").scenario


def figures(runs):
    return runs.drop(columns=["settings", *runs.filter(like="seconds")]).set_index(KEYS).sort_index()


@pytest.mark.parametrize(("shuffle", "workers"), [(0, 1), (1, 1), (2, 1), (3, 2)])
def test_a_run_is_the_same_alone_and_among_shuffled_agents_days_seeds_and_workers(shuffle, workers):
    rng = random.Random(shuffle)
    scenario = random_scenario(shuffle, days=5)
    first, *later = scenario.dates[2:]  # The first test day sets the history, so every evaluation has it.
    agents = rng.sample([Tiring, TiringByClosure, Unseeded, "random", "mnfba", "nfba"], 5)
    seeds = rng.sample(range(100), 2)
    evaluation = Evaluation(scenario, agents, fleet=8, days=[first, *later], seeds=seeds)
    rng.shuffle(evaluation.jobs)
    together = figures(evaluation.run(workers=workers).runs)

    for agent in agents:
        day, seed = rng.choice(later), rng.choice(seeds)
        alone = Evaluation(scenario, agent, fleet=8, days=[first, day], seeds=seed)
        alone.jobs = [job for job in alone.jobs if job.day == day]
        expected = figures(alone.run().runs)
        pd.testing.assert_frame_equal(together.loc[expected.index], expected)


def test_street_runs_do_not_depend_on_their_order():
    scenario = town()
    options = {"fleet": 4, "streets": True, "seats": 2, "reposition": True}
    forward = evaluate(scenario, ["nearest", "batch", "random"], seeds=[0, 1], **options)
    backward = evaluate(scenario, ["random", "batch", "nearest"], seeds=[1, 0], **options)
    pd.testing.assert_frame_equal(figures(forward), figures(backward))


def test_the_callers_global_generators_are_left_as_they_were():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    assert evaluate(random_scenario(0), Unseeded, fleet=8, seeds=range(4)).served.nunique() > 1
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


class Editor(StreetAgent):
    def __init__(self, city, history, fleet, *, rules, edit):
        super().__init__(city, history, fleet, rules=rules)
        edit(self, history, fleet)


@pytest.mark.parametrize(
    "edit",
    [
        lambda agent, history, fleet: agent.travel.ways.seconds.fill(1),
        lambda agent, history, fleet: agent.travel.targets.fill(1),
        lambda agent, history, fleet: history.city.travel.fill(1),
        lambda agent, history, fleet: history.pickups.fill(1),
        lambda agent, history, fleet: history.days.clear(),
        lambda agent, history, fleet: history.day(history.dates[0]).origin.fill(0),
        lambda agent, history, fleet: setattr(agent.rules, "seats", 9),
        lambda agent, history, fleet: fleet.fill(1),
    ],
)
def test_an_agent_that_changes_what_it_is_handed_is_told_so(edit):
    with pytest.raises(RideHailError, match=r"mine changes something that is read-only, in line \d+ of .*test_iso"):
        evaluate(town(), AgentSpec("mine", Editor, {"edit": edit}), fleet=4, streets=True)


@pytest.mark.parametrize(("name", "streets"), [("gd", False), ("batch", True)])
def test_an_agent_may_scribble_on_its_observations(name, streets):
    class Scribbler(resolve(name).factory):
        adapts_to_streets = False

        def act(self, obs):
            action = super().act(obs)
            for part in obs.values():
                if isinstance(part, np.ndarray) and part.flags.writeable:
                    part.fill(0)
            return action

    runs = evaluate(town(), [Scribbler, name], fleet=4, streets=streets, patience=1)
    assert runs.served[0] == runs.served[1] > 0 and runs.adi[0] == runs.adi[1]


def test_a_one_off_cost_is_not_deciding_time(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    class Builder(GreedyAgent):
        def act(self, obs):
            clock[0] += 1
            if obs["epoch"] == 0:
                with one_off(), one_off():
                    clock[0] += 100
            return super().act(obs)

    run = evaluate(random_scenario(0), Builder, fleet=8).iloc[0]
    assert (run.seconds_per_epoch, run.compile_seconds) == pytest.approx((1, 100))


def test_a_street_agent_that_names_starts_gets_them_and_the_start_table_sets_the_fleet():
    scenario = town()
    handed = []

    class Placed(resolve("batch").factory):
        def __init__(self, city, history, fleet, *, rules, starts=None):
            super().__init__(city, history, fleet, rules=rules)
            handed.append(self.travel.points(starts))

    start = scenario.day(scenario.dates[0]).pickup[:3]
    results = Evaluation(scenario, Placed, streets=True, start=start, stops=True).run()
    assert results.runs.fleet.tolist() == [3]
    began = results.stops.query("kind == 'start'")[["latitude", "longitude"]]
    np.testing.assert_allclose(handed[0], began, atol=1e-6)
    with pytest.raises(RideHailError, match="setting 'starts'"):
        Evaluation(scenario, Placed, streets=True, settings={"Placed.starts": 1})


def test_an_agent_that_knows_the_day_is_marked_in_every_output(command, tmp_path):
    (tmp_path / "flows.py").write_text("from ridehail_agents import NFBAAgent\nclass Mine(NFBAAgent): pass\n")
    status, printed, _ = command("evaluate --agents gd,flows:Mine --fleet 8 --json a.json --report a.html")
    assert status == 0
    assert "flows:Mine (sees the day ahead)" in printed and printed.count("sees the day") == 1
    assert (tmp_path / "a.html").read_text("utf-8").count("sees the day ahead") == 1
    runs = Results.load("a.json")["runs"]
    assert runs.groupby("agent").sees_day_ahead.mean().to_dict() == {"gd": 0, "flows:Mine": 1}


def test_a_street_agent_can_carry_the_mark_and_is_then_handed_the_day():
    scenario = town()

    class Hindsight(resolve("batch").factory):
        sees_day_ahead = True

        def __init__(self, city, history, fleet, *, rules, day):
            super().__init__(city, history, fleet, rules=rules)
            assert day is scenario.day(scenario.dates[-1])

    assert evaluate(scenario, [Hindsight, "batch"], fleet=4, streets=True).sees_day_ahead.tolist() == [True, False]
