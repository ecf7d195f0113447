"""The tools that dispatchers of single vehicles are written with: offers, matching, moves and features."""

from ridehail_env.streets.dispatch.decision import Dispatch
from ridehail_env.streets.dispatch.offers import Offers
from ridehail_env.streets.dispatch.stops import Stop

__all__ = ["Dispatch", "Offers", "Stop"]
