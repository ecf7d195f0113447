"""The built-in street agents keep every promise under random mixes of all rules, judged by their exports alone."""

import pandas as pd
import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.registry import AGENTS, resolve
from support.promises import broken_promises, read_stops
from support.rule_mixes import LATER_RULES, env_of, mixed_town, terms_of

pytestmark = [pytest.mark.usefixtures("brief_training"), pytest.mark.filterwarnings("ignore::UserWarning")]

# `hindsight` refuses most of these rules, which its own tests check.
ALL = [name for name in AGENTS if "streets" in resolve(name).worlds and name != "hindsight"]
QUICK = ["nearest", "batch", "priced", "random"]  # to fit


def audited(town, agents, folder):
    """The exported requests of these agents, once both exports have passed the audit."""
    options = {"fleet": town.fleet, "streets": True, "stops": True, "requests": True, "optimum": False, **town.rules}
    results = Evaluation(town.scenario, agents, **options).run()
    for name in ("stops", "requests"):
        results.export(name, folder / f"{name}.csv")
    stops = read_stops(folder / "stops.csv")
    requests = pd.read_csv(folder / "requests.csv")
    broken = broken_promises(stops, terms_of(town, env_of(town)), town.world, requests)
    assert broken.empty, broken
    assert (requests["status"] == "served").sum() == results.runs["served"].sum() > 0
    return requests


@pytest.mark.parametrize("name", ALL)
def test_an_agent_keeps_every_promise_under_all_rules_at_once(name, tmp_path):
    audited(mixed_town(4, LATER_RULES, days=4, reposition=True), name, tmp_path)


@pytest.mark.parametrize("seed", [1, 2])
def test_agents_keep_every_promise_under_a_random_mix_and_meet_the_same_parties(seed, tmp_path):
    requests = audited(mixed_town(seed, days=4), QUICK, tmp_path)
    assert requests["agent"].nunique() == len(QUICK)
    assert (requests.groupby("request")[["party", "offered"]].nunique() == 1).all().all()
