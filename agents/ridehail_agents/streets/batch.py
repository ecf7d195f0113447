"""The field's myopic baseline."""

from ridehail_agents.streets.base import StreetAgent
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.streets import Dispatch, Offers


class BatchAgent(StreetAgent):
    """Each epoch, the most requests, and then the least added driving."""

    def weigh(self, dispatch: Dispatch, offers: Offers) -> FloatArray:
        return most_then_cheapest(dispatch, offers)


def most_then_cheapest(dispatch: Dispatch, offers: Offers) -> FloatArray:
    """Weights at which one more request is worth more than all the driving that a matching can add."""
    most_driving = float(offers.added.max()) * len(dispatch.vehicle_of)
    return (most_driving + 1) - offers.added
