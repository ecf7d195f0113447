"""`shadow`: one short flow on the pooled history, ended by the shadow prices of whole days."""

from ridehail_agents.shadow.agent import ShadowAgent

__all__ = ["ShadowAgent"]
