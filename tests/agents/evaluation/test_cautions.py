"""Tables that would mislead say so."""

import json
import warnings
from dataclasses import replace

import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.cautions import played_on_streets
from ridehail_agents.evaluation.report import report_html
from ridehail_agents.evaluation.sweep.keys import Keys
from support.cities import trap
from support.helpers import scenario_of


@pytest.mark.parametrize(("fleet", "cause"), [(10_000, "no agent can do much better"), (1, "almost nothing")])
def test_a_fleet_that_hides_dispatch_names_auto_and_auto_mends_it(fleet, cause):
    with pytest.warns(UserWarning, match=f"{cause}.*--fleet auto"):
        results = Evaluation(trap(), "gd", fleet=fleet).run()
    assert json.loads(results.to_json())["warnings"] == results.warnings
    assert cause in report_html(results, "")
    with warnings.catch_warnings(action="error"):
        greedy, best = Evaluation(trap(), ["gd", "nfba"], fleet="auto").run().runs.rsr
    assert 0.5 < greedy < best


def test_auto_is_not_advised_to_one_who_chose_it():
    with pytest.warns(UserWarning, match="too few requests"):
        Evaluation(scenario_of([[1, 1], [1, 1]], [[(0, 0, 1)]] * 2, epochs=1), "gd", fleet=["auto", 1])


def test_the_table_says_what_was_played_and_how_it_was_averaged(command, folder):
    days = [[(0, 0, 1)] * 9, [(0, 0, 1)]]
    replace(scenario_of([[1] * 3] * 3, days, epochs=1), same_zone_share=0.2).save(folder / "two")
    line = "evaluate --scenario two --days 2016-02-01,2016-02-02 --fleet 1,auto --report r.html"
    with pytest.warns(UserWarning, match="No trips come before"):
        status, text, *_ = command(line)
    assert status == 0
    for page in (text, (folder / "r.html").read_text("utf-8")):
        assert "3 zones, 2 in use; 20.0% of trips dropped as same-zone" in page
        assert "over the zones where trips start" in page
    assert text.count("mean of") == 3
    assert "service rate, mean of days" in page


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("days", "fleet", "placement", "holds"),
    [(5, 6, "demand", True), (5, 8, "even", True), (5, 6, "even", False), (1, 8, "demand", False)],
)
def test_a_run_of_the_first_release_is_reused_only_if_its_fleet_started_alike(days, fleet, placement, holds):
    evaluation = Evaluation(trap(days), "gd", fleet=fleet, placement=placement)
    assert (Keys(evaluation.runner).of_format_1(evaluation.jobs[0]) is not None) == holds


def test_a_stranded_fleet_is_not_called_small_where_vehicles_may_move():
    assert Evaluation(trap(), "gd", fleet=8, reposition=True).runner.warnings == []
    with pytest.warns(UserWarning, match="almost nothing"):
        Evaluation(trap(), "gd", fleet=1, reposition=True)


@pytest.mark.parametrize(
    ("served", "utilisation", "cause"),
    [
        (0.995, 0.05, "most stand idle"),
        (1.0, 0.6, "no agent can serve many more"),
        (0.05, 0.95, "almost nothing. To find the least fleet"),
        (0.05, 0.02, "do not reach the riders in time"),
    ],
)
def test_a_street_fleet_is_judged_by_what_it_served_and_how_busy_it_was(served, utilisation, cause):
    (warning,) = played_on_streets(50, served, utilisation, auto=False)
    assert cause in warning


@pytest.mark.parametrize("utilisation", [0.1, 0.9])
def test_a_fleet_that_loses_most_requests_is_not_called_idle(utilisation):
    assert played_on_streets(50, 0.375, utilisation, auto=False) == []
