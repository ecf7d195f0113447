"""Scores on the named tasks, beside those of the built-in agents."""

from ridehail_agents.evaluation.benchmark.scorecard import Scorecard
from ridehail_agents.evaluation.benchmark.scoring import benchmark

__all__ = ["Scorecard", "benchmark"]
