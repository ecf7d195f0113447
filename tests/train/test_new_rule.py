"""One more field of StreetRules is all that training needs of a new rule, and it breaks no stored policy."""

import subprocess
import sys
from pathlib import Path

import pytest

from ridehail_train import load

STORED = Path(__file__).parents[1] / "stored"
FINGERPRINT = "a329ba75956217ad"  # of policy_2_streets in release 0.2.0

# It imports the whole project with one more line in rules.py.
SCRIPT = """
import importlib.machinery, shlex, sys

class WithNewRule(importlib.machinery.SourceFileLoader):
    def get_code(self, name):
        field = '\\n    toll: int = rule(0, "A toll.", "N", values.count(0, 9))\\nPAPER_RULES ='
        return compile(self.get_source(name).replace("\\nPAPER_RULES =", field), self.path, "exec")

class Finder:
    def find_spec(self, name, path, target=None):
        if name == "ridehail_env.rules":
            spec = importlib.machinery.PathFinder.find_spec(name, path)
            spec.loader = WithNewRule(name, spec.origin)
            return spec

sys.meta_path.insert(0, Finder())

import gymnasium, pytest
from typer.testing import CliRunner
import ridehail_train.learning_curve
from ridehail_agents import evaluate
from ridehail_cli.main import app
from ridehail_env import RideHailError, StreetRules
from ridehail_train import load, train

ridehail_train.learning_curve.draw_curve = lambda *_: None
stored, fingerprint = sys.argv[1:]
town, old = f"{stored}/scenario_2_streets", load(f"{stored}/policy_2_streets")
assert old.factory.fingerprint == fingerprint
assert evaluate(town, old, fleet=4, streets=True, seats=2, reposition=True).served[0] == 9

env = gymnasium.make("RideHailValues-v1", scenario=town, fleet=4, streets=True, toll=3).unwrapped
assert env.rules.toll == 3
with pytest.raises(RideHailError, match="trained with --toll 0"):
    old.build(env.history, env.fleet, StreetRules(seats=2, reposition=True, toll=3))

command = f"train --streets --scenario {shlex.quote(town)} --fleet 4 --toll 3 --steps 1 --out new"
result = CliRunner().invoke(app, command)
assert "--toll 3" in result.stdout, (result.output, result.exception)
assert train(out="new", resume=True).agent.factory.record.rules == StreetRules(toll=3)
with pytest.raises(RideHailError, match="with toll 3, not its default"):
    train(out="new", resume=True, toll=0)
"""


def test_a_new_rule_reaches_the_envs_the_command_and_the_policy_and_old_policies_keep_their_scores(tmp_path):
    pytest.importorskip("stable_baselines3")
    command = [sys.executable, "-c", SCRIPT, STORED, FINGERPRINT]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    with pytest.raises(ValueError, match=r"the rule toll, which.*Upgrade"):
        load(tmp_path / "new")
