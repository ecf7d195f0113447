"""Evaluating on a task, and tasks of one's own trips."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import ridehail_env
from ridehail_agents import Evaluation, benchmark, evaluate
from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.runner import Runner
from ridehail_cli.main import app
from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_env.tasks import TASKS, Task
from support.helpers import random_scenario
from support.street_cities import random_town

CITY = random_scenario(0, days=8)
OWN = Task.from_scenario("own", CITY, 8, Rules(objective="income"))
TOWN = random_town(1, "lines", days=5).scenario
MODULE = """
from ridehail_env import Rules
from ridehail_env.tasks import Task

mine = Task.from_scenario("mine", "city", 8, Rules(objective="income"))
"""


def test_a_task_gives_the_days_the_fleet_and_the_rules():
    assert OWN.split == (5, 1, 2)
    for split, days in [(None, CITY.dates[6:]), ("validation", CITY.dates[5:6])]:
        runs = evaluate(agents="gd", task=OWN, split=split)
        assert runs.reward.tolist() == evaluate(CITY, "gd", fleet=8, objective="income", days=days).reward.tolist()


def test_one_day_of_a_task_keeps_the_history_of_its_split():
    described = Evaluation(agents="gd", task=OWN, days=CITY.dates[-1]).run().description()
    assert described["scenario"]["history_days"] == CITY.dates[:6]
    assert described["task"] == {"id": "own-v0", "split": "test", "changed": []}
    with pytest.raises(RideHailError, match="Unknown test day of own"):
        Evaluation(agents="gd", task=OWN, days=CITY.dates[5])


def test_a_changed_task_is_not_passed_off_as_the_task():
    results = Evaluation(agents="gd", task=OWN, fleet=7, patience=1).run()
    assert "with a change of rules and fleet" in results.notes[-1]


def test_fresh_days_are_resampled_from_history_alone():
    task = Task.from_scenario("town", TOWN, 4, StreetRules(), split=(3, 1, 1))
    known = {tuple(point) for date in TOWN.dates[:3] for point in TOWN.day(date).dropoff.tolist()}
    days = [task.training_day(number)[1] for number in range(20)]
    assert {tuple(point) for day in days for point in day.dropoff.tolist()} <= known
    assert np.mean([len(day) for day in days]) == pytest.approx(60, abs=5)
    assert len({day.second.tobytes() for day in days}) == 20
    assert (pickle.loads(pickle.dumps(task)).training_day(3)[1].second == days[3].second).all()

    env = ridehail_env.make(task=task)
    observation, info = env.reset(seed=0)
    assert observation in env.observation_space and info["left_out"] == 0
    assert not set(env.unwrapped.scenario.dates) & set(TOWN.dates[3:])


def test_the_scale_of_ones_own_task_is_measured_once(monkeypatch):
    card = benchmark({"group": {"own": "random"}}, OWN)
    assert card.references.set_index("agent").score.to_dict() == {"gd": 0, "nfba": 100}
    assert "no built-in task" in card.notes[0]
    monkeypatch.setattr(Runner, "run", lambda _, job: pytest.fail(f"{job} was made again"))
    assert benchmark([], OWN).references.equals(card.references)
    with pytest.raises(pytest.fail.Exception):
        benchmark([], replace(OWN, fleet=9))


def test_an_agent_that_sees_the_day_sets_no_scale_on_streets():
    task = Task.from_scenario("town", TOWN, 4, StreetRules())
    earlier = reference.Reference({}, None, {"nearest": [[1]], "batch": [[2]], "priced": [[3]], "adp": [[4]]})
    earlier.rewards["nfba"] = [[9]]
    assert reference.measured(task, [], earlier, repin=True).scale.top_agent == "adp"


def test_where_no_street_agent_beats_nearest_a_score_is_a_share_of_its_reward():
    task = Task.from_scenario("town", TOWN, 4, StreetRules())
    earlier = reference.Reference({}, None, {"nearest": [[8]], "batch": [[2]], "priced": [[3]], "adp": [[4]]})
    assert reference.measured(task, [], earlier, repin=True).scale.score([[10]])["score"] == 125


def test_the_commands_take_a_task_by_its_module(folder, monkeypatch):
    (folder / "my_tasks.py").write_text(MODULE)
    monkeypatch.delitem(sys.modules, "my_tasks", raising=False)
    printed = CliRunner().invoke(app, "evaluate --task my_tasks:mine --agents gd --split validation").stdout
    assert "validation days of the task mine-v0." in printed and "compares income" in printed
    printed = (
        CliRunner().invoke(app, "benchmark --tasks my_tasks:mine --agents gd --resume kept --report a.html").stdout
    )
    assert "mine-v0: " in printed and "synthetic" not in printed + (folder / "a.html").read_text("utf-8")
    assert "has no task 'yours'" in str(CliRunner().invoke(app, "evaluate --task my_tasks:yours").exception)


@pytest.mark.parametrize(
    ("name", "scenario", "options", "message"),
    [
        *((name, CITY, {}, "built-in") for name in TASKS),
        ("a/b", CITY, {}, "letters"),
        ("own", random_scenario(0, days=2), {}, "Prepare more days"),
        ("own", CITY, {"split": (3, 1, 1)}, "8 in all"),
        ("own", CITY, {"split": (7, 0, 1)}, "at least 1"),
        ("own", CITY, {"rules": {"seats": 2}}, "StreetRules"),
    ],
)
def test_a_task_that_cannot_be_played_is_refused(name, scenario, options, message):
    with pytest.raises(RideHailError, match=message):
        Task.from_scenario(name, scenario, 8, **options)
