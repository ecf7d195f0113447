"""examples/neuradp.py, on a small task."""

import runpy
import sys
from pathlib import Path

import pytest

from ridehail_agents import Scorecard
from ridehail_env import StreetRules
from ridehail_env.tasks import Task
from support.street_cities import random_town

SCRIPT = str(Path(__file__).parents[2] / "examples" / "neuradp.py")


def test_the_values_are_learnt_and_their_score_is_printed_and_saved(tmp_path, monkeypatch, capsys):
    torch = pytest.importorskip("torch")
    brief = Task.from_scenario("brief", random_town(1, days=3).scenario, 5, StreetRules(reposition=True))
    monkeypatch.setattr("ridehail_env.tasks.task", lambda _: brief)
    monkeypatch.setattr(sys, "argv", [SCRIPT, "--out", str(tmp_path / "run"), "--days", "2"])
    runpy.run_path(SCRIPT, run_name="__main__")
    score = Scorecard.load(tmp_path / "run" / "scores.json").scores.score[0]
    assert f"neuradp brief {score:.1f}" in " ".join(capsys.readouterr().out.split())
    assert torch.load(tmp_path / "run" / "value.pt")["layers.4.weight"].any()  # It began as zeros.
