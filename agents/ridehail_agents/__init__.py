"""Dispatchers, flow solving and the evaluator."""

from ridehail_agents.common.own_policy import as_agent
from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.benchmark import Scorecard, benchmark
from ridehail_agents.evaluation.evaluator import Evaluation, evaluate
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.sizing import Sizing, size_fleet
from ridehail_agents.gd import GreedyAgent
from ridehail_agents.greedy_move import GreedyMoveAgent
from ridehail_agents.history.hindsight import Values, fit_values
from ridehail_agents.mnfba import MNFBAAgent
from ridehail_agents.nfba import NFBAAgent
from ridehail_agents.olstm import OLSTMAgent
from ridehail_agents.random import RandomAgent
from ridehail_agents.shadow import ShadowAgent
from ridehail_agents.streets.adp import ADPAgent
from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.nearest import NearestAgent
from ridehail_agents.streets.priced import PricedAgent
from ridehail_agents.streets.replan import ReplanAgent
from ridehail_agents.surplus import SurplusAgent
from ridehail_agents.tsonn import TSONNAgent
from ridehail_agents.tsots import TSOTSAgent
from ridehail_agents.value_table import ValueTableAgent
from ridehail_env.plumbing.aliases import keep_old_paths

__all__ = [
    "ADPAgent",
    "Agent",
    "AgentSpec",
    "BatchAgent",
    "Evaluation",
    "GreedyAgent",
    "GreedyMoveAgent",
    "MNFBAAgent",
    "NFBAAgent",
    "NearestAgent",
    "OLSTMAgent",
    "PricedAgent",
    "RandomAgent",
    "ReplanAgent",
    "Results",
    "Scorecard",
    "ShadowAgent",
    "Sizing",
    "StreetAgent",
    "SurplusAgent",
    "TSONNAgent",
    "TSOTSAgent",
    "ValueTableAgent",
    "Values",
    "as_agent",
    "benchmark",
    "evaluate",
    "fit_values",
    "size_fleet",
]
keep_old_paths(__name__)
