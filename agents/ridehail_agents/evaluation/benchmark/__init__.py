"""Scores on the named tasks, beside those of the built-in agents."""

from ridehail_agents.evaluation.benchmark.contest import benchmark
from ridehail_agents.evaluation.benchmark.scorecard import Scorecard

__all__ = ["Scorecard", "benchmark"]
