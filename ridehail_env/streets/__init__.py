"""The world of single vehicles, and the tools that its dispatchers are written with."""

from ridehail_env.streets.dispatch import Dispatch, Offers, Stop
from ridehail_env.streets.dispatch.matching import best_matching
from ridehail_env.streets.env import RideHailStreetsEnv
from ridehail_env.streets.travel import Travel

__all__ = ["Dispatch", "Offers", "RideHailStreetsEnv", "Stop", "Travel", "best_matching"]
