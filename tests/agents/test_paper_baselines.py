"""What holds for OLSTM, TSOTS and TSONN alike."""

import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import Evaluation, evaluate
from ridehail_env import Requests, RideHailError
from support.helpers import random_scenario, scenario_of
from support.marks import odd_fleet

pytestmark = [pytest.mark.usefixtures("brief_training"), odd_fleet]
each_agent = pytest.mark.parametrize("agent", ["olstm", "tsots", "tsonn"])


@each_agent
def test_they_play_under_every_rule_and_never_beat_the_best(agent):
    scenario = random_scenario(0, requests=150)
    for objective, reposition, patience in itertools.product(["served", "income"], [False, True], [0, 2]):
        rules = {"objective": objective, "reposition": reposition, "patience": patience}
        results = Evaluation(scenario, agent, fleet=[0, 12], **rules).run()
        assert results.runs.served[0] == 0
        assert 0.5 < results.runs[results.share_column][1] <= 1 + 1e-6


@each_agent
@pytest.mark.parametrize("reposition", [False, True])
@pytest.mark.parametrize("history", [[[]], [[(0, 1, 0)]], [[], [(0, 0, 1)] * 9]], ids=["empty", "one", "gaps"])
@pytest.mark.parametrize("epochs", [1, 40])
def test_they_play_on_the_least_history_and_in_empty_epochs(agent, history, epochs, reposition):
    scenario = scenario_of(np.ones((2, 2), int), [*history, [(0, 0, 1)]], epochs)
    runs = evaluate(scenario, agent, fleet=[[0, 0], [1, 0]], reposition=reposition)
    assert runs.served.tolist() == [0, 1]


@each_agent
def test_they_play_a_window_of_hours_on_a_kind_of_day_that_history_lacks(agent):
    scenario = random_scenario(0, epochs=36, requests=400, days=6).select(["2016-02-01", "2016-02-04", "2016-02-06"])
    assert evaluate(scenario, agent, fleet=20, hours=(1, 2.5)).share_of_optimum[0] > 0.7


@each_agent
def test_changing_later_requests_changes_no_earlier_action(agent):
    scenario = random_scenario(0, requests=200)
    day = scenario.day("2016-02-04")
    rows = [row for row in zip(day.epoch, day.origin, day.destination, strict=True) if row[0] < 6] + [(6, 1, 2)] * 90
    changed = replace(scenario, days={**scenario.days, "2016-02-04": Requests.from_rows(scenario.city, rows)})
    first, second = (Evaluation(each, agent, fleet=12, trips=True).run().trips for each in (scenario, changed))
    assert not first.equals(second)
    early = [trips[trips.epoch < 6].reset_index(drop=True) for trips in (first, second)]
    assert len(early[0]) > 0
    assert early[0].equals(early[1])


@each_agent
def test_a_run_does_not_depend_on_the_runs_before_it(agent):
    runs = evaluate(random_scenario(1, requests=200, days=8), agent, fleet=12, seeds=[0, 1])
    assert runs.groupby("day").adi.nunique().tolist() == [1, 1]


@each_agent
def test_no_history_is_refused(agent):
    with pytest.warns(UserWarning, match="No trips come"), pytest.raises(RideHailError, match="1 day of history"):
        evaluate(random_scenario(0, days=1), agent, fleet=3)


def test_importing_the_agents_loads_neither_torch_nor_statsmodels():
    code = "import sys, ridehail_agents.forecasting; print({'torch', 'statsmodels'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
