"""The experiments of Xu et al.: Table III and Figure 8."""

from ridehail_agents.evaluation.paper.reproduction import reproduce

__all__ = ["reproduce"]
