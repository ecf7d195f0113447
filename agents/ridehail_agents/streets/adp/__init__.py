"""`adp`: approximate dynamic programming on the plans of single vehicles."""

from ridehail_agents.streets.adp.agent import ADPAgent

__all__ = ["ADPAgent"]
