"""Dispatchers, flow solving and the evaluator."""

from ridehail_agents.agent import Agent
from ridehail_agents.baselines import GreedyAgent, RandomAgent
from ridehail_agents.evaluation import Evaluation, evaluate
from ridehail_agents.greedy_move import GreedyMoveAgent
from ridehail_agents.mnfba import MNFBAAgent
from ridehail_agents.nfba import NFBAAgent
from ridehail_agents.olstm import OLSTMAgent
from ridehail_agents.registry import AgentSpec
from ridehail_agents.results import Results
from ridehail_agents.shadow import ShadowAgent
from ridehail_agents.two_stage import TSONNAgent, TSOTSAgent
from ridehail_agents.value_table import ValueTableAgent
from ridehail_agents.values import Values, fit_values

__all__ = [
    "Agent",
    "AgentSpec",
    "Evaluation",
    "GreedyAgent",
    "GreedyMoveAgent",
    "MNFBAAgent",
    "NFBAAgent",
    "OLSTMAgent",
    "RandomAgent",
    "Results",
    "ShadowAgent",
    "TSONNAgent",
    "TSOTSAgent",
    "ValueTableAgent",
    "Values",
    "evaluate",
    "fit_values",
]
