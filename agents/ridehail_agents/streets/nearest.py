"""First come, first served."""

from ridehail_agents.streets.base import StreetAgent
from ridehail_env.streets import Dispatch


class NearestAgent(StreetAgent):
    """In order of arrival, each request gets the vehicle that would pick it up first."""

    def assign(self, dispatch: Dispatch) -> None:
        dispatch.first_come()
