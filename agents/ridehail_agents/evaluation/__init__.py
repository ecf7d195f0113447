"""The one evaluator: its runs, their figures and yardsticks, sweeps, exports and the report."""

from ridehail_agents.evaluation.evaluator import DEFAULT_AGENTS, Evaluation, evaluate

__all__ = ["DEFAULT_AGENTS", "Evaluation", "evaluate"]
