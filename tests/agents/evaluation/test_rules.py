"""Rules reach the evaluator, its keys and its references as one object."""

from dataclasses import dataclass, replace

import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.sweep.keys import Keys
from ridehail_env import StreetRules
from ridehail_env.rules import switch
from ridehail_env.tasks import task
from support.street_cities import random_town

pytestmark = pytest.mark.filterwarnings("ignore:With .* vehicles?, ")


@dataclass(frozen=True)
class LaterRules(StreetRules):
    """The rules of a later release."""

    umbrellas: bool = switch("Hand out umbrellas.")


def test_one_more_rule_changes_no_key_or_result_until_it_is_on():
    scenario = random_town(0, "roads").scenario

    def key_rules_and_served(**options):
        evaluation = Evaluation(scenario, "nearest", fleet=4, optimum=False, **options)
        results = evaluation.run()
        return (
            Keys(evaluation.runner).current(evaluation.jobs[0]),
            results.description()["rules"],
            results.runs.served[0],
        )

    today = key_rules_and_served(streets=True, seats=2)
    assert key_rules_and_served(rules=LaterRules(seats=2)) == today
    assert key_rules_and_served(rules=LaterRules(), seats=2) == today
    key, rules, _ = key_rules_and_served(rules=LaterRules(seats=2, umbrellas=True))
    assert key != today[0] and rules["umbrellas"] is True


def test_one_more_rule_keeps_pools_days_and_its_reference(monkeypatch):
    pool = task("pool")
    shipped = reference.stored(pool)
    later = replace(pool, rules=LaterRules(**pool.rules.stored()))
    assert shipped and reference.stored(later) == shipped

    keys = []
    monkeypatch.setattr(
        "ridehail_env.tasks.definition.kept_days", lambda _, key, *__: keys.append(key) or pool.scenario.days.values()
    )
    assert replace(pool).scenario.fingerprint == replace(later).scenario.fingerprint
    assert keys[0] == keys[1]
    assert reference.stored(replace(later, rules=replace(later.rules, umbrellas=True))) is None


def test_a_wait_above_the_delay_is_warned_of_once():
    with pytest.warns(UserWarning, match="max.wait") as caught:
        results = Evaluation(random_town(0, "roads").scenario, "nearest", fleet=4, streets=True, max_wait=900).run()
    (expected,) = StreetRules(max_wait=900).warnings()
    assert [str(warning.message) for warning in caught].count(expected) == results.warnings.count(expected) == 1
