"""Dispatchers, flow solving and the evaluator."""

from ridehail_agents.agent import Agent
from ridehail_agents.baselines import GreedyAgent, RandomAgent
from ridehail_agents.evaluation import Evaluation, evaluate
from ridehail_agents.mnfba import MNFBAAgent
from ridehail_agents.nfba import NFBAAgent
from ridehail_agents.registry import AgentSpec
from ridehail_agents.results import Results

__all__ = [
    "Agent",
    "AgentSpec",
    "Evaluation",
    "GreedyAgent",
    "MNFBAAgent",
    "NFBAAgent",
    "RandomAgent",
    "Results",
    "evaluate",
]
